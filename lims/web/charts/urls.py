from django.urls import path

from lims.web.charts import views

urlpatterns = [
    path("charts/", views.chart_list, name="charts"),
    path("charts/<id:pk>/", views.chart_detail, name="chart"),
    path("charts/<id:pk>/answer/", views.answer_signals, name="chart-answer"),
    path("charts/<id:pk>/indicators/", views.indicators, name="chart-indicators"),
    path("charts/<id:pk>/baseline/", views.baseline, name="chart-baseline"),
    path("charts/<id:pk>/report.<report:kind>", views.report, name="chart-report"),
    path("charts/points/<id:pk>/", views.point_detail, name="point"),
]
