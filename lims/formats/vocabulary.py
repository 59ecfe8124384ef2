"""The words that labs and vendors use for kinds of injection, totals and units."""

import re
import unicodedata
from functools import lru_cache
from typing import TypeVar

from lims.formats.model import Kind
from methods.common.names import fold

T = TypeVar("T")


def vocabulary(spellings: dict[T, str]) -> dict[str, T]:
    """Each folded spelling, from lists separated by ``|``, with its meaning."""
    return {fold(word): key for key, words in spellings.items() for word in words.split("|")}


def folded(words: str) -> frozenset[str]:
    return frozenset(map(fold, words.split("|")))


_KINDS: dict[str, Kind] = vocabulary(
    {
        "calibration": "calibration|calibration standard|standard|std|cal|calib|calibrant|"
        "градуировка|градуировочный|градуировочный раствор|град|калибровка|калибровочный|"
        "калибровочный раствор|стандарт|стандартный раствор|градуировочная|градуир|калибр|гр|ст|"
        "град раствор|град р-р|градуировочный р-р|градуировочный образец|"
        "образец для градуировки",
        "check": "check|check standard|stability|stability check|validation|validate|ccv|"
        "проверка|стабильность|контроль стабильности|контроль градуировки|проверка градуировки|"
        "контроль стабильности градуировки",
        "sample": "sample|unknown|analyte|unspiked|проба|образец|рабочая проба|анализ|"
        "испытуемая проба|анализируемая проба|исследуемая проба|испытуемый образец",
        "spike": "spike|spiked|spiking|spiked sample|добавка|проба с добавкой|с добавкой",
        "control": "control|control sample|qc|crm|контроль|контрольный образец|"
        "образец для контроля|контрольная проба|ок",
        "dilution_control": "dilution control|контроль разбавлением|контроль разбавления|"
        "разбавленная проба",
        "blank": "blank|matrix|холостая|холостая проба|холостой|холостой опыт|бланк|хол|"
        "холостой раствор",
        "suitability": "suitability|system suitability|sst|пригодность|пригодность системы",
    }
)
_UNKNOWN = folded("unknown")
_TOTALS = folded(
    "sum|total|totals|average|mean|maximum|minimum|max|min|standard deviation|std dev|sd|rsd|"
    "relative standard deviation|rel std dev|сумма|итого|всего|среднее|среднее значение|"
    "максимум|минимум|ско|оско"
)
_SECONDS = folded("s|sec|secs|second|seconds|с|сек|секунды|time sec|time in seconds")
_MILLISECONDS = folded("ms|msec|milliseconds|мс")
_MINUTES = folded("min|mins|minute|minutes|мин|минуты|time min|time in minutes")
_UNITS = (
    _SECONDS
    | _MILLISECONDS
    | _MINUTES
    | folded(
        "v|mv|uv|µv|в|мв|мкв|au|mau|µau|pa|па|µs|us|мксм|nc|riu|µriu|nriu|counts|cm|см|"
        "ед|у е|усл ед|отн ед|е о п|ml|мл|ul|µl|мкл|cm3|см3|mm3|мм3|g|г|mg|мг|ppm|ppb|"
        "dm3|дм3|kg|кг|µg|ug|мкг|mol|моль|mmol|ммоль|µmol|мкмоль|млн-1"
    )
)
_CONTENT = re.compile(r"(g|г|mol|моль)\s*/|pp[mb]|%|‰|млн", re.IGNORECASE)
# With a scale, or with a point for the product: they must not pass for plain ones.
_OF_AREA = re.compile(
    r"тыс\.?( ?(ед|у\. ?е|усл\. ?ед)\.?)?|× ?10(\^-?\d|⁻?[²³⁴⁵⁶])|[mµu]?(V|AU)\.s"
)
_PERCENT = re.compile(r"% ?\(?(об|масс?|vol|v/v|w/w|m/m)\.?\)?|(об|масс?|vol)\.? ?%|‰", re.I)


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind | None:
    """The kind that a word names; a level after it, as in ``Standard 2``, is passed over."""
    return _KINDS.get(fold(text).strip("0123456789"))


def vendor_kind(text: str) -> Kind | None:
    """``Unknown`` is what a vendor writes when the analyst chose nothing, for standards too."""
    return None if fold(text).strip("0123456789") in _UNKNOWN else kind_of(text)


def is_total(text: str) -> bool:
    return fold(text) in _TOTALS


def is_unit(text: str) -> bool:
    if _PERCENT.fullmatch(text) or _OF_AREA.fullmatch(text):
        return True
    parts = re.split(r"[*·×∙⋅/]", unicodedata.normalize("NFKC", text).strip("()[] "))
    if len(parts) > 1:
        return any(fold(part) in _UNITS for part in parts) and " " not in parts[0].strip()
    return parts[0] in ("%", "nA") or fold(text) in _UNITS


def is_content_unit(unit: str) -> bool:
    return _CONTENT.search(unit) is not None


@lru_cache(maxsize=256)
def per_minute(unit: str | None) -> int | None:
    """How many of a unit of time make a minute; None if it is no unit of time."""
    key = fold(unit or "")
    if key in _MINUTES:
        return 1
    return 60 if key in _SECONDS else 60_000 if key in _MILLISECONDS else None
