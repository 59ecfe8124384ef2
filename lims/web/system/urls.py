from django.urls import path

from lims.web.system import views

urlpatterns = [
    path("healthz", views.healthz, name="healthz"),
    path("journals/<slug:name>.<sheet:kind>", views.journal, name="journal"),
    path("audit/", views.audit, name="audit"),
    path("system/", views.status, name="status"),
    path("system/next-number/", views.confirm_number, name="next-number"),
    path("system/validation.pdf", views.selftest, name="selftest"),
]
