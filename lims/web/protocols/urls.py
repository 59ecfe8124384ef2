from django.urls import path

from lims.web.protocols import batches, upgrade, views

urlpatterns = [
    path("p/<slug:token>/", views.protocol_check, name="protocol-check"),
    path("protocols/", views.protocol_list, name="protocols"),
    path("protocols/new/", views.protocol_new, name="protocol-new"),
    path("protocols/stand/", views.protocols_stand, name="protocols-stand"),
    path("protocols/upgrade/", upgrade.upgrade_list, name="upgrade"),
    path("protocols/batches/new/", batches.batch_new, name="batch-new"),
    path("protocols/batches/<id:pk>/", batches.batch_detail, name="batch"),
    path("protocols/<id:pk>/", views.protocol_detail, name="protocol"),
    path("protocols/<id:pk>/pdf/", views.protocol_pdf, name="protocol-pdf"),
    path("protocols/<id:pk>/edit/", views.protocol_edit, name="protocol-edit"),
    path("protocols/<id:pk>/delete/", views.protocol_delete, name="protocol-delete"),
    path("protocols/<id:pk>/replace/", views.protocol_replace, name="protocol-replace"),
    path("protocols/<id:pk>/withdraw/", views.protocol_withdraw, name="protocol-withdraw"),
    path("protocols/<id:pk>/sign/", views.protocol_sign, name="protocol-sign"),
    path("protocols/signatures/<id:pk>/", views.protocol_signature, name="protocol-signature"),
    path("protocols/<id:pk>/dossier/", views.protocol_dossier, name="dossier"),
    path(
        "protocols/<id:pk>/dossier.zip",
        views.protocol_dossier,
        {"packed": True},
        name="dossier-zip",
    ),
]
