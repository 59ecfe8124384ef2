"""Calling a run's engine with what it takes from the lab's records."""

from collections import ChainMap, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import chain
from typing import Any

from lims.calibrations.models import LADDER, Calibration, Record
from lims.calibrations.selectors import first_after, ladder_for
from lims.results.earlier_results import EarlierResults
from lims.runs.models import Findings, Injection, Run
from lims.runs.selectors import before
from methods.common.document import Kind, RunDocument
from methods.common.evaluation import Context, Evaluation
from methods.common.findings import holds_among
from methods.common.outcome import Outcome, Status
from methods.common.schema import Invalid
from methods.common.text import Message
from methods.curves.calibration import Curve
from methods.curves.determination import before_curve
from methods.curves.quantifier import CurveOrigin
from methods.qc.check import Check

_RUNS_WITH_TIMES = 10  # of the day's latest; enough to have each analyte's last standard


def excluded_checks(
    run: Run, earlier: Mapping[str, Calibration], earlier_results: EarlierResults
) -> Sequence[Check]:
    """The run's checks as they would be had none been excluded. Empty if none was."""
    injections = run.current_injections()
    of_checks = [i for i in injections if i.content["kind"] not in (Kind.SAMPLE, Kind.CALIBRATION)]
    if not [each.content.pop("excluded") for each in of_checks if each.content.get("excluded")]:
        return ()
    try:
        run.procedure.read(run.as_json(injections))
    except Invalid:  # what is excluded need not be complete
        return ()
    return evaluate_with_records(run, earlier, earlier_results, injections).checks


def evaluate_with_records(
    run: Run,
    earlier: Mapping[str, Calibration],
    earlier_results: EarlierResults,
    injections: list[Injection] | None = None,
    document: RunDocument | None = None,
) -> Evaluation:
    """``document`` is that of the ``injections``, where the caller has parsed it already."""
    injections = run.current_injections() if injections is None else injections
    document = document or RunDocument.parse(run.as_json(injections))
    stored = {name: row.objection(run) or row.record for name, row in earlier.items()}
    stored.pop(LADDER, None)
    today = _earlier_that_day(run)
    context: Context[Any] = Context(
        run=run.pk,
        calibrations=stored | _with_todays_holds(earlier, stored),
        ladder=ladder_for(run, earlier.get(LADDER)),
        origins=_origins(earlier),
        samples=earlier_results.known(),
        occasions=earlier_results.occasions(),
        times=ChainMap(*(each.times for each in today)),
        blank=next((each.blank for each in today if each.blank), None),
        integrated=[(i.position, n) for i in injections for n in i.integrated_peaks],
    )
    return _with_later_curves(run, run.procedure.evaluate(document, context), earlier)


def _with_later_curves(run: Run, found: Evaluation, earlier: Collection[str]) -> Evaluation:
    """Where the instrument's first curve is later than the run, the run's date is the suspect."""
    outcomes = chain(*found.results.values())
    lacking = {each.analyte for each in outcomes if each.status == Status.NO_CALIBRATION}
    lacking -= {*earlier, *found.calibrations}
    later = {name: row for name in lacking if (row := first_after(run, name))}

    def told(outcome: Outcome) -> Outcome:
        row = later.get(outcome.analyte) if outcome.status == Status.NO_CALIBRATION else None
        return before_curve(outcome, row.day, row.run_id) if row else outcome

    results = {code: list(map(told, own)) for code, own in found.results.items()}
    return replace(found, results=results)


def _earlier_that_day(run: Run) -> list[Findings]:
    """The latest first."""
    that_day = Run.objects.filter(**run.instrument_method._asdict(), day=run.day)
    earlier = that_day.filter(before(*run.place, "pk")).exclude(pk=run.pk)
    timed = earlier.filter(started_at__gt=run.started_at - timedelta(days=2)).exclude(findings="{}")
    return [other.findings for other in timed.only("findings")[:_RUNS_WITH_TIMES]]


def _origins(curves: Mapping[str, Calibration]) -> dict[str, CurveOrigin]:
    """Which program integrated each curve's standards is in the marks of their peaks."""
    imported = Injection.objects.filter(
        run__in={row.run_id for row in curves.values()},
        is_current=True,
        content__kind=Kind.CALIBRATION.value,
    ).exclude(marks=[])
    integrated = defaultdict(set)
    for injection in imported:
        peaks = injection.content["peaks"]
        for index, peak in enumerate(peaks):
            own = (injection.run_id, injection.position, Decimal(peak["area"]))
            integrated[own].add(index in injection.integrated_peaks)

    def origin(row: Calibration) -> CurveOrigin:
        levels = row.curve.levels if row.curve and integrated else ()
        points = (p for x in levels for p in zip(x.injections, x.areas, strict=True))
        kinds = {kind for p in points for kind in integrated.get((row.run_id, *p), [False])}
        return CurveOrigin(row.run_id, frozenset(kinds or [False]))

    return {name: origin(row) for name, row in curves.items()}


def _with_todays_holds(
    rows: Mapping[str, Calibration], stored: Mapping[str, Record | Message]
) -> dict[str, Curve]:
    """Curves that version 0.1.0 made, with the holds that today's rules find in their standards."""
    found: dict[str, Curve] = {}
    for origin in {row.run for row in rows.values() if row.run.edition != Run.Edition.PRESENT}:
        again = origin.procedure.evaluate(RunDocument.parse(origin.as_json())).calibrations
        for name, curve in again.items():
            if isinstance(old := stored.get(name), Curve) and rows[name].run == origin:
                found[name] = replace(old, findings=tuple(holds_among(curve.findings)))
    return found
