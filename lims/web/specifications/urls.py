from django.urls import path

from lims.web.specifications import views

urlpatterns = [
    path("specifications/", views.specification_list, name="specifications"),
    path("specifications/new/", views.specification_edit, name="specification-new"),
    path("specifications/<id:pk>/", views.specification_detail, name="specification"),
    path("specifications/<id:pk>/edit/", views.specification_edit, name="specification-edit"),
]
