"""Text that is stored in no language and read in the reader's."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from gettext import translation
from pathlib import Path
from typing import Any

from methods.common.numbers import Exact, show

_DECIMAL_POINT = re.compile(r"\.(?<=\d\.)(?=\d)")


@dataclass(frozen=True)
class Name:
    """A name that a definition gives in both languages."""

    ru: str
    en: str


@dataclass(frozen=True, init=False)
class Message:
    """A text with its values, stored in no language and translated when it is read.

    ``template`` is the message's id: its first English wording, which never changes. To reword
    it, translate it in the package's ``locale/en`` catalogue; stored rows then follow. The values
    are kept as JSON, so a stored message needs no code to be read back.
    """

    template: str
    values: dict[str, Any]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", {key: _pack(value) for key, value in values.items()})

    def to_json(self) -> dict[str, Any]:
        return {"template": self.template, "values": self.values}

    def __str__(self) -> str:
        """In the id's own wording, so that keys made from it last."""
        return ENGLISH.translate(self)


def _pack(value: object) -> Any:
    match value:
        case str() | int():
            return value
        case Decimal() | Fraction():
            return {"number": show(value)}
        case date():
            return f"{value:%d.%m.%Y}"
        case Name():
            return {"ru": value.ru, "en": value.en}
        case Message():
            return value.to_json()
        case list() | tuple():
            return [_pack(item) for item in value]
    raise TypeError(f"a message cannot hold {value!r}")


@dataclass(frozen=True)
class Step:
    """One line of a calculation: what is done, by which clause, in symbols and in numbers."""

    title: Message
    clause: str = ""
    formula: str = ""
    numbers: str = ""


@dataclass(frozen=True)
class Translator:
    """Writes messages, names and numbers in one language."""

    language: str
    gettext: Callable[[str], str]

    def translate(self, text: Message | Name | dict[str, Any] | list[Any] | str | int) -> str:
        if isinstance(text, Message):
            return self._filled(text.template, text.values)
        if isinstance(text, Name):
            return text.ru if self.language == "ru" else text.en
        if isinstance(text, list):
            # A comma would run into the decimal commas.
            separator = ", " if all(isinstance(item, str | int) for item in text) else "; "
            return separator.join(map(self.translate, text))
        if not isinstance(text, dict):
            return str(text)
        if "number" in text:
            return self.digits(text["number"])
        if "template" in text:
            return self._filled(text["template"], text["values"])
        return str(text["ru" if self.language == "ru" else "en"])

    def _filled(self, template: str, values: dict[str, Any]) -> str:
        return self.gettext(template) % {key: self.translate(x) for key, x in values.items()}

    def digits(self, text: str) -> str:
        return _DECIMAL_POINT.sub(",", text) if self.language == "ru" and "." in text else text

    def number(self, value: Exact) -> str:
        return self.digits(show(value))


ENGLISH = Translator("en", str)


def translator_for(language: str) -> Translator:
    """By this package's own catalogue, for use without Django."""
    locale = Path(__file__).parents[1] / "locale"
    return Translator(language, translation("django", locale, [language], fallback=True).gettext)
