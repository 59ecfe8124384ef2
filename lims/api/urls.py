from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from lims.api import (
    audit,
    calibrations,
    changes,
    charts,
    checks,
    equipment,
    fgis,
    instruments,
    investigations,
    lab,
    methods,
    proficiency,
    protocols,
    restores,
    results,
    runs,
    samples,
    sequences,
    supplies,
    users,
)

router = SimpleRouter()
for prefix, resource in {
    "runs": runs.RunViewSet,
    "uploads": sequences.UploadViewSet,
    "sequences": sequences.SequenceViewSet,
    "samples": samples.SampleViewSet,
    "orders": samples.OrderViewSet,
    "applications": samples.ApplicationViewSet,
    "customers": samples.CustomerViewSet,
    "specifications": samples.SpecificationViewSet,
    "results": results.ResultViewSet,
    "calibrations": calibrations.CalibrationViewSet,
    "checks": checks.CheckViewSet,
    "investigations": investigations.InvestigationViewSet,
    "charts": charts.ChartViewSet,
    "rounds": proficiency.RoundViewSet,
    "scores": proficiency.ScoreViewSet,
    "comparisons": proficiency.ComparisonViewSet,
    "verifications": proficiency.VerificationViewSet,
    "protocols": protocols.ProtocolViewSet,
    "protocol-batches": protocols.BatchViewSet,
    "fgis-exports": fgis.ExportViewSet,
    "fgis-ids": fgis.PortalIdViewSet,
    "protocol-signatures": protocols.SignatureViewSet,
    "instruments": instruments.InstrumentViewSet,
    "instrument-changes": instruments.ChangeViewSet,
    "columns": instruments.ColumnViewSet,
    "certificates": instruments.CertificateViewSet,
    "equipment": equipment.EquipmentViewSet,
    "equipment-uses": equipment.EquipmentUseViewSet,
    "materials": supplies.MaterialViewSet,
    "solutions": supplies.SolutionViewSet,
    "room-logs": supplies.RoomLogViewSet,
    "method-versions": methods.MethodVersionViewSet,
    "oils": methods.OilViewSet,
    "scope": lab.ScopeLineViewSet,
    "lab": lab.LabViewSet,
    "users": users.UserViewSet,
    "authorisations": users.AuthorisationViewSet,
    "tokens": users.TokenViewSet,
    "audit": audit.AuditViewSet,
}.items():
    router.register(prefix, resource)
router.register("restore", restores.RestoreViewSet, basename="restore")
router.register("methods", methods.MethodViewSet, basename="method")
router.register("changes", changes.FeedViewSet, basename="feed")

app_name = "api"
reference = SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="api.html")
urlpatterns = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", reference, name="reference"),
    *router.urls,
]
