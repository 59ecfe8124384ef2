import sys

from django.conf import settings
from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils import translation
from django.utils.translation import gettext as _
from django.views import defaults

from lims.core.errors import OUTAGE, RETRY, is_outage
from lims.web.middleware import language_of, previous_page, say_unsent
from lims.web.system import proxy


def _answer(request: HttpRequest, status: int, title: str, text: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": text}, status=status)
    # A failing server must not need the database to say so.
    known = None if status >= 500 else request
    return render(known, "error.html", {"title": title, "text": text}, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not isinstance(exception, DisallowedHost):
        return defaults.bad_request(request, exception)
    with translation.override(language_of(request)):
        return HttpResponse(proxy.unknown_host(request), "text/plain; charset=utf-8", 400)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    text = _("Your role does not allow this. An administrator can change it.")
    return _answer(request, 403, _("Not allowed"), text)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 404, _("Not found"), _("There is no such page or record."))


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    """Each login changes the CSRF token, so the forms in other tabs are left with an old one."""
    if advice := proxy.foreign_origin(request):
        return _answer(request, 403, _("Nothing was saved"), advice)
    if (back := previous_page(request)) != "/" and settings.CSRF_COOKIE_NAME in request.COOKIES:
        say_unsent(request, _("Nothing was saved: the page was opened under an earlier login."))
        return redirect(back)
    text = _("The form is too old. Go back, copy what you typed, and reload the page.")
    return _answer(request, 403, _("Nothing was saved"), text)


def server_error(request: HttpRequest) -> HttpResponse:
    with translation.override(language_of(request)):  # it may have failed before that was set
        return _failure(request)


def _failure(request: HttpRequest) -> HttpResponse:
    if is_outage(sys.exception()):
        if request.path.startswith("/api/"):
            return JsonResponse({"detail": OUTAGE}, status=503, headers=RETRY)
        text = _(
            "The database is away, or its disk is full. Nothing was saved; go back and try again."
        )
        return _answer(request, 503, _("Nothing was saved"), text)
    text = _("The program met an error, and the action was not carried out. The log has the cause.")
    return _answer(request, 500, _("Something went wrong"), text)
