from django.urls import include, path

urlpatterns = [
    path("api/v1/", include("lims.api.urls")),
    path("", include("lims.web.urls")),
]

handler400 = "lims.web.errors.bad_request"
handler403 = "lims.web.errors.forbidden"
handler404 = "lims.web.errors.not_found"
handler500 = "lims.web.errors.server_error"
