"""Codes by the lab's pattern, for samples that come with none."""

from collections.abc import Iterator, Sequence

from lims.core.codes import key_of
from lims.lab.models import Profile, counting_year, spell_number
from lims.samples.models import CodeCounter, Sample

_CHUNK = 500


def give_codes(samples: Sequence[Sample]) -> None:
    """In the registering transaction: if that is undone, so is the count."""
    if not (uncoded := [sample for sample in samples if not sample.code]):
        return
    lab = Profile.get()
    year = lab.today.year
    counters = CodeCounter.objects.select_for_update()
    counter, _created = counters.get_or_create(year=counting_year(lab.sample_codes, year))
    # An old label may still bear a code that was corrected, so none is given out again.
    renamed = Sample.objects.exclude(former_codes=[]).order_by()
    used = {key_of(old) for own in renamed.values_list("former_codes", flat=True) for old in own}
    free = _free_codes(lab.sample_codes, year, counter.last, used | {s.key for s in samples})
    for sample in uncoded:
        counter.last, sample.code = next(free)
        sample.clean()
    counter.save()


def _free_codes(pattern: str, year: int, last: int, used: set[str]) -> Iterator[tuple[int, str]]:
    """A code that only a run has named is taken too: its results are some other sample's."""
    while True:
        codes = {n: spell_number(pattern, n, year) for n in range(last + 1, last + 1 + _CHUNK)}
        stored = Sample.objects.filter(key__in=[key_of(code) for code in codes.values()])
        taken = used.union(stored.values_list("key", flat=True))
        yield from ((n, code) for n, code in codes.items() if key_of(code) not in taken)
        last += _CHUNK
