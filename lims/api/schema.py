"""What drf-spectacular cannot work out by itself."""

from typing import Any

from drf_spectacular import extensions
from pydantic import TypeAdapter

REFUSALS = {
    "400": "The input is wrong. Nothing was stored.",
    "401": "There is no valid token.",
    "403": "The role does not allow it.",
    "404": "There is no such record or page of the list.",
    "409": "The records' state does not allow it.",
    "412": "The record has changed since it had that ETag. Nothing was stored.",
    "413": "The request is too large.",
    "415": "The body is of another media type.",
    "429": "There were too many wrong passwords. Wait for Retry-After.",
    "503": "The database is away or the disk is full. Send it again.",
}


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


def ref(name: str) -> dict[str, Any]:
    return {"$ref": f"#/components/schemas/{name}"}


def shape(name: str) -> dict[int, Any]:
    """For ``responses``: one of ``shapes.COMPONENTS``."""
    return {200: ref(name)}


def add_shapes(result: dict[str, Any], **_options: Any) -> dict[str, Any]:
    """Give their types to refusals, and to the JSON that serializers pass through whole."""
    from lims.api import shapes

    result["components"]["responses"] = {
        f"Refusal{status}": {
            "description": text,
            "content": {"application/json": {"schema": ref("Refusal")}},
        }
        for status, text in REFUSALS.items()
    }
    schemas = result["components"]["schemas"]
    for prefix, models in shapes.COMPONENTS.items():
        template = ref(prefix + "{model}")["$ref"]
        keyed = [(name, "validation", TypeAdapter(model)) for name, model in models.items()]
        tops, shared = TypeAdapter.json_schemas(keyed, ref_template=template)  # type: ignore[arg-type]
        own = {prefix + name: schema for name, schema in shared["$defs"].items()}
        for (name, _mode), top in tops.items():
            if top != ref(name):
                own[name] = top
        for name, schema in own.items():
            if schemas.setdefault(name, schema) is not schema and prefix:
                raise ValueError(f"two schemas are named {name}")
    for place, given in shapes.FIELDS.items():
        owner, field = place.split(".")
        typed = given if isinstance(given, dict) else TypeAdapter(given).json_schema()
        for name in schemas.keys() & {owner, f"{owner}Request", f"Patched{owner}Request"}:
            if (old := schemas[name]["properties"].get(field)) is not None:
                notes = {key: old[key] for key in old.keys() & {"description", "readOnly"}}
                schemas[name]["properties"][field] = typed | notes
    return result


def merge_fields(result: dict[str, Any], **_options: Any) -> dict[str, Any]:
    """Describe what ``MergedSerializer`` does. Not by allOf, on which generators stumble."""
    schemas = result["components"]["schemas"]

    def name_of(node: dict[str, Any]) -> str:
        return str(node.get("allOf", [node])[0].get("$ref", "").rpartition("/")[2])

    def joined(inner: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        properties = inner.get("properties", {}) | own["properties"]
        required = sorted({*inner.get("required", ()), *own["required"]} - {"merged"})
        return inner | own | {"properties": properties, "required": required}

    for name, own in list(schemas.items()):
        if not (merged := own.get("properties", {}).pop("merged", None)):
            continue
        inner = schemas.get(name_of(merged), merged)
        if "oneOf" in inner:
            kinds = {
                name + kind: joined(schemas[kind], own) for kind in map(name_of, inner["oneOf"])
            }
            schemas |= kinds | {name: {"oneOf": list(map(ref, kinds))}}
        else:
            schemas[name] = joined(inner, own)
    return result


def drop_titles(result: dict[str, Any], **_options: Any) -> dict[str, Any]:
    """Generators name a class by its title, and a request's schema has that of its answer."""

    def drop(node: Any) -> None:
        if isinstance(node, dict) and isinstance(node.get("title"), str):
            del node["title"]
        if isinstance(node, dict | list):
            for inner in node.values() if isinstance(node, dict) else node:
                drop(inner)

    drop(result["components"]["schemas"])
    return result
