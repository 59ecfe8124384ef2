"""Protocol numbers by the lab's pattern: unique, and without gaps."""

from datetime import datetime
from re import Match

from lims.lab.models import NUMBER_PARTS, Profile
from lims.protocols.models import Counter, Protocol


def take_number(moment: datetime) -> str:
    """In the issuing transaction: if that is undone, so is the count."""
    lab = Profile.get()
    year = lab.day_of(moment).year
    restarts = not {"year", "yy"}.isdisjoint(NUMBER_PARTS.findall(lab.numbering))
    counters = Counter.objects.select_for_update()
    counter, _created = counters.get_or_create(year=year if restarts else 0)
    if lab.first_number and (not restarts or lab.first_number_year == year):
        counter.last = max(counter.last, lab.first_number - 1)
    while True:
        counter.last += 1
        number = _spelled(lab.numbering, counter.last, year)
        # A changed pattern may give a number that an earlier one gave.
        if not Protocol.objects.filter(number=number).exists():
            counter.save()
            return number


def _spelled(pattern: str, count: int, year: int) -> str:
    years = {"year": str(year), "yy": f"{year % 100:02}"}

    def part(match: Match[str]) -> str:
        return years.get(match[1]) or f"{count:0{len(match[1])}}"

    return NUMBER_PARTS.sub(part, pattern)
