from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from lims.api import charts, lab, methods, protocols, quality, runs, samples, sequences, supplies

router = SimpleRouter()
for prefix, resource in {
    "runs": runs.Runs,
    "uploads": sequences.Uploads,
    "sequences": sequences.Sequences,
    "samples": samples.Samples,
    "orders": samples.Orders,
    "customers": samples.Customers,
    "specifications": samples.Specifications,
    "results": quality.Results,
    "calibrations": quality.Calibrations,
    "checks": quality.Checks,
    "investigations": quality.Investigations,
    "charts": charts.Charts,
    "protocols": protocols.Protocols,
    "protocol-batches": protocols.Batches,
    "instruments": supplies.Instruments,
    "instrument-changes": supplies.Changes,
    "columns": supplies.Columns,
    "certificates": supplies.Certificates,
    "materials": supplies.Materials,
    "solutions": supplies.Solutions,
    "room-logs": supplies.RoomLogs,
    "method-versions": methods.MethodVersions,
    "oils": methods.Oils,
    "lab": lab.Lab,
    "users": lab.Users,
    "tokens": lab.Tokens,
    "audit": lab.Audit,
}.items():
    router.register(prefix, resource)
router.register("methods", methods.Methods, basename="method")

app_name = "api"
urlpatterns = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path(
        "docs/",
        SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="api.html"),
        name="reference",
    ),
    *router.urls,
]
