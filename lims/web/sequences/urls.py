from django.urls import path

from lims.web.sequences import views

urlpatterns = [
    path("runs/new/", views.new_sequence, name="sequence-new"),
    path("runs/sequences/<id:pk>/", views.draft_page, name="draft"),
    path("runs/sequences/<id:pk>/save/", views.draft_save, name="draft-save"),
    path("runs/sequences/<id:pk>/discard/", views.draft_discard, name="draft-discard"),
]
