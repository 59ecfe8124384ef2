"""Dates as people type them. The day comes first in every language."""

import re
from datetime import date, datetime

from django.utils import timezone

YEARS = range(1990, 2100)  # any other is a slip, such as 0226 or 2206
_DAYS = (
    r"(\d\d?)[./, ] ?(\d\d?)[./, ] ?(\d{4}|\d\d)",
    r"(\d\d?)-(\d\d?)-(\d{4})",  # not 26-03-03, which may begin with its year
    r"(\d\d)(\d\d)(\d{4}|\d\d)",
)
_CLOCKS = (r"(?:,? (\d\d?)[:.,-](\d\d)(?::(\d\d))?)?", r" (\d\d)(\d\d)(\d\d)?")
_TYPED = [re.compile(rf"{day}(?: ?г\.?)?{clock}", re.ASCII) for day in _DAYS for clock in _CLOCKS]


def parse_moment(text: str) -> datetime | None:
    """Read 3.3.26 9:30, 03032026 0930 or ISO 8601. Naive with no offset; midnight with no time."""
    text = " ".join(text.split())
    for read in (_day_first, datetime.fromisoformat):
        try:
            moment = read(text)
        except ValueError:
            continue
        if moment.year in YEARS:
            return moment
    return None


def parse_day(text: str) -> date | None:
    """As ``parse_moment``, since a spreadsheet's cell may come with a time."""
    moment = parse_moment(text)
    return moment.date() if moment else None


def show_moment(moment: datetime) -> str:
    """To the minute, in the lab's zone."""
    local = timezone.localtime(moment) if timezone.is_aware(moment) else moment
    return f"{local:%d.%m.%Y %H:%M}"


def _day_first(text: str) -> datetime:
    for pattern in _TYPED:
        if found := pattern.fullmatch(text):
            day, month, year, hour, minute, second = (int(part or 0) for part in found.groups())
            if len(found[3]) == 2:
                year = next(full for full in YEARS if full % 100 == year)
            return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001
    raise ValueError(text)
