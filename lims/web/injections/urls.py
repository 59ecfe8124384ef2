from django.urls import path

from lims.web.injections import views

urlpatterns = [
    path("runs/<id:pk>/injections/", views.injection_list, name="injections"),
    path("runs/<id:pk>/<id:position>/", views.injection_detail, name="injection"),
    path("runs/<id:pk>/<id:position>/correct/", views.correct_injection, name="injection-correct"),
]
