"""Dates as instruments and people write them. The day and the month are never guessed."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta, timezone

from lims.formats.model import Question
from methods.common.text import Message

_MONTHS = (
    "jan янв", "feb фев", "mar мар mär mrz", "apr апр", "may мая май mai", "jun июн",
    "jul июл", "aug авг", "sep сен", "oct окт okt", "nov ноя", "dec дек dez",
)  # fmt: skip
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_CLOCK = re.compile(r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?")
_OFFSET = re.compile(r"\s*(?:[ap]m)?\s*(?:(?:utc|gmt)?\s*([+-])(\d\d?):?(\d\d)?|z|utc|gmt)\s*$")
_AFTERNOON = re.compile(r"(?<![a-z])p\.?m\b|下午|午後|오후")
_MORNING = re.compile(r"(?<![a-z])a\.?m\b|上午|午前|오전")
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})[-./年] ?(\d\d?)[-./月] ?(\d\d?)(?!\d)")
_COMPACT = re.compile(r"(?<!\d)(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d))?(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_DAY_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-./ »]*([^\W\d]{3,})[-./, ]*(\d{4}|\d\d)(?!\d)")
_NAME_DAY = re.compile(r"([^\W\d]{3,})[-. ]*(\d\d?)(?:st|nd|rd|th)?[-, ]+(\d{4}|\d\d)(?!\d)")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_YEARS = range(1970, 2100)


class Dates:
    """Reads the dates of one file.

    ``others`` are the file's other dates, which may show the order of day and month. So may a
    year-first stamp in ``paths``, the names that the instrument gave its folders and files.
    """

    def __init__(self, others: Iterable[str], answers: Mapping[str, str], paths: str = "") -> None:
        found = [match for text in set(others) if (match := _YEAR_LAST.search(text[:100]))]
        orders = {"dmy" for match in found if int(match[1]) > 12}
        orders |= {"mdy" for match in found if int(match[3]) > 12}
        self._order = orders.pop() if len(orders) == 1 else answers.get("dates")
        self._paths = re.sub(r"(?<=\d)[-_.](?=\d\d(?!\d))", "", paths)

    def get(self, text: str, place: Message, skipped: list[Message]) -> datetime | None:
        if not text.strip():
            return None
        try:
            return self._parse(text[:100].casefold().strip(), place)
        except (ValueError, KeyError):
            skipped.append(
                Message(
                    "%(place)s: the date “%(text)s” is unclear and was not taken.",
                    place=place,
                    text=text[:60],
                )
            )
            return None

    def _parse(self, text: str, place: Message) -> datetime:
        if _SERIAL.fullmatch(text):
            return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        text = _COMPACT.sub(
            lambda m: m.expand(r"\1-\2-\3 \4:\5:\6" if m[4] else r"\1-\2-\3"), text, count=1
        )
        hour = minute = second = 0
        zone = None
        if clock := _CLOCK.search(text):
            hour, minute, second = (int(part or 0) for part in clock.groups())
            if _AFTERNOON.search(text):
                hour = hour % 12 + 12
            elif _MORNING.search(text):
                hour %= 12
            if offset := _OFFSET.match(text, clock.end()):
                shift = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
                zone = timezone(-shift if offset[1] == "-" else shift)
            text = f"{text[: clock.start()]} {text[clock.end() :]}"
        year, month, day = self._day(text, place)
        if year not in _YEARS:
            raise ValueError(year)
        return datetime(year, month, day, hour, minute, second, tzinfo=zone)

    def _day(self, text: str, place: Message) -> tuple[int, int, int]:
        if match := _YEAR_FIRST.search(text):
            return int(match[1]), int(match[2]), int(match[3])
        if match := _YEAR_LAST.search(text):
            year, day, month = _year(match[4]), int(match[1]), int(match[3])
            # With points the day comes first everywhere.
            if match[2] != "." and day <= 12 and self._month_first(year, day, month, place):
                day, month = month, day
            return year, month, day
        if (match := _DAY_NAME.search(text)) and match[2][:3] in _MONTH:
            return _year(match[3]), _MONTH[match[2][:3]], int(match[1])
        if match := _NAME_DAY.search(text):
            return _year(match[3]), _MONTH[match[1][:3]], int(match[2])
        raise ValueError(text)

    def _month_first(self, year: int, first: int, second: int, place: Message) -> bool:
        if second > 12 or first == second or not first * second:
            return True
        if self._order in ("dmy", "mdy"):
            return self._order == "mdy"
        as_mdy, as_dmy = (
            bool(re.search(rf"(?<!\d)(19|20)?{year % 100:02}{month:02}{day:02}(?!\d)", self._paths))
            for month, day in ((first, second), (second, first))
        )
        if as_mdy != as_dmy:
            return as_mdy
        if self._order == "omit":
            raise ValueError
        raise Question(
            "dates",
            Message(
                "%(place)s: which comes first in “%(text)s”, the day or the month?",
                place=place,
                text=f"{first:02}/{second:02}/{year}",
            ),
            {
                "dmy": Message("Day %(day)s, month %(month)s", day=first, month=second),
                "mdy": Message("Month %(month)s, day %(day)s", day=second, month=first),
                "omit": Message("Do not take the date from the file"),
            },
        )


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)
