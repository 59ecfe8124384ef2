"""Protocol numbers by the lab's pattern: unique, and without gaps."""

from datetime import datetime
from re import Match

from lims.lab.models import NUMBER_PARTS, Profile
from lims.protocols.models import Counter, Protocol


def take_number(moment: datetime) -> str:
    """In the issuing transaction: if that is undone, so is the count."""
    counter = lock_counter(moment)
    counter.last, number = next_number(moment)
    counter.save()
    return number


def lock_counter(moment: datetime) -> Counter:
    year = _counted_year(Profile.get(), moment)
    return Counter.objects.select_for_update().get_or_create(year=year)[0]


def next_number(moment: datetime) -> tuple[int, str]:
    """The next count, and the number that it gives."""
    lab = Profile.get()
    year = _counted_year(lab, moment)
    count = Counter.objects.filter(year=year).values_list("last", flat=True).first() or 0
    if lab.first_number and year in (0, lab.first_number_year):
        count = max(count, lab.first_number - 1)
    while True:
        count += 1
        number = _spelled(lab.numbering, count, lab.day_of(moment).year)
        # A changed pattern may give a number that an earlier one gave.
        if not Protocol.objects.filter(number=number).exists():
            return count, number


def _counted_year(lab: Profile, moment: datetime) -> int:
    """0 where numbers never restart."""
    restarts = not {"year", "yy"}.isdisjoint(NUMBER_PARTS.findall(lab.numbering))
    return lab.day_of(moment).year if restarts else 0


def _spelled(pattern: str, count: int, year: int) -> str:
    years = {"year": str(year), "yy": f"{year % 100:02}"}

    def part(match: Match[str]) -> str:
        return years.get(match[1]) or f"{count:0{len(match[1])}}"

    return NUMBER_PARTS.sub(part, pattern)
