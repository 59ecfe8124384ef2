from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from lims.api import charts, lab, methods, protocols, quality, runs, samples, sequences, supplies

router = SimpleRouter()
for prefix, resource in {
    "runs": runs.RunViewSet,
    "uploads": sequences.UploadViewSet,
    "sequences": sequences.SequenceViewSet,
    "samples": samples.SampleViewSet,
    "orders": samples.OrderViewSet,
    "customers": samples.CustomerViewSet,
    "specifications": samples.SpecificationViewSet,
    "results": quality.ResultViewSet,
    "calibrations": quality.CalibrationViewSet,
    "checks": quality.CheckViewSet,
    "investigations": quality.InvestigationViewSet,
    "charts": charts.ChartViewSet,
    "protocols": protocols.ProtocolViewSet,
    "protocol-batches": protocols.BatchViewSet,
    "instruments": supplies.InstrumentViewSet,
    "instrument-changes": supplies.ChangeViewSet,
    "columns": supplies.ColumnViewSet,
    "certificates": supplies.CertificateViewSet,
    "materials": supplies.MaterialViewSet,
    "solutions": supplies.SolutionViewSet,
    "room-logs": supplies.RoomLogViewSet,
    "method-versions": methods.MethodVersionViewSet,
    "oils": methods.OilViewSet,
    "lab": lab.LabViewSet,
    "users": lab.UserViewSet,
    "tokens": lab.TokenViewSet,
    "audit": lab.AuditViewSet,
}.items():
    router.register(prefix, resource)
router.register("methods", methods.MethodViewSet, basename="method")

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
