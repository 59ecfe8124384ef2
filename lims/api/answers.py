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
from lims.core.compiled import by_id, compiled
from lims.core.fields import thaw
from lims.core.speech import voice
from lims.drawing.control import MOST_POINTS
from lims.protocols.models import Protocol
from lims.qc.models import Check, Investigation, checks_of
from lims.results import worklist
from lims.results.assessing import component_of
from lims.results.gates import GATE_FIELDS, Gate, gates
from lims.results.models import Result
from lims.runs.models import Run
from methods import oils, present
from methods.calibration import Curve
from methods.catalog import OILS
from methods.qc.holds import Hold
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
    return _placed(row) | present.check_json(row.record, voice())


def _placed(row: Calibration | Check | Result, in_zone: Callable = local) -> Json:
    return {
        "id": row.pk,
        "run": row.run_id,
        "method": row.method,
        "started_at": in_zone(row.started_at),
        "replaced": row.replaced,
    }


def _hold(hold: Hold, speaker: Voice) -> Json:
    return hold.to_json(speaker) | {"key": hold.key}


def _light(rows: QuerySet[Result]) -> QuerySet:
    """Hundreds of models would take a fifth of the answer's time."""
    shown = ("started_at", "replaced", "analyte", "outcome", "index", "standing", "review")
    more = ("run_id", "sample__code", "remark", "reported")
    return rows.order_by().values_list(*GATE_FIELDS, *shown, *more, named=True)


@compiled
def _of_run(run: int) -> QuerySet:
    return _light(Result.objects.filter(run=run, replaced=False)).order_by("pk")


def results(ids: Sequence[int]) -> list[Json]:
    rows = {row.pk: row for row in _light(Result.objects.filter(pk__in=ids))}
    return _results([rows[pk] for pk in ids])


def _results(rows: Sequence[Any]) -> list[Json]:
    gate, speaker, in_zone, answers = gates(rows), voice(), cache(local), []
    oil_runs = by_id(Run, (row.run_id for row in rows if row.method == OILS))
    distinct = {id(each): each for each in gate.values()}  # most results share theirs
    told = {key: _gate(each, speaker) for key, each in distinct.items()}
    for row in rows:
        outcome = thaw("methods.outcome.Outcome", row.outcome)
        answer = {
            **_placed(row, in_zone),
            **present.outcome_json(row.sample__code, outcome, speaker),
            "sample_id": row.sample_id,
            **told[id(gate[row.pk])],
            "standing": row.standing,
            "review": row.review,
            "remark": row.remark,
            "reported": row.reported,
        }
        if (run := oil_runs.get(row.run_id)) and (component := component_of(run, row.analyte)):
            answer |= oils.range_json(component, outcome)
        answers.append(answer)
    return answers


def _gate(gate: Gate, speaker: Voice) -> Json:
    return {
        "holds": [_hold(hold, speaker) for hold in gate.holds],
        "releases": [
            {"key": r.hold, "cause": speaker.say(r.cause), "reason": r.reason}
            for r in gate.releases
        ],
        "not_recorded": [speaker.say(gap) for gap in gate.gaps],
    }


def evaluation(run: Run) -> Json:
    """Empty until the run is evaluated, so that a client never reads a stale figure."""
    done, speaker = run.status == Run.Status.EVALUATED, voice()
    rows = _of_run(run.pk) if done else []
    rows.sort(key=lambda row: (row.sample_id, run.applied.place_of(row.analyte)))
    indices = (thaw("methods.oils.Index", row.index) for row in rows if row.index)
    made = calibrations_of(run.pk) if done else []

    def of_kind(kind: type) -> list[Json]:
        return [calibration(row) for row in made if isinstance(row.record, kind)]

    return {
        "calibrations": of_kind(Curve),
        "checks": [check(row) for row in checks_of(run.pk)] if done else [],
        "results": _results(rows),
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
    speaker = voice()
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
    }
