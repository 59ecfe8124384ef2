"""The part of an unfinished sequence that can already be evaluated."""

from collections import defaultdict
from typing import NamedTuple

from django.utils import timezone

from lims.runs.services import Provenance
from lims.sequences.builder import Json, Preview
from lims.sequences.sheet import column
from lims.supplies import assigned_values
from methods.common.document import RunDocument
from methods.common.schema import Invalid

_ATTEMPTS = 4  # a document is checked in stages, and each may refuse other injections


class Part(NamedTuple):
    document: RunDocument
    rows: list[int]  # of its injections, in their order
    provenance: list[Provenance]


def sound_part(preview: Preview) -> Part | None:
    """Without the rows, cells and header fields that are missing or wrong."""
    rows = list(preview.layout.sheet.used_rows())
    if preview.parsed and not preview.problems:
        return Part(preview.parsed, rows, preview.provenance)
    if "injections" not in preview.document or not preview.layout.analytes:
        return None
    wrong = defaultdict(set)
    for problem in preview.problems:
        wrong[problem.grid, problem.row].add(problem.column)
    header = {k: v for k, v in preview.document.items() if k not in wrong["header", ""]}
    header.setdefault("started_at", timezone.now())
    provenance = dict(zip(rows, preview.provenance, strict=True))
    injections = {
        index: sound
        for index, injection in zip(rows, preview.document["injections"], strict=True)
        if (sound := _without(injection, wrong["rows", index], preview.layout.analytes))
    }
    for _attempt in range(_ATTEMPTS):
        rows = list(injections)
        try:
            parsed = preview.layout.procedure.read(header | {"injections": [*injections.values()]})
            assigned_values.link(parsed)
        except Invalid as error:
            paths = (problem.path for problem in error.problems)
            for place in {path[1] for path in paths if path[1:] and path[0] == "injections"}:
                del injections[rows[int(place)]]
        else:
            return Part(parsed, rows, [provenance[index] for index in rows])
    return None


def _without(injection: Json, columns: set[str], analytes: list[str]) -> Json | None:
    """An area that is missing or wrong is not measured; any other fault takes the whole row out."""
    lost = {name for name in analytes if column("area", name) in columns}
    if len(lost) < len(columns):
        return None
    if not lost:
        return injection
    peaks = [peak for peak in injection["peaks"] if peak.get("analyte") not in lost]
    if not peaks or "masses" in injection:  # an oil's shares need every peak
        return None
    values = {
        key: {name: value for name, value in injection[key].items() if name not in lost}
        for key in injection.keys() & {"known", "added"}
    }
    unmeasured = sorted(lost.union(injection.get("not_measured", ())))
    return injection | values | {"peaks": peaks, "not_measured": unmeasured}
