"""The trace behind an injection, read again from its original file."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from lims import formats
from lims.core.errors import Refused
from lims.core.models import Blob
from lims.formats.batch import read_member
from lims.runs.models import Injection
from lims.sequences.entries import figures_of, limits_of, read_upload
from lims.sequences.models import SourceFile, Upload

Span = tuple[Decimal, Decimal]  # minutes
Mark = dict[str, Any]


def trace_at(origin: Mapping[str, Any]) -> formats.Trace | None:
    """Only its own file is read, so the size of the upload does not matter."""
    if not origin["trace"]:
        return None
    upload, name = Upload.objects.get(pk=origin["upload"]), origin["file"]
    files = list(upload.files.filter(name=name.partition("/")[0]))
    if len(files) > 1:  # of one name, so only their order tells them apart
        reading: formats.Reading | None = read_upload(upload)[origin["reading"]][1]
    else:
        reading = _read_alone(files[0], name, upload.answers)
    return reading.injections[int(origin["index"])].trace if reading else None


def _read_alone(file: SourceFile, member: str, answers: dict[str, str]) -> formats.Reading | None:
    """None if today's readers refuse what an earlier version took."""
    data = Blob.read(file.blob_id)
    try:
        try:
            return read_member(file.name, data, member, answers)
        except formats.Question as question:
            # Only names depend on the encoding, and a later version may doubt it.
            first = {question.key: next(iter(question.options))}
            is_of_names = question.key.startswith("encoding")
            return read_member(file.name, data, member, answers | first) if is_of_names else None
    except formats.Unreadable:
        return None


def traces_of(injections: Sequence[Injection]) -> dict[int, formats.Trace]:
    """By the injection's id, for those that have one."""
    origins = {i.pk: o for i in injections for o in reversed(i.origins) if o["trace"]}
    traces = {pk: trace_at(origin) for pk, origin in origins.items()}
    return {pk: trace for pk, trace in traces.items() if trace is not None}


def reintegrate(
    injection: Injection, mark: Mark, start: Decimal, end: Decimal
) -> tuple[dict[str, str], Mark]:
    """A stored injection's peak between other limits."""
    trace = trace_at(
        next(
            (o for o in injection.origins if o["trace"] and _has(o, injection, mark)),
            {"trace": False},
        )
    )
    return integrate_again(trace, injection.marks, mark, start, end)


def _has(origin: Mapping[str, Any], injection: Injection, mark: Mark) -> bool:
    """Whether the marked peak is on the origin's channel."""
    channels = (peak.channel for peak, own in injection.marked_peaks if own is mark)
    return next(channels, None) in (None, origin.get("channel"))


def integrate_again(
    trace: formats.Trace | None, marks: Sequence[Mark], mark: Mark, start: Decimal, end: Decimal
) -> tuple[dict[str, str], Mark]:
    """A peak's figures and limits once the analyst has moved them. Raises ``Unreadable``."""
    from lims.formats.integration.areas import integrate_between  # scipy costs seconds at start-up

    if trace is None:
        raise Refused(_("This injection's file has no trace to integrate."))
    peak = integrate_between(trace, start, end, _shared_baseline(marks, mark, start, end))
    return figures_of(peak), limits_of(peak) | {"integrated": True}


def _shared_baseline(
    marks: Sequence[Mark], mark: Mark, start: Decimal, end: Decimal
) -> tuple[float, float] | None:
    """A fused peak keeps the baseline that it shares with its neighbour; only the drop moves."""
    if not mark.get("baseline"):
        return None
    others = [other for other in marks if other is not mark and "start" in other]
    if not any(mark["start"] == o["end"] or mark["end"] == o["start"] for o in others):
        return None
    first, last = mark["baseline"]
    slope = (last - first) / (mark["end"] - mark["start"])
    left, right = (first + slope * (float(time) - mark["start"]) for time in (start, end))
    return left, right
