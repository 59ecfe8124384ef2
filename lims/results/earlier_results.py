"""What earlier runs have given for a run's samples, since their last retest."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from lims.lab.models import Profile
from lims.results.gates import gates
from lims.results.identity import ProtocolDates
from lims.results.models import Result, Retest
from lims.runs.models import Run
from lims.runs.selectors import before
from lims.samples.models import Order, Sample
from methods.common.findings import Cure
from methods.common.history import KnownSample, Occasion
from methods.common.outcome import Status
from methods.common.parallels import Parallel

Key = tuple[int, str]  # sample id, analyte
_ONLY_BY_MEASURING = (Cure.REMEASURE, Cure.RECALIBRATE, Cure.CONFIRM)


class EarlierResults:
    def __init__(self, run: Run, samples: Sequence[Sample]) -> None:
        self.run, self.samples, self.lab = run, samples, Profile.get()
        self.retests: dict[Key, list[Retest]] = defaultdict(list)
        for retest in Retest.objects.filter(sample__in=samples, method=run.method).order_by("pk"):
            self.retests[retest.sample_id, retest.analyte].append(retest)
        rows = Result.objects.filter(
            before(*run.place), sample__in=samples, method=run.method, replaced=False
        )
        self.rows: dict[Key, list[Result]] = defaultdict(list)
        for row in rows.exclude(run=run.pk).order_by("started_at", "run_id"):
            if row.attempt == self.attempt(row.sample_id, row.analyte):
                self.rows[row.sample_id, row.analyte].append(row)

    def attempt(self, sample: int, quantity: str) -> int:
        """The number of the last retest that takes this run, or 0."""
        retests = self.retests.get((sample, self.run.procedure.source_of(quantity)), ())
        taking = (n for n, retest in enumerate(retests, 1) if retest.takes(self.run, self.lab))
        return max(taking, default=0)

    def occasions(self) -> dict[int | None, Occasion]:
        ids = {row.run_id for rows in self.rows.values() for row in rows}
        runs = [self.run, *Run.objects.filter(pk__in=ids).only("instrument", "started_at")]
        return {run.pk: Occasion(run.instrument_id, run.started_at) for run in runs}

    def known(self) -> dict[str, KnownSample]:
        """By code."""
        run = self.run
        orders = Order.objects.filter(sample__in=self.samples, method=run.method)
        ordered = dict(orders.values_list("sample", "analytes"))
        earlier: dict[int, dict[str, list[Parallel]]] = defaultdict(dict)
        own = self._own_rows()
        for key, rows in self.rows.items():
            earlier[key[0]][key[1]] = _parallels(rows, own.get(key))
        held, issues = self.held, ProtocolDates(list(earlier))
        return {
            sample.code: KnownSample(
                tuple(ordered.get(sample.pk, ())),
                sample.density,
                earlier.get(sample.pk, {}),
                held[sample.pk],
                is_closed=bool(issues.long_before(sample.pk, run.started_at, run)),
            )
            for sample in self.samples
        }

    def _own_rows(self) -> dict[Key, Result]:
        """From this run's last evaluation, where somebody has verified them."""
        rows = self.run.results.filter(
            replaced=False, review=Result.Review.VERIFIED, sample__in={key[0] for key in self.rows}
        )
        return {(row.sample_id, row.analyte): row for row in rows}

    def is_outdated(self) -> bool:
        """Whether the checks that this run has just stored change what is held before it."""
        return self._held() != {pk: own for pk, own in self.held.items() if own}

    @cached_property
    def held(self) -> dict[int, dict[str, bool]]:
        return self._held()

    def _held(self) -> dict[int, dict[str, bool]]:
        """See ``KnownSample.held``. A solution above the curve still bounds the next dilution."""
        decided = ([row for row in rows if row.decisive] for rows in self.rows.values())
        last = [rows[-1] for rows in decided if rows and rows[-1].status != Status.DILUTE]
        found, held = gates(last), defaultdict[int, dict[str, bool]](dict)
        for row in last:
            if cures := [hold.cure for hold in found[row.pk].holds if hold.rule.remeasurable]:
                held[row.sample_id][row.analyte] = any(c in _ONLY_BY_MEASURING for c in cures)
        return held


def _parallels(rows: Sequence[Result], own: Result | None) -> list[Parallel]:
    """What a verified result has set aside stays so, even if its hold is lifted afterwards."""
    outcomes = [row.outcome for row in (*rows, *filter(None, [own]))]
    set_aside = {p.run for outcome in outcomes for p in outcome.parallels if p.set_aside}
    return [
        replace(parallel, set_aside=True) if parallel.run in set_aside else parallel
        for row in rows
        for parallel in row.outcome.parallels
        if parallel.run == row.run_id
    ]
