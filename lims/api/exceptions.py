"""One shape for every refusal: ``detail`` in words, and for a 400 ``errors`` by field."""

from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.utils.translation import gettext as _
from rest_framework import exceptions, views
from rest_framework.response import Response

from lims.audit.overtaking import Overtaken
from lims.core.errors import OUTAGE, REFUSALS, RETRY, Halted, Refused, explain, is_outage
from methods.common.schema import Invalid, Path, Problem
from methods.common.text import Message

_MOST_ERRORS = 100


def _problems(detail: Any, path: Path = ()) -> Iterator[Problem]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _problems(inner, path if key == "non_field_errors" else (*path, key))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _problems(inner, path if isinstance(inner, str) else (*path, index))
    else:
        yield Problem(path, Message("%(text)s", text=str(detail)))


def exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    request = context["request"]._request
    if getattr(request, "axes_locked_out", False):
        request.axes_locked_out = False  # or the middleware would put its page in this one's place
        wait = {"Retry-After": str(round(settings.AXES_COOLOFF_TIME * 3600))}
        return Response({"detail": _("Too many wrong passwords. Try later.")}, 429, headers=wait)
    if isinstance(error, Overtaken):
        text = _("If-Match does not name the record's present ETag. Read the record again.")
        return Response({"detail": text}, 412)
    if isinstance(error, Halted):
        return Response({"detail": str(error)}, 503, headers=RETRY)
    if isinstance(error, Refused):
        return Response({"detail": str(error)}, 409)
    if isinstance(error, RequestDataTooBig):
        return Response({"detail": _("The request is larger than 50 MB.")}, 413)
    if isinstance(error, TooManyFieldsSent | TooManyFilesSent):
        return Response({"detail": _("The request has too many parts.")}, 413)
    if is_outage(error):
        return Response({"detail": str(OUTAGE)}, 503, headers=RETRY)
    if isinstance(error, exceptions.ValidationError):
        found = explain(Invalid(_problems(error.detail)))
    elif isinstance(error, REFUSALS):
        found = explain(error)
    else:
        return views.exception_handler(error, context)
    errors = [{"field": field, "message": text} for field, text in found[:_MOST_ERRORS]]
    return Response({"detail": ": ".join(filter(None, found[0])), "errors": errors}, 400)
