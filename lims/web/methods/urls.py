from django.urls import path

from lims.web.methods import views

urlpatterns = [
    path("methods/", views.method_list, name="methods"),
    path("methods/<slug:method>/", views.method_detail, name="method"),
    path("methods/<slug:method>/rules/", views.rules_edit, name="method-rules"),
    path("methods/<slug:method>/file/", views.method_file, name="method-file"),
]
