from django.urls import path

from lims.web.oils import views

urlpatterns = [
    path("methods/+/oils/", views.oil_edit, name="oil-new"),
    path("methods/+/oils/<id:pk>/", views.oil_detail, name="oil"),
    path("methods/+/oils/<id:pk>/edit/", views.oil_edit, name="oil-edit"),
]
