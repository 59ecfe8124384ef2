"""Stored evaluations, in the shape that ``gostlims evaluate --json`` prints."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from lims.calibrations.models import Calibration, calibrations_of
from lims.charts.models import Note, Point
from lims.charts.overview import open_signals
from lims.core.speech import voice
from lims.drawing.control import MOST_POINTS
from lims.evaluation import upgrade
from lims.protocols.models import Protocol
from lims.qc.models import Check, Investigation, checks_of
from lims.results import worklist
from lims.results.assessing import component_of
from lims.results.gates import Gate, gates
from lims.results.models import Result, results_of
from lims.runs.models import Run
from lims.verification.notes import Notes
from lims.verification.services import notes_of_run
from methods import oils, present
from methods.calibration import Curve
from methods.findings import Finding, notes_among
from methods.text import Voice

Json = dict[str, Any]


def local(moment: datetime | None) -> datetime | None:
    """In the lab's zone, as serializers give every other time."""
    return moment and moment.astimezone(timezone.get_current_timezone())


def calibration(row: Calibration) -> Json:
    record, speaker = row.record, voice()
    if isinstance(record, Curve):
        figures = present.curve_json(record, speaker)
    else:
        figures = (
            oils.ladder_json(record)
            if isinstance(record, oils.Ladder)
            else oils.factor_json(record, speaker)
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
        | present.check_json(row.record, voice())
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


def _hold(hold: Finding, speaker: Voice) -> Json:
    return hold.to_json(speaker) | {"key": hold.key}


def results(ids: Sequence[int]) -> list[Json]:
    rows = Result.objects.select_related("sample").prefetch_related("run").in_bulk(ids)
    ordered = [rows[pk] for pk in ids]
    return _results(ordered, gates(ordered))


def _results(rows: Sequence[Result], gate: dict[int, Gate]) -> list[Json]:
    speaker, in_zone, answers = voice(), cache(local), []
    distinct = {id(each): each for each in gate.values()}  # most results share theirs
    told = {key: _gate(each, speaker) for key, each in distinct.items()}
    for row in rows:
        outcome = row.outcome
        findings = [*gate[row.pk].holds, *notes_among(outcome.findings, outcome.warnings)]
        answer = {
            **_placed(row, in_zone),
            **present.outcome_json(row.sample.code, outcome, speaker),
            **present.findings_json(outcome, findings, speaker),
            "sample_id": row.sample_id,
            **told[id(gate[row.pk])],
            "standing": row.standing,
            "review": row.review,
            "remark": row.remark,
            "reported": row.reported,
        }
        if component := component_of(row.run, row.analyte):
            answer |= oils.range_json(component, outcome)
        answers.append(answer)
    return answers


def notes(found: Notes) -> list[Json]:
    speaker = voice()
    return [
        note.finding.to_json(speaker)
        | {"group": note.finding.rule.group, "results": [*note.results]}
        for note in found
    ]


def _gate(gate: Gate, speaker: Voice) -> Json:
    return {
        "releases": [
            {"key": r.hold, "cause": speaker.say(r.cause), "reason": r.reason}
            for r in gate.releases
        ],
        "not_recorded": [speaker.say(gap) for gap in gate.gaps],
    }


def evaluation(run: Run) -> Json:
    """Empty until the run is evaluated, so that a client never reads a stale figure."""
    done, speaker = run.status == Run.Status.EVALUATED, voice()
    rows = results_of(run) if done else []
    gate = gates(rows)
    results, found = _results(rows, gate), notes_of_run(rows, gate)
    indices = (row.index for row in rows if row.index)
    made, checks = (calibrations_of(run.pk), checks_of(run.pk)) if done else ([], [])

    def of_kind(kind: type) -> list[Json]:
        return [calibration(row) for row in made if isinstance(row.record, kind)]

    return {
        "calibrations": of_kind(Curve),
        "checks": [check(row) for row in checks if not row.record.is_rejected_standard],
        "rejected_standards": [check(row) for row in checks if row.record.is_rejected_standard],
        "results": results,
        "notes": notes(found),
        "notes_digest": found.digest,
        "indices": [oils.index_json(index, speaker) for index in indices],
        "response_factors": of_kind(oils.ResponseFactor),
        "ladder": next(iter(of_kind(oils.Ladder)), None),
        "polarity": [oils.index_json(index, speaker) for index in run.findings.polarity if done],
        "warnings": [speaker.say(warning) for warning in run.findings.warnings if done],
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
    say, in_zone = voice().say, cache(local)
    for point in found:
        point["started_at"], point["check"] = in_zone(point["started_at"]), point.pop("qc_check")
        point["signals"] = point["signals"] and [say(signal) for signal in point["signals"]]
        point["notes"] = notes.get(point["id"], [])
    return found


def work() -> Json:
    speaker, pending = voice(), Check.awaiting_acceptance()
    return {
        "runs": [
            {
                "run": pile.run.pk,
                "to_verify": pile.to_verify,
                "held": pile.held,
                "holds": [_hold(hold, speaker) for hold in pile.holds.values()],
            }
            for pile in worklist.piles()
        ],
        "returned": worklist.returned(),
        "signals": [{"chart": chart, "unanswered": count} for chart, count in open_signals()],
        "investigations": Investigation.objects.filter(closed_at=None).values_list("pk", flat=True),
        "protocols_to_amend": Protocol.to_amend().values_list("pk", flat=True),
        "withdrawn_checks": pending.values_list("pk", flat=True),
        "listed_at_upgrade": upgrade.listed().count(),
    }
