from django.urls import path

from lims.web.uploads import views

urlpatterns = [
    path("runs/sequences/<id:pk>/files/", views.sequence_files, name="sequence-files"),
    path("runs/uploads/new/", views.upload_files, name="upload-new"),
    path("runs/uploads/inbox/", views.inbox, name="inbox"),
    path("runs/uploads/<id:pk>/", views.upload_page, name="upload"),
    path("runs/uploads/<id:pk>/again/", views.upload_again, name="upload-again"),
    path("runs/files/<id:pk>/", views.source_file, name="source-file"),
]
