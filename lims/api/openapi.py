"""Apart from schema.py, which is imported while REST framework is still loading."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiParameter

from lims.api.schema import REFUSALS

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
        body = self.get_request_serializer() if "requestBody" in operation else None
        applies = {
            "412": self._is_conditional,
            "413": self.method != "GET",
            "415": self.method != "GET",
            "429": "password" in getattr(body, "_declared_fields", ()),
        }
        for status in REFUSALS:
            if applies.get(status, True):
                responses[status] = {"$ref": f"#/components/responses/Refusal{status}"}
        return operation
