from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import translation
from django.utils.translation import gettext as _

from lims.web.middleware import Handler, language_of


def keep_method(handle: Handler) -> Handler:
    """After Django's 301 for a missing slash or for HTTPS, a client would GET and see success."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = handle(request)
        writes = request.path.startswith("/api/") and request.method not in ("GET", "HEAD")
        if not (writes and response.status_code == 301):
            return response
        address = response["Location"]
        with translation.override(language_of(request)):
            text = _("Nothing was done. Send it to %(address)s") % {"address": address}
        return JsonResponse({"detail": text}, status=308, headers={"Location": address})

    return middleware
