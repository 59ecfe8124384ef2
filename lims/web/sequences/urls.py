from django.urls import path

from lims.web.sequences import views
from lims.web.sequences.chromatogram import chromatogram

urlpatterns = [
    path("runs/new/", views.new_sequence, name="sequence-new"),
    path("runs/sequences/<id:pk>/", views.sequence_page, name="sequence"),
    path("runs/sequences/<id:pk>/save/", views.sequence_save, name="sequence-save"),
    path("runs/sequences/<id:pk>/chromatogram/", chromatogram, name="sequence-chromatogram"),
    path("runs/<id:pk>/reopen/", views.reopen, name="run-reopen"),
    path("runs/sequences/<id:pk>/discard/", views.sequence_discard, name="sequence-discard"),
]
