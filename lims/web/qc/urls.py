from django.urls import path

from lims.web.qc import views

urlpatterns = [
    path("checks/", views.check_list, name="checks"),
    path("checks/<id:pk>/", views.check_detail, name="check"),
    path("investigations/", views.investigation_list, name="investigations"),
    path("investigations/<id:pk>/", views.investigation_detail, name="investigation"),
    path("investigations/<id:pk>/results/", views.touched_results, name="investigation-results"),
    path("two-labs/", views.two_laboratories, name="two-labs"),
]
