from collections.abc import Callable
from contextlib import nullcontext

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.http import HttpRequest, HttpResponse
from django.utils import timezone, translation

from lims.core.memory import remembering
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


def remember_reads(handle: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        with remembering() if request.method in ("GET", "HEAD") else nullcontext():
            return handle(request)

    return middleware
