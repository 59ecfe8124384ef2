"""What documents, definitions and settings share: strict models, and errors that name a field."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, WithJsonSchema
from pydantic_core import ErrorDetails

from methods.common.numbers import is_sane, parse_number, show
from methods.common.text import Message

Path = tuple[str | int, ...]

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


@dataclass(frozen=True)
class Problem:
    path: Path
    message: Message

    @property
    def field(self) -> str:
        """The place as a client writes it: ``injections[3].peaks[0].area``."""
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return _UNPRINTABLE.sub("?", "".join(parts).removeprefix("."))


class Invalid(Exception):
    """Input that cannot be used, with every problem found in it."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("; ".join(f"{p.field}: {p.message}" for p in self.problems))


class BadValue(ValueError):
    """Raised by a validator, to carry a translatable message through pydantic."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


def _number(value: object) -> Decimal:
    number = None
    if isinstance(value, Decimal):
        number = value if is_sane(value) else None
    elif isinstance(value, str | int | float):
        number = parse_number(str(value))
    if number is None:
        raise BadValue(Message("“%(value)s” is not a number.", value=quote(value)))
    return number


def quote(value: object) -> str:
    """A short, printable form of whatever was sent, for an error message."""
    return _UNPRINTABLE.sub("?", str(value)[:40])


def _label(value: str) -> str:
    value = " ".join(value.split())
    if not value:
        raise BadValue(Message("This cannot be empty."))
    if _UNPRINTABLE.search(value):
        raise BadValue(Message("The text holds a control character."))
    return value


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise BadValue(Message("A whole number is expected."))
    return _number(value) if isinstance(value, Decimal) else value


Number = Annotated[
    Decimal,
    BeforeValidator(_number),
    PlainSerializer(show, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}], "examples": ["2.5"]}),
]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=999), BeforeValidator(_whole)]
Label = Annotated[str, Field(max_length=100), AfterValidator(_label)]
Remark = Annotated[str, Field(max_length=1000), AfterValidator(_label)]


class Model(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def parse(cls, data: object) -> Self:
        try:
            return cls.model_validate(data)
        except pydantic.ValidationError as error:
            raise Invalid(_problems(error.errors())) from None

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)


def _problems(errors: list[ErrorDetails]) -> list[Problem]:
    # A list whose items are all refused is not "too short" as well.
    parents = {e["loc"][:depth] for e in errors for depth in range(len(e["loc"]))}
    return [
        Problem(tuple(part for part in e["loc"] if part != "[key]"), _explain(e))
        for e in errors
        if not (e["type"] == "too_short" and e["loc"] in parents)
    ]


def _explain(error: ErrorDetails) -> Message:
    context = error.get("ctx", {})
    if isinstance(context.get("error"), BadValue):
        message: Message = context["error"].message
        return message
    match error["type"]:
        case "missing":
            return Message("This is required.")
        case "extra_forbidden" | "unexpected_keyword_argument":
            return Message("Unknown key.")
        case "greater_than":
            return Message("Must be above %(limit)s.", limit=Decimal(context["gt"]))
        case "greater_than_equal":
            return Message("Must be at least %(limit)s.", limit=Decimal(context["ge"]))
        case "less_than_equal":
            return Message("Must be at most %(limit)s.", limit=Decimal(context["le"]))
        case "too_long" | "string_too_long":
            return Message("Too long: the limit is %(limit)s.", limit=context["max_length"])
        case "too_short":
            return Message("Too short: at least %(limit)s needed.", limit=context["min_length"])
        case "literal_error" | "enum":
            choices = context["expected"].replace(" or ", ", ").replace("'", "")
            return Message("Must be one of: %(choices)s.", choices=choices)
        case "int_type" | "int_parsing" | "int_from_float":
            return Message("A whole number is expected.")
        case "string_type" | "string_unicode":
            return Message("Text is expected.")
        case "string_pattern_mismatch":
            return Message("Use small Latin letters, digits, “_” and “-”, beginning with a letter.")
        case "bool_type" | "bool_parsing":
            return Message("true or false is expected.")
        case "tuple_type" | "list_type":
            return Message("A list is expected.")
        case "dict_type" | "model_type" | "dataclass_type":
            return Message("An object with keys is expected.")
    return Message("This value cannot be used here.")


def load_json(data: bytes) -> Any:
    """Parse JSON with its numbers exact, refusing a key that is given twice."""
    try:
        return json.loads(data, parse_float=Decimal, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        message = Message(
            "Not valid JSON at line %(line)s, column %(column)s.",
            line=error.lineno,
            column=error.colno,
        )
    except BadValue as error:
        message = error.message
    except (ValueError, ArithmeticError, RecursionError):
        message = Message("Not valid JSON in UTF-8 or UTF-16.")
    raise Invalid([Problem((), message)])


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise BadValue(Message("The key “%(key)s” is given twice.", key=quote(key)))
        result[key] = value
    return result
