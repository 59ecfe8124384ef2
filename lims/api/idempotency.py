"""A POST that is sent again with its Idempotency-Key gets the first answer and changes nothing."""

import base64
import hashlib
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse, HttpResponseBase, QueryDict
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import IdempotencyKey
from lims.api.renderers import FastJSONRenderer
from lims.audit import trail
from lims.core.errors import REFUSALS, Refused
from methods.common.schema import Invalid, Problem
from methods.common.text import Message

HEADER, REPLAYED = "Idempotency-Key", "Idempotent-Replayed"
LONGEST = 200
KEPT = timedelta(days=7)


def key_of(request: Request) -> str:
    key: str = request.headers.get(HEADER, "")
    if len(key) > LONGEST or not key.isprintable():
        raise Invalid(
            [Problem((HEADER,), Message("Too long: the limit is %(limit)s.", limit=LONGEST))]
        )
    return key


def once(
    request: Request, handle: Callable[[], HttpResponseBase]
) -> tuple[HttpResponseBase, IdempotencyKey | None]:
    """The answer, and its record if it is a new one.

    The key is committed with the change, so a crash leaves both or neither. It is the first lock
    taken: a twin that arrives meanwhile waits for it, and then finds the answer.
    """
    digest = trail.fingerprint(_body(request))
    IdempotencyKey.objects.filter(created_at__lt=timezone.now() - KEPT).delete()
    with trail.audited():
        used, is_new = IdempotencyKey.objects.get_or_create(
            user=request.user, path=request.path, key=key_of(request), defaults={"digest": digest}
        )
        if not is_new:
            return _replay(used, digest), None
        try:
            response = handle()
        except REFUSALS as error:  # not undone: a wrong password must count towards the lockout
            refusal = error
            used.delete()
        else:
            return _keep(used, response), used
    raise refusal


def keep_etag(used: IdempotencyKey, etag: str) -> None:
    """It covers the audit entry, so it is known only after the commit."""
    IdempotencyKey.objects.filter(pk=used.pk).update(headers=used.headers | {"ETag": etag})


def _body(request: Request) -> Any:
    """Without passwords, which could be guessed from a quick digest."""
    data = request.data
    if isinstance(data, QueryDict):
        return {name: list(map(_part, parts)) for name, parts in data.lists()}
    if isinstance(data, dict):
        return {name: value for name, value in data.items() if not name.endswith("password")}
    return data


def _part(part: Any) -> Any:
    if not isinstance(part, UploadedFile):
        return part
    digest = hashlib.sha256()
    for chunk in part.chunks():
        digest.update(chunk)
    part.seek(0)
    return [part.name, digest.hexdigest()]


def _keep(used: IdempotencyKey, response: Any) -> HttpResponseBase:
    used.status, used.headers = response.status_code, dict(response.headers)
    if isinstance(response, Response):
        content = FastJSONRenderer().render(response.data)
        used.headers["Content-Type"] = FastJSONRenderer.media_type
    else:
        content = response.getvalue()
        if response.streaming:
            response.streaming_content = [content]
    is_secret = response.get("Cache-Control") == "no-store"
    used.answer = "" if is_secret else base64.b64encode(content).decode()
    used.save()
    return response  # type: ignore[no-any-return]


def _replay(used: IdempotencyKey, digest: str) -> HttpResponse:
    if used.digest != digest:
        raise Refused(_("This Idempotency-Key was already used with another body."))
    if used.headers.get("Cache-Control") == "no-store":
        raise Refused(_("This request was already carried out. Its answer is shown only once."))
    headers = used.headers | {REPLAYED: "true"}
    return HttpResponse(base64.b64decode(used.answer), status=used.status, headers=headers)
