from collections.abc import Collection
from datetime import datetime

from django.db.models import Min, Q, QuerySet

from lims.calibrations.models import LADDER, Calibration
from lims.core.queries import last_of_each
from lims.runs.models import InstrumentMethod, Run
from lims.runs.selectors import after, before
from lims.supplies.models import Change
from methods.common.text import Message
from methods.oils import Ladder


def calibrations_of(run: Run) -> QuerySet[Calibration]:
    return run.calibrations.filter(replaced=False)


def latest_before(run: Run) -> dict[str, Calibration]:
    """Each analyte's last accepted curve. A rejected one does not take its place."""
    # A dry run may give a stored run a later time.
    earlier = before(*run.place) & Q(**run.instrument_method._asdict()) & ~Q(run=run.pk)
    return {row.analyte: row for row in _last(earlier)}


def first_after(run: Run, analyte: str) -> Calibration | None:
    usable = Calibration.objects.filter(analyte=analyte, accepted=True, replaced=False)
    later = usable.filter(after(run), **run.instrument_method._asdict())
    return later.order_by("started_at", "run_id").defer("record").first()


def latest_at(
    moment: datetime, pairs: Collection[InstrumentMethod]
) -> dict[InstrumentMethod, dict[str, Calibration]]:
    """The same for a run that would start at this moment, by each instrument and method."""
    found: dict[InstrumentMethod, dict[str, Calibration]] = {pair: {} for pair in pairs}
    instruments, methods = {p.instrument for p in pairs}, {p.method for p in pairs}
    # Narrowed afterwards: with a list in its condition, the walk could not step through the index.
    last = _last(Q(started_at__lte=moment), "instrument_id", "method")
    for row in last.filter(instrument__in=instruments, method__in=methods):
        found.get(row.run.instrument_method, {})[row.analyte] = row
    return found


def _last(among: Q, *keys: str) -> QuerySet[Calibration]:
    usable = Calibration.objects.filter(among, accepted=True, replaced=False)
    last = last_of_each(usable, (*keys, "analyte"), ("started_at", "run_id"))
    return last.select_related("run").order_by("pk")


def runs_resting_on(origin: Run, analytes: set[str]) -> set[int]:
    """The runs after ``origin`` that come before the next curve of one of these analytes."""
    if not analytes:
        return set()
    alike = Q(**origin.instrument_method._asdict())
    later = Calibration.objects.filter(alike, after(origin), accepted=True, replaced=False)
    ends = dict(later.order_by().values_list("analyte").annotate(Min("started_at")))
    runs = Run.objects.filter(alike, after(origin, "pk"))
    if analytes <= ends.keys():
        runs = runs.filter(started_at__lte=max(ends[name] for name in analytes))
    return {
        run_id
        for run_id, started_at, header in runs.values_list("pk", "started_at", "header")
        for name in analytes
        if started_at <= ends.get(name, started_at)
        and (name == LADDER or name in header.get("analytes", [name]))
    }


# Of an oil's profile. The injector, the detector and the recorder move no peak.
_RETENTION_CONDITIONS = ("column", "carrier_gas")


def ladder_for(run: Run, row: Calibration | None) -> Ladder | Message | None:
    """The ladder if it is from the same column and conditions; otherwise why it is of no use."""
    if row is None:
        return None
    if objection := row.objection(run):
        return Message("There are no indices. %(cause)s", cause=objection)
    ours, theirs = _conditions(run), _conditions(row.run)
    changes = Change.objects.filter(
        instrument=run.instrument_id,
        kind__in=(Change.Kind.MOBILE_PHASE, Change.Kind.INSTRUMENT),
        at__gt=row.started_at,
        at__lte=run.started_at,
    )
    if any(ours[key] != theirs[key] for key in ours.keys() & theirs.keys()) or changes.exists():
        return Message("There are no indices: the stored alkanes were run in other conditions.")
    ladder: Ladder = row.record
    return ladder


def _conditions(run: Run) -> dict[str, str]:
    """Those that are stated."""
    profile = run.rules.get("profile", {}).get("conditions", {})
    stated = {key: run.header.get(key) for key in ("programme", "ramp_end", "phase")}
    stated |= {f"profile {key}": profile.get(key) for key in _RETENTION_CONDITIONS}
    stated |= {key: run.conditions.get(key) for key in ("flow", "temperature")}
    return {key: value for key, value in stated.items() if value}
