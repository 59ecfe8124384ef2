from django.urls import path

from lims.web.home import views

urlpatterns = [
    path("", views.home, name="home"),
    path("work/", views.worklist, name="worklist"),
    path("start/<id:pk>/<slug:method>/", views.start, name="start"),
]
