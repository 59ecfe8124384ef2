from django.urls import path

from lims.supplies.models import Certificate, Material
from lims.web.supplies import equipment, views

urlpatterns = [
    path(
        "instruments/<id:instrument>/certificate/",
        views.certificate_edit,
        name="instrument-certificate",
    ),
    path("instruments/certificates/<id:pk>/", views.certificate_edit, name="certificate-edit"),
    path(
        "instruments/certificates/<id:pk>/scan/",
        views.scan_download,
        {"model": Certificate},
        name="certificate-scan",
    ),
    path("instruments/columns/new/", views.column_edit, name="column-new"),
    path("instruments/columns/<id:pk>/", views.column_detail, name="column"),
    path("instruments/columns/<id:pk>/edit/", views.column_edit, name="column-edit"),
    path(
        "instruments/columns/<id:column>/certificate/",
        views.certificate_edit,
        name="column-certificate",
    ),
    path("equipment/", equipment.equipment_list, name="equipment-list"),
    path("equipment/new/", equipment.equipment_edit, name="equipment-new"),
    path("equipment/<id:pk>/", equipment.equipment_detail, name="equipment"),
    path("equipment/<id:pk>/edit/", equipment.equipment_edit, name="equipment-edit"),
    path("equipment/<id:equipment>/use/", equipment.use_edit, name="equipment-use-new"),
    path("equipment/uses/<id:pk>/", equipment.use_edit, name="equipment-use"),
    path(
        "equipment/<id:equipment>/certificate/",
        views.certificate_edit,
        name="equipment-certificate",
    ),
    path("materials/", views.material_list, name="materials"),
    path("materials/new/", views.material_edit, name="material-new"),
    path("materials/<id:pk>/", views.material_detail, name="material"),
    path("materials/<id:pk>/edit/", views.material_edit, name="material-edit"),
    path("materials/<id:pk>/recall/", views.material_recall, name="material-recall"),
    path("materials/<id:pk>/scan/", views.scan_download, {"model": Material}, name="material-scan"),
    path("room/", views.room_list, name="room"),
    path("room/<id:pk>/", views.room_edit, name="room-log"),
]
