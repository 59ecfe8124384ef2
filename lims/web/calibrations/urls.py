from django.urls import path

from lims.web.calibrations import views

urlpatterns = [
    path("calibrations/", views.calibration_list, name="calibrations"),
    path("calibrations/<id:pk>/", views.calibration_detail, name="calibration"),
    path("calibrations/<id:pk>/retire/", views.calibration_retire, name="calibration-retire"),
]
