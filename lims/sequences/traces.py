"""The trace behind a stored injection, read again from its original file."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from lims import formats
from lims.core.errors import Refused
from lims.runs.models import Injection
from lims.sequences.entries import figures_of, limits_of, read_upload
from lims.sequences.models import Upload


def traces_of(injections: Sequence[Injection]) -> dict[int, formats.Trace]:
    """By the injection's id, for those that have one."""
    origins = {i.pk: o for i in injections for o in reversed(i.origins) if o["trace"]}
    uploads = Upload.objects.in_bulk({origin["upload"] for origin in origins.values()})
    readings = {pk: read_upload(upload) for pk, upload in uploads.items()}
    traces = {
        pk: readings[origin["upload"]][origin["reading"]][1].injections[origin["index"]].trace
        for pk, origin in origins.items()
    }
    return {pk: trace for pk, trace in traces.items() if trace is not None}


def reintegrate(
    injection: Injection, mark: dict[str, Any], start: Decimal, end: Decimal
) -> tuple[dict[str, str], dict[str, Any]]:
    """A peak's figures and limits once the analyst has moved them. Raises ``Unreadable``."""
    from lims.formats.integration.areas import integrate_between  # scipy costs seconds at start-up

    trace = traces_of([injection]).get(injection.pk)
    if trace is None:
        raise Refused(_("This injection's file has no trace to integrate."))
    peak = integrate_between(trace, start, end, _shared_baseline(injection, mark, start, end))
    return figures_of(peak), limits_of(peak) | {"integrated": True}


def _shared_baseline(
    injection: Injection, mark: dict[str, Any], start: Decimal, end: Decimal
) -> tuple[float, float] | None:
    """A fused peak keeps the baseline that it shares with its neighbour; only the drop moves."""
    if not mark.get("baseline"):
        return None
    others = [other for other in injection.marks if other is not mark and "start" in other]
    if not any(mark["start"] == o["end"] or mark["end"] == o["start"] for o in others):
        return None
    first, last = mark["baseline"]
    slope = (last - first) / (mark["end"] - mark["start"])
    left, right = (first + slope * (float(time) - mark["start"]) for time in (start, end))
    return left, right
