"""Stored evaluations, in the shape that ``gostlims evaluate --json`` prints."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from lims.calibrations.models import Calibration
from lims.calibrations.selectors import calibrations_of
from lims.charts.models import Note, Point
from lims.charts.selectors import open_signals
from lims.core.i18n import get_translator
from lims.drawing.control import MOST_POINTS
from lims.evaluation.selectors import upgrade_findings
from lims.protocols.models import Protocol
from lims.qc.models import Check, Investigation
from lims.qc.selectors import checks_of
from lims.results import selectors
from lims.results.gates import Gate, gates
from lims.results.models import Result
from lims.results.selectors import results_of
from lims.runs.models import Run
from lims.verification.notes import Notes
from lims.verification.services import notes_of_run
from methods import oils, serialization
from methods.common.findings import Finding, notes_among
from methods.common.text import Translator
from methods.curves.calibration import Curve
from methods.serialization import range_json

Json = dict[str, Any]


def local(moment: datetime | None) -> datetime | None:
    """In the lab's zone, as serializers give every other time."""
    return moment and moment.astimezone(timezone.get_current_timezone())


def calibration(row: Calibration) -> Json:
    record, translator = row.record, get_translator()
    if isinstance(record, Curve):
        figures = serialization.curve_json(record, translator)
    else:
        figures = (
            oils.ladder_json(record)
            if isinstance(record, oils.Ladder)
            else oils.factor_json(record, translator)
        )
    state = {
        "valid_until": row.valid_until,
        "retired_at": local(row.retired_at),
        "failed_in": row.failed_in_id,
    }
    return _placed(row) | figures | state


def check(row: Check) -> Json:
    return (
        _placed(row)
        | serialization.check_json(row.record, get_translator())
        | {"withdrawal": row.withdrawal or None}
    )


def _placed(row: Calibration | Check | Result, in_zone: Callable = local) -> Json:
    return {
        "id": row.pk,
        "run": row.run_id,
        "method": row.method,
        "started_at": in_zone(row.started_at),
        "replaced": row.replaced,
    }


def _hold(hold: Finding, translator: Translator) -> Json:
    return hold.to_json(translator) | {"key": hold.key}


def results(ids: Sequence[int]) -> list[Json]:
    rows = Result.objects.select_related("sample").prefetch_related("run").in_bulk(ids)
    ordered = [rows[pk] for pk in ids]
    return _results(ordered, gates(ordered))


def _results(rows: Sequence[Result], gate: dict[int, Gate]) -> list[Json]:
    translator, in_zone, answers = get_translator(), cache(local), []
    distinct = {id(each): each for each in gate.values()}  # most results share theirs
    told = {key: _gate(each, translator) for key, each in distinct.items()}
    for row in rows:
        outcome = row.outcome
        findings = [*gate[row.pk].holds, *notes_among(outcome.findings, outcome.warnings)]
        answer = {
            **_placed(row, in_zone),
            **serialization.outcome_json(row.sample.code, outcome, translator),
            **serialization.findings_json(outcome, findings, translator),
            "sample_id": row.sample_id,
            **told[id(gate[row.pk])],
            "standing": row.standing,
            "review": row.review,
            "remark": row.remark,
            "reported": row.reported,
        }
        if component := row.run.procedure.component(row.analyte):
            answer |= range_json(component, outcome)
        answers.append(answer)
    return answers


def notes(found: Notes) -> list[Json]:
    translator = get_translator()
    return [
        note.finding.to_json(translator)
        | {"group": note.finding.rule.group, "results": [*note.results]}
        for note in found
    ]


def _gate(gate: Gate, translator: Translator) -> Json:
    return {
        "releases": [
            {"key": r.hold, "cause": translator.translate(r.cause), "reason": r.reason}
            for r in gate.releases
        ],
        "not_recorded": [translator.translate(gap) for gap in gate.gaps],
    }


def evaluation(run: Run) -> Json:
    """Empty until the run is evaluated, so that a client never reads a stale figure."""
    done, translator = run.status == Run.Status.EVALUATED, get_translator()
    rows = results_of(run) if done else []
    gate = gates(rows)
    results, found = _results(rows, gate), notes_of_run(rows, gate)
    indices = (row.index for row in rows if row.index)
    made, checks = (calibrations_of(run), checks_of(run.pk)) if done else ([], [])

    def of_kind(kind: type) -> list[Json]:
        return [calibration(row) for row in made if isinstance(row.record, kind)]

    return {
        "calibrations": of_kind(Curve),
        "checks": [check(row) for row in checks if not row.record.is_rejected_standard],
        "rejected_standards": [check(row) for row in checks if row.record.is_rejected_standard],
        "results": results,
        "notes": notes(found),
        "notes_digest": found.digest,
        "indices": [oils.index_json(index, translator) for index in indices],
        "response_factors": of_kind(oils.ResponseFactor),
        "ladder": next(iter(of_kind(oils.Ladder)), None),
        "polarity": [oils.index_json(index, translator) for index in run.findings.polarity if done],
        "warnings": [translator.translate(warning) for warning in run.findings.warnings if done],
    }


def points(rows: QuerySet[Point]) -> list[Json]:
    """The last ones. Not by a serializer, which is slow over thousands."""
    shown = ("id", "run", "started_at", "result", "qc_check", "label", "lot", "level", "value")
    more = ("centre", "scale", "sums", "starts_segment", "excluded", "signals", "noted")
    found: list[Any] = list(rows.reverse().values(*shown, *more)[:MOST_POINTS])[::-1]
    notes = defaultdict(list)
    written = Note.objects.filter(point__in=[point["id"] for point in found if point.pop("noted")])
    for point, text in written.order_by("pk").values_list("point", "text"):
        notes[point].append(text)
    translate, in_zone = get_translator().translate, cache(local)
    for point in found:
        point["started_at"], point["check"] = in_zone(point["started_at"]), point.pop("qc_check")
        point["signals"] = point["signals"] and [translate(signal) for signal in point["signals"]]
        point["notes"] = notes.get(point["id"], [])
    return found


def work() -> Json:
    translator, pending = get_translator(), Check.awaiting_acceptance()
    return {
        "runs": [
            {
                "run": row.run.pk,
                "to_verify": row.to_verify,
                "held": row.held,
                "holds": [_hold(hold, translator) for hold in row.holds.values()],
            }
            for row in selectors.worklist()
        ],
        "returned": list(selectors.returned()),
        "signals": [{"chart": chart, "unanswered": count} for chart, count in open_signals()],
        "investigations": Investigation.objects.filter(closed_at=None).values_list("pk", flat=True),
        "protocols_to_amend": Protocol.to_amend().values_list("pk", flat=True),
        "withdrawn_checks": pending.values_list("pk", flat=True),
        "listed_at_upgrade": upgrade_findings().count(),
    }
