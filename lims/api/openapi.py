"""Apart from schema.py, which is imported while REST framework is still loading."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiParameter

_IF_MATCH = OpenApiParameter(
    "If-Match",
    location="header",
    description="The record's ETag as you read it; 412 if the record has changed since.",
)
_ETAG = {"description": "For If-Match. The same in every language.", "schema": {"type": "string"}}
_DETAIL = {"type": "object", "properties": {"detail": {"type": "string"}}, "required": ["detail"]}
_CHANGED = {
    "description": "The record has changed since it had that ETag. Nothing was stored.",
    "content": {"application/json": {"schema": _DETAIL}},
}


class ConditionalSchema(openapi.AutoSchema):
    """Describes the ETag and If-Match of ``BaseViewSet``."""

    view: Any

    @property
    def _is_conditional(self) -> bool:
        return self.method != "GET" and getattr(self.view, "addresses_record", False)

    def get_override_parameters(self) -> list[Any]:
        return [_IF_MATCH] if self._is_conditional else []

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        if not (operation := super().get_operation(*args, **kwargs)):
            return None
        responses, action = operation["responses"], self.view.action
        tagged = ["200"] if self._is_conditional else []
        if action in ("retrieve", "create", *self.view.record_actions):
            tagged += ["200", "201", "202"]
        for status in responses.keys() & tagged:
            responses[status].setdefault("headers", {})["ETag"] = _ETAG
        if self._is_conditional:
            responses["412"] = _CHANGED
        return operation
