"""The holds on whatever was measured in a run on a curve. Computed when asked, never stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from lims.calibrations.models import Calibration
from lims.core.memory import once_a_page
from lims.lab.models import Profile
from lims.qc import history
from lims.qc.circumstances import Circumstances, circumstances_of, required
from lims.qc.models import Check, Series
from lims.runs.models import Injection, Run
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
        self.curves = Calibration.objects.in_bulk({s.calibration for s in sources} - {None})
        measured = {source.run for source in sources}
        self.check_runs = _check_runs(self.curves, measured)
        self.around = circumstances_of(
            measured.union((row.run_id for row in self.curves.values()), *self.check_runs.values())
        )
        for row in self.curves.values():
            row.run = self.around[row.run_id].run
        self.stability = history.stability(self.curves.values())
        self.lapses = history.in_force({self.around[pk].run.station for pk in measured})

    def standing(self, source: Source) -> Standing:
        here, row = self.around[source.run], self.curves.get(source.calibration)
        run, gaps = here.run, list(here.gaps())
        holds = [
            *self._pending(run, row),
            *column_holds(self.lapses[run.station].column, run.day),
            *here.holds(),
            *required(gaps, self.lab, run),
        ]
        if row and row.run_id != run.pk:
            there = self.around[row.run_id]
            gaps += (theirs := list(there.solution_gaps()))
            holds += [*there.solution_holds(), *required(theirs, self.lab, there.run)]
        if row:
            holds += self._of_curve(run, row)
        return Standing(holds, [what for _switch, what in gaps], here)

    def _pending(self, run: Run, row: Calibration | None) -> Iterator[Hold]:
        """Its own run, its curve's, and any since then that may bring a curve or a failed check."""
        origin = self.around[row.run_id].run if row else run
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
        if row.curve is None:
            return
        yield from curve_holds(row.curve, str(row.pk))
        yield from stability_holds(self.stability[row.pk], run.day)
        lapses = self.lapses[run.station]
        controls = lapses.accuracy.get(row.analyte, ())
        yield from accuracy_holds(((x, lapses.investigated(x)) for x in controls), run.day)
        # The day's check is worth no more than its solutions. One sound run of them is enough.
        checks = sorted(self.check_runs.get((row.pk, run.day), ()))
        unfit = [list(self.around[pk].solution_holds()) for pk in checks]
        if unfit and all(unfit) and run.day != row.day:
            yield from unfit[-1]


def _check_runs(curves: Iterable[int], runs: set[int]) -> dict[tuple[int, date], set[int]]:
    """The runs in which these curves passed a check on the days of ``runs``, by curve and day."""
    checks = Check.objects.filter(
        calibration__in=list(curves),
        day__in=Run.objects.filter(pk__in=runs).values("day"),
        series=Series.STABILITY,
        passed=True,
        counts=True,
        replaced=False,
    )
    found = defaultdict(set)
    for curve, day, run in checks.order_by().values_list("calibration", "day", "run").distinct():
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
