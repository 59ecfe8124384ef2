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
_OTHER_POINT = re.compile(r"\.(?:(?<!\d\.)|(?!\d))")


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
    """Speaks messages, names and numbers in one language."""

    language: str
    gettext: Callable[[str], str]

    def translate(self, text: Message | Name | dict[str, Any] | list[Any] | str | int) -> str:
        if type(text) is Message:  # by far the commonest, and a class pattern is slow
            return self._fill(text.template, text.values)
        match text:
            case str() | int():
                pass
            case Name():
                return text.ru if self.language == "ru" else text.en
            case {"template": template, "values": dict(values)}:
                return self._fill(template, values)
            case {"number": digits}:
                return self.digits(digits)
            case {"ru": russian, "en": english}:
                return str(russian if self.language == "ru" else english)
            case list():
                # A comma would run into the decimal commas.
                separator = ", " if all(isinstance(item, str | int) for item in text) else "; "
                return separator.join(self.translate(item) for item in text)
        return str(text)

    def _fill(self, template: str, values: dict[str, Any]) -> str:
        return self.gettext(template) % (
            values and {k: self.translate(v) for k, v in values.items()}
        )

    def digits(self, text: str) -> str:
        if self.language != "ru" or "." not in text:
            return text
        # A run's answer has thousands, and nearly all their points are decimal ones.
        return (
            _DECIMAL_POINT.sub(",", text) if _OTHER_POINT.search(text) else text.replace(".", ",")
        )

    def number(self, value: Exact) -> str:
        return self.digits(show(value))


ENGLISH = Translator("en", str)


def translator_for(language: str) -> Translator:
    """A voice from this package's own catalogue, for use without Django."""
    catalogue = translation(
        "django", Path(__file__).parents[1] / "locale", [language], fallback=True
    )
    return Translator(language, catalogue.gettext)
