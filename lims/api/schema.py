"""What drf-spectacular cannot work out by itself."""

from typing import Any

from drf_spectacular import extensions


class BearerScheme(extensions.OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "lims.api.authentication.BearerTokenAuthentication"
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class JsonModelSchema(extensions.OpenApiSerializerFieldExtension):  # type: ignore[no-untyped-call]
    target_class = "lims.api.fields.JsonModelField"

    def map_serializer_field(self, auto_schema: Any, direction: str) -> Any:
        return auto_schema.resolve_serializer(self.target.model, direction).ref


def merge_fields(result: dict[str, Any], **_options: Any) -> dict[str, Any]:
    """Describe what ``MergedSerializer`` does."""
    for schema in result["components"]["schemas"].values():
        if merged := schema.get("properties", {}).pop("merged", None):
            schema["required"].remove("merged")
            schema["allOf"] = [merged]
    return result
