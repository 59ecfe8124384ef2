from django.urls import path

from lims.web.results import views

urlpatterns = [
    path("results/", views.result_list, name="results"),
    path("results/<id:pk>/", views.result_detail, name="result"),
    path("results/<id:pk>/retest/", views.retest, name="result-retest"),
    path("results/<id:pk>/spike/", views.spike, name="result-spike"),
]
