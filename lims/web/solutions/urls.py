from django.urls import path

from lims.web.solutions import views

urlpatterns = [
    path("solutions/", views.solution_list, name="solutions"),
    path("solutions/new/", views.recipes, name="recipes"),
    path("solutions/new/<slug:method>/", views.worksheet, name="worksheet-free"),
    path("solutions/new/<slug:method>/<slug:recipe>/", views.worksheet, name="worksheet"),
    path("solutions/<id:pk>/", views.solution_detail, name="solution"),
    path("solutions/<id:pk>/discard/", views.solution_discard, name="solution-discard"),
]
