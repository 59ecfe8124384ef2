"""Stored evaluations, in the shape that ``gostlims evaluate --json`` prints."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import Count, QuerySet
from django.utils import timezone

from lims.calibrations.models import Calibration
from lims.charts.models import Point
from lims.core.fields import thaw
from lims.core.speech import voice
from lims.protocols.models import Protocol
from lims.qc.models import Check, Investigation
from lims.results import worklist
from lims.results.assessing import component_of
from lims.results.gates import GATE_FIELDS, gates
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


def _placed(row: Calibration | Check | Result) -> Json:
    return {
        "id": row.pk,
        "run": row.run_id,
        "method": row.method,
        "started_at": local(row.started_at),
        "replaced": row.replaced,
    }


def _hold(hold: Hold, speaker: Voice) -> Json:
    return hold.to_json(speaker) | {"key": hold.key}


def _light(rows: QuerySet[Result]) -> list[Any]:
    """Hundreds of models would take a fifth of the answer's time."""
    shown = ("started_at", "replaced", "analyte", "outcome", "index", "standing", "review")
    more = ("run_id", "sample__code", "remark", "reported")
    return list(rows.values_list(*GATE_FIELDS, *shown, *more, named=True))


def results(ids: Sequence[int]) -> list[Json]:
    rows = {row.pk: row for row in _light(Result.objects.filter(pk__in=ids))}
    return _results([rows[pk] for pk in ids])


def _results(rows: Sequence[Any]) -> list[Json]:
    gate, speaker, answers = gates(rows), voice(), []
    oil_runs = Run.objects.in_bulk({row.run_id for row in rows if row.method == OILS})
    for row in rows:
        outcome, held = thaw("methods.outcome.Outcome", row.outcome), gate[row.pk]
        answer = _placed(row) | present.outcome_json(row.sample__code, outcome, speaker)
        if (run := oil_runs.get(row.run_id)) and (component := component_of(run, row.analyte)):
            answer |= oils.range_json(component, outcome)
        answer |= {
            "sample_id": row.sample_id,
            "holds": [_hold(hold, speaker) for hold in held.holds],
            "releases": [
                {"key": r.hold, "cause": speaker.say(r.cause), "reason": r.reason}
                for r in held.releases
            ],
            "not_recorded": [speaker.say(gap) for gap in held.gaps],
            "standing": row.standing,
            "review": row.review,
            "remark": row.remark,
            "reported": row.reported,
        }
        answers.append(answer)
    return answers


def evaluation(run: Run) -> Json:
    """Empty until the run is evaluated, so that a client never reads a stale figure."""
    done, speaker = run.status == Run.Status.EVALUATED, voice()
    rows = _light(run.results.filter(replaced=False)) if done else []
    rows.sort(key=lambda row: (row.sample_id, run.applied.place_of(row.analyte)))
    indices = (thaw("methods.oils.Index", row.index) for row in rows if row.index)
    made = list(run.calibrations.filter(replaced=False)) if done else []

    def of_kind(kind: type) -> list[Json]:
        return [calibration(row) for row in made if isinstance(row.record, kind)]

    return {
        "calibrations": of_kind(Curve),
        "checks": [check(row) for row in run.checks.filter(replaced=False)] if done else [],
        "results": _results(rows),
        "indices": [oils.index_json(index, speaker) for index in indices],
        "response_factors": of_kind(oils.ResponseFactor),
        "ladder": next(iter(of_kind(oils.Ladder)), None),
        "polarity": [oils.index_json(index, speaker) for index in run.findings.polarity if done],
        "warnings": [speaker.say(warning) for warning in run.findings.warnings if done],
    }


def work() -> Json:
    speaker = voice()
    signals = Point.with_open_signals().order_by("chart").values("chart")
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
        "returned": list(worklist.returned()),
        "signals": list(signals.annotate(unanswered=Count("pk"))),
        "investigations": Investigation.objects.filter(closed_at=None).values_list("pk", flat=True),
        "protocols_to_amend": Protocol.to_amend().values_list("pk", flat=True),
    }
