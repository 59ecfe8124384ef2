"""The built-in definitions, and reading a lab's own."""

import codecs
import re
import tomllib
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.definitions.consistency import definition_problems, text_problems
from methods.definitions.models import Definition

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
BUILT_IN = ("gost-32771", "gost-32841", "gost-33460", "gost-r-55339")
OILS = "gost-iso-7359"  # built in too, but with an engine of its own: see methods.oils
_DEFINITIONS = Path(__file__).parent
MAX_CHARACTERS = 100_000


def source(method_id: str, version: int | None = None) -> str | None:
    """A built-in method's file, as written.

    Runs keep their version, so a changed file gets the next one and leaves its old text beside it,
    as ``gost-32771.v1.toml``.
    """
    if method_id not in (*BUILT_IN, OILS):
        return None
    earlier = _DEFINITIONS / f"{method_id}.v{version}.toml"
    path = earlier if earlier.exists() else _DEFINITIONS / f"{method_id}.toml"
    return path.read_text(encoding="utf-8")


@cache
def built_in(method_id: str, version: int | None = None) -> Definition | None:
    """None too if that version's file is not there."""
    text = source(method_id, version) if method_id in BUILT_IN else None
    found = parse_definition(text) if text else None
    return found if found and version in (None, found.version) else None


def decode_file(data: bytes) -> str:
    """TOML is UTF-8, but Notepad also saves UTF-16 and, on a Russian Windows, its own code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    text = data.decode("utf-8-sig", "replace")
    # A few bad bytes among many good letters are damage, not another encoding.
    if 2 * text.count(_UNREADABLE) > sum(not char.isascii() for char in text):
        return data.decode("cp1251", "replace")
    return text


def parse_definition(text: str) -> Definition:
    """Read a method file, or raise ``Invalid`` with what is wrong and where."""
    if _UNREADABLE in text:
        line = text.count("\n", 0, text.index(_UNREADABLE)) + 1
        message = Message("Line %(line)s has a damaged character. Type it again.", line=str(line))
        raise Invalid([Problem((), message)])
    data = load_toml(text)
    if data.get("id") == OILS:
        message = Message("This id is the essential-oil method's. For an oil, write a profile.")
        raise Invalid([Problem(("id",), message)])
    definition = Definition.parse(data)
    if problems := [*text_problems(data), *definition_problems(definition)]:
        raise Invalid(problems)
    return definition


def load_toml(text: str) -> dict[str, Any]:
    """Parse TOML with its numbers exact."""
    if len(text) > MAX_CHARACTERS:
        message = Message("The file is longer than %(limit)s characters.", limit=MAX_CHARACTERS)
        raise Invalid([Problem((), message)])
    try:
        return tomllib.loads(text.removeprefix("\ufeff"), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        message = _syntax_error(str(error), text)
    except (ValueError, ArithmeticError, RecursionError):
        message = Message("Not valid TOML: a number is too long or lists nest too deeply.")
    raise Invalid([Problem((), message)])


def _syntax_error(error: str, text: str) -> Message:
    lines = text.rstrip().split("\n")
    place = re.search(r"\(at line (\d+), column (\d+)\)$", error)
    line, column = map(int, place.groups()) if place else (len(lines), len(lines[-1]) + 1)
    if "overwrite" in error or "twice" in error or "Duplicate" in error:
        hint = Message("A key or a table is given twice.")
    elif re.search(r"=\s*\d+,\d+\s*(#|$)", "".join(lines[line - 1 : line])):
        hint = Message("Write numbers with a decimal point.")
    else:
        hint = Message("Check the quotes, brackets and commas.")
    return Message(
        "Not valid TOML at line %(line)s, column %(column)s. %(hint)s",
        line=line,
        column=column,
        hint=hint,
    )
