from django.urls import path

from lims.web.fgis import views

urlpatterns = [
    path("protocols/fgis/", views.waiting, name="fgis"),
    path("protocols/fgis/ids/", views.ids_edit, name="fgis-ids"),
    path("protocols/fgis/check/", views.check, name="fgis-check"),
    path("protocols/fgis/set-aside/", views.set_aside, name="fgis-set-aside"),
    path("protocols/fgis/exports/", views.export_list, name="fgis-exports"),
    path("protocols/fgis/exports/<id:pk>/", views.export_detail, name="fgis-export"),
    path("protocols/fgis/exports/<id:pk>/file/", views.export_file, name="fgis-file"),
]
