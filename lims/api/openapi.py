"""Apart from schema.py, which is imported while REST framework is still loading."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiParameter

from lims.api.schema import ref

_IF_MATCH = OpenApiParameter(
    "If-Match",
    location="header",
    description="The record's ETag as you read it; 412 if the record has changed since.",
)
_KEY = OpenApiParameter(
    "Idempotency-Key",
    {"type": "string", "maxLength": 200},
    location="header",
    description="A repeat is not carried out again; another body gives 409.",
)
_ETAG = {"description": "For If-Match. The same in every language.", "schema": {"type": "string"}}
_REFUSALS = {
    "400": "The input is wrong. Nothing was stored.",
    "401": "There is no valid token.",
    "403": "The role does not allow it.",
    "404": "There is no such record or page of the list.",
    "409": "The records' state does not allow it.",
    "503": "The database is away or the disk is full. Send it again.",
}
_OF_A_BODY = {"413": "The request is too large.", "415": "The body is of another media type."}
_CHANGED = {"412": "The record has changed since it had that ETag. Nothing was stored."}
_LOCKED = {"429": "There were too many wrong passwords. Wait for Retry-After."}


class ResourceSchema(openapi.AutoSchema):
    """Describes what ``BaseViewSet`` does: its headers and its refusals."""

    view: Any

    @property
    def _is_conditional(self) -> bool:
        return self.method != "GET" and getattr(self.view, "addresses_record", False)

    def get_override_parameters(self) -> list[Any]:
        return [_IF_MATCH] * self._is_conditional + [_KEY] * (self.method == "POST")

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        if not (operation := super().get_operation(*args, **kwargs)):
            return None
        responses, action = operation["responses"], self.view.action
        tagged = ["200"] if self._is_conditional else []
        if action in ("retrieve", "create", *self.view.record_actions):
            tagged += ["200", "201", "202"]
        for status in responses.keys() & tagged:
            responses[status].setdefault("headers", {})["ETag"] = _ETAG
        refusals = _REFUSALS | (_CHANGED if self._is_conditional else {})
        if self.method != "GET":
            refusals |= _OF_A_BODY
        body = self.get_request_serializer() if "requestBody" in operation else None
        if "password" in getattr(body, "_declared_fields", ()):
            refusals |= _LOCKED
        for status, text in sorted(refusals.items()):
            content = {"application/json": {"schema": ref("Refusal")}}
            responses[status] = {"description": text, "content": content}
        return operation
