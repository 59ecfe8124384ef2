"""The holds on whatever was measured in a run on a curve. Computed when asked, never stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet

from lims.calibrations.models import Calibration
from lims.core.compiled import by_id, compiled
from lims.core.memory import once_a_page
from lims.lab.models import Profile
from lims.qc import history
from lims.qc.circumstances import Circumstances, circumstances_of, required
from lims.qc.models import Check, Series
from lims.runs.models import Injection, Run
from methods.catalog import OILS
from methods.document import Kind
from methods.qc.holds import Hold, accuracy_holds, column_holds, curve_holds, stability_holds
from methods.text import Message

PENDING = "pending"  # the one hold that nobody can release


class Source(NamedTuple):
    """Where a result's parallels come from."""

    run: int
    calibration: int | None


@dataclass(frozen=True)
class Standing:
    holds: list[Hold]
    gaps: list[Message]  # what is not recorded
    around: Circumstances  # of the run


def holds_on(sources: Iterable[Source]) -> dict[Source, Standing]:
    wanted = frozenset(sources)
    return _standings(wanted) if wanted else {}


@once_a_page
def _standings(wanted: frozenset[Source]) -> dict[Source, Standing]:
    records = _Records(wanted)
    return {source: records.standing(source) for source in wanted}


class _Records:
    """All that bears on some sources, read in a number of queries that does not grow with them."""

    def __init__(self, sources: frozenset[Source]) -> None:
        # First: a run that is evaluated meanwhile then shows as waiting, or by its checks.
        self.unevaluated = _unevaluated_controls()
        self.lab = Profile.get()
        self.curves = by_id(Calibration, (source.calibration for source in sources))
        measured = {source.run for source in sources}
        self.check_runs = _check_runs(set(self.curves), measured)
        self.around = circumstances_of(
            measured.union((row.run_id for row in self.curves.values()), *self.check_runs.values())
        )
        for row in self.curves.values():
            row.run = self.around[row.run_id].run
        days = {self.around[pk].run.day for pk in measured}
        self.stability = history.stability_on(days, self.curves.values())
        self.lapses = history.in_force({self.around[pk].run.station for pk in measured})
        self._shared: dict[tuple[int, int], Standing] = {}

    def standing(self, source: Source) -> Standing:
        row = self.curves[source.calibration] if source.calibration else None
        key = source.run, row.run_id if row else source.run
        if key not in self._shared:  # by all the curves of one run
            self._shared[key] = self._of_runs(*(self.around[pk] for pk in key))
        shared = self._shared[key]
        more = self._of_curve(shared.around.run, row) if row else ()
        return Standing([*shared.holds, *more], shared.gaps, shared.around)

    def _of_runs(self, here: Circumstances, there: Circumstances) -> Standing:
        """Of the run that measured, and of the one that made the curve."""
        run, gaps = here.run, list(here.gaps())
        holds = [
            *self._pending(run, there.run),
            *column_holds(self.lapses[run.station].column, run.day),
            *here.holds(),
            *required(gaps, self.lab, run),
        ]
        if there is not here:
            gaps += (theirs := list(there.solution_gaps()))
            holds += [*there.solution_holds(), *required(theirs, self.lab, there.run)]
        return Standing(holds, [what for _switch, what in gaps], here)

    def _pending(self, run: Run, origin: Run) -> Iterator[Hold]:
        """Its own run, its curve's, and any since then that may bring a curve or a failed check."""
        others = (
            other
            for other in self.unevaluated
            if other.station == run.station and origin.day <= other.day <= run.day
        )
        for each in dict.fromkeys([run, origin, *others]):
            if each.status != Run.Status.EVALUATED:
                cause = Message(
                    "Run %(run)s, which this rests on, awaits evaluation.", run=str(each)
                )
                cure = Message("Wait, or retry the run if it has failed.")
                yield Hold(PENDING, str(each.pk), cause, cure)

    def _of_curve(self, run: Run, row: Calibration) -> Iterator[Hold]:
        if row.method == OILS:
            return
        if curve := row.held_curve:
            yield from curve_holds(curve, str(row.pk))
        yield from stability_holds(self.stability[row.pk], run.day)
        lapses = self.lapses[run.station]
        controls = lapses.accuracy.get(row.analyte, ())
        yield from accuracy_holds(((x, lapses.investigated(x)) for x in controls), run.day)
        # The day's check is worth no more than its solutions. One sound run of them is enough.
        checks = sorted(self.check_runs.get((row.pk, run.day), ())) if run.day != row.day else []
        unfit = [list(self.around[pk].solution_holds()) for pk in checks]
        if unfit and all(unfit):
            yield from unfit[-1]


@compiled
def _passes(curves: set[int], runs: set[int]) -> QuerySet:
    checks = Check.objects.filter(
        calibration__in=curves,
        day__in=Run.objects.filter(pk__in=runs).values("day"),
        series=Series.STABILITY,
        passed=True,
        counts=True,
        replaced=False,
    )
    return checks.order_by().values_list("calibration", "day", "run").distinct()


def _check_runs(curves: set[int], runs: set[int]) -> dict[tuple[int, date], set[int]]:
    """The runs in which these curves passed a check on the days of ``runs``, by curve and day."""
    found = defaultdict(set)
    for curve, day, run in _passes(curves, runs):
        found[curve, day].add(run)
    return found


def _unevaluated_controls() -> list[Run]:
    """Waiting or failed runs that hold, or held before a correction, more than plain samples."""
    if not Run.any_unfinished():
        return []
    controls = Injection.objects.filter(run=OuterRef("pk")).exclude(
        content__kind__in=[Kind.SAMPLE.value, Kind.BLANK.value]
    )
    waiting = Run.unfinished().filter(Exists(controls))
    return list(waiting.only("instrument", "method", "day", "status").order_by())
