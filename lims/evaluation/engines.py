"""Calling the engine that a run's method needs, with what it takes from the lab's records."""

from collections import ChainMap, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

from lims.calibrations.ladders import ladder_for
from lims.calibrations.models import LADDER, Calibration, Record
from lims.lab.procedures import CurveProcedure, OilProcedure
from lims.results.earlier_results import EarlierResults
from lims.runs.models import Findings, Injection, Run, before
from methods.common.document import Kind, RunDocument
from methods.common.findings import holds_among
from methods.common.outcome import Outcome
from methods.common.schema import Invalid
from methods.common.text import Message
from methods.curves.calibration import Curve
from methods.curves.engine import Context, evaluate
from methods.curves.quantifier import CurveOrigin
from methods.oils import Index, OilContext, evaluate_oil
from methods.qc.check import Check

_RUNS_WITH_TIMES = 10  # of the day's latest; enough to have each analyte's last standard


@dataclass(frozen=True)
class Evaluated:
    calibrations: Mapping[str, Record]  # made in the run
    used: Collection[str]  # the analytes that were read on one, the run's own or an earlier
    results: Mapping[str, Sequence[Outcome]]
    checks: Sequence[Check]
    findings: Findings
    indices: Sequence[Index] = ()
    valid_months: int | None = None
    checked: Collection[str] = ()  # the analytes whose earlier curve only its checks used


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
) -> Evaluated:
    injections = injections or run.current_injections()
    document = RunDocument.parse(run.as_json(injections))
    stored = {name: row.objection(run) or row.record for name, row in earlier.items()}
    procedure, today = run.procedure, _earlier_that_day(run)
    blank = next((each.blank for each in today if each.blank), None)
    if isinstance(procedure, CurveProcedure):
        context = Context(
            run.pk,
            stored | _with_todays_holds(earlier, stored),
            earlier_results.known(),
            _origins(earlier),
            earlier_results.occasions(),
            dict(ChainMap(*(each.times for each in today))),
            [(i.position, n) for i in injections for n in i.integrated_peaks],
            blank,
        )
        juice = evaluate(document, procedure.method, context)
        return Evaluated(
            juice.calibrations,
            juice.curves,
            juice.results,
            juice.checks,
            Findings(tuple(juice.warnings), times=juice.times, blank=juice.blank),
            valid_months=procedure.method.definition.calibration.valid_months,
            checked=juice.checked,
        )
    assert isinstance(procedure, OilProcedure)
    stored.pop(LADDER, None)
    ladder = ladder_for(run, earlier.get(LADDER))
    oil_context = OilContext(
        run.pk, stored, ladder, earlier_results.known(), earlier_results.occasions(), blank
    )
    oil = evaluate_oil(document, procedure.profile, oil_context)
    made: dict[str, Record] = {**oil.calibrations, **({LADDER: oil.ladder} if oil.ladder else {})}
    findings = Findings(tuple(oil.warnings), tuple(oil.polarity), blank=oil.blank)
    return Evaluated(made, oil.factors, oil.results, oil.checks, findings, oil.indices)


def _earlier_that_day(run: Run) -> list[Findings]:
    """The latest first."""
    earlier = Run.objects.filter(
        before(*run.place, "pk"), **run.instrument_method._asdict(), day=run.day
    )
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
        assert isinstance(origin.procedure, CurveProcedure)
        again = evaluate(RunDocument.parse(origin.as_json()), origin.procedure.method).calibrations
        for name, curve in again.items():
            if isinstance(old := stored.get(name), Curve) and rows[name].run == origin:
                found[name] = replace(old, findings=tuple(holds_among(curve.findings)))
    return found
