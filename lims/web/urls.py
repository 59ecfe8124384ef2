from django.urls import include, path

urlpatterns = [
    path("", include("lims.web.accounts.urls")),
    path("", include("lims.web.calibrations.urls")),
    path("", include("lims.web.charts.urls")),
    path("", include("lims.web.home.urls")),
    path("", include("lims.web.injections.urls")),
    path("", include("lims.web.lab.urls")),
    path("", include("lims.web.method_files.urls")),
    path("", include("lims.web.methods.urls")),
    path("", include("lims.web.oils.urls")),
    path("", include("lims.web.protocols.urls")),
    path("", include("lims.web.qc.urls")),
    path("", include("lims.web.results.urls")),
    path("", include("lims.web.runs.urls")),
    path("", include("lims.web.samples.urls")),
    path("", include("lims.web.sequences.urls")),
    path("", include("lims.web.solutions.urls")),
    path("", include("lims.web.specifications.urls")),
    path("", include("lims.web.supplies.urls")),
    path("", include("lims.web.system.urls")),
    path("", include("lims.web.uploads.urls")),
]
