"""Protocol numbers by the lab's pattern: unique, and without gaps."""

from datetime import datetime

from lims.lab.models import Profile, counting_year, spell_number
from lims.protocols.models import Counter, Protocol


def take_number(moment: datetime) -> str:
    """In the issuing transaction: if that is undone, so is the count."""
    counter = lock_counter(moment)
    counter.last, number = next_number(moment)
    counter.save()
    return number


def lock_counter(moment: datetime) -> Counter:
    lab = Profile.get()
    year = counting_year(lab.numbering, lab.day_of(moment).year)
    return Counter.objects.select_for_update().get_or_create(year=year)[0]


def next_number(moment: datetime) -> tuple[int, str]:
    """The next count, and the number that it gives."""
    lab = Profile.get()
    year = counting_year(lab.numbering, lab.day_of(moment).year)
    count = Counter.objects.filter(year=year).values_list("last", flat=True).first() or 0
    if lab.first_number and year in (0, lab.first_number_year):
        count = max(count, lab.first_number - 1)
    while True:
        count += 1
        number = spell_number(lab.numbering, count, lab.day_of(moment).year)
        # A changed pattern may give a number that an earlier one gave.
        if not Protocol.objects.filter(number=number).exists():
            return count, number
