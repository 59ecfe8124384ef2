from django.urls import path

from lims.web.method_files import views

urlpatterns = [
    path("methods/+/files/", views.version_edit, name="method-edit"),
    path("methods/+/files/<id:pk>/", views.version_detail, name="method-version"),
]
