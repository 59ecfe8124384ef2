from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import SESSION_KEY
from django.contrib.auth import middleware as auth
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.utils import timezone, translation
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

from lims.audit.overtaking import chain_length
from lims.core.errors import REFUSALS, explain
from lims.core.request_cache import request_cache
from lims.lab.models import Profile

Handler = Callable[[HttpRequest], HttpResponse]

POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


def content_security_policy(handle: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = handle(request)
        # A browser's PDF viewer counts as an embedded object, which the policy forbids.
        if response.get("Content-Type") != "application/pdf":
            response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return middleware


def language_of(request: HttpRequest) -> str:
    """Russian unless the user chose English; a client may ask with Accept-Language."""
    if request.path.startswith("/api/"):
        language = request.headers.get("Accept-Language", "")[:2].lower()
    else:
        language = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME, "")
    return language if language in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE


def lab_locale(handle: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path == "/healthz":  # it must answer when the database is away
            return handle(request)
        lab = request.lab = Profile.get()  # type: ignore[attr-defined]
        with translation.override(language_of(request)), timezone.override(lab.zone):
            return handle(request)

    return middleware


def keep_login(handle: Handler) -> Handler:
    """Use prolongs a login. Once a minute, so that reading a page seldom waits to write."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = handle(request)
        if request.session.accessed and SESSION_KEY in request.session:
            minute = int(timezone.now().timestamp() // 60)
            if request.session.get("used") != minute:
                request.session["used"] = minute
        return response

    return middleware


def cache_reads(handle: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        with request_cache() if request.method in ("GET", "HEAD") else nullcontext():
            return handle(request)

    return middleware


def note_chain_length(handle: Handler) -> Handler:
    """Before a view reads a record, so that its save can tell whether it has been overtaken."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.method == "POST" and not request.path.startswith("/api/"):
            request.chain_length = chain_length()  # type: ignore[attr-defined]
        return handle(request)

    return middleware


class LoginRequiredMiddleware(auth.LoginRequiredMiddleware):
    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> HttpResponseRedirect:
        """A form's address cannot be opened after the login, so go back to its page."""
        if request.method != "POST":
            return redirect_to_login(request.get_full_path())
        say_unsent(request, _("Nothing was saved: your login has ended. Sign in to go on."))
        return redirect_to_login(previous_page(request))


def say_unsent(request: HttpRequest, text: str) -> None:
    """The tag tells static/unsent.js to keep what was typed. A grid's script looks after itself."""
    if request.content_type != "application/json":
        messages.error(request, text, extra_tags="unsent")


class RefusalMiddleware(MiddlewareMixin):
    """Shows what a service refuses as a message on the page that the user came from."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, REFUSALS):
            return None
        messages.error(request, " ".join(text for _field, text in explain(error)))
        return redirect(previous_page(request))


def previous_page(request: HttpRequest) -> str:
    address = request.headers.get("Referer", "")
    loops = request.method == "GET" and address == request.build_absolute_uri()
    is_ours = url_has_allowed_host_and_scheme(address, request.get_host())
    return address if is_ours and not loops else "/"
