"""A run's results as a table of samples by analytes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from django.utils.safestring import SafeString, mark_safe

from lims.core.i18n import get_translator
from lims.results.gates import Gate
from lims.results.models import Result
from lims.results.templatetags.states import figure_in, state_badge, state_of
from lims.runs.models import Run
from lims.samples.models import Sample

_FEW_COLUMNS, _MOST_COLUMNS = 2, 12
_EMPTY = mark_safe('<td class="cell"></td>')


@dataclass
class Line:
    """One sample's results."""

    sample: Sample
    results: list[Result]
    cells: list[SafeString]  # one for each analyte of the run

    @cached_property
    def result_ids(self) -> str:
        return ",".join(str(row.pk) for row in self.results if row.standing)


class Matrix:
    """Samples in the order of the sequence, analytes in that of the method."""

    def __init__(self, run: Run, rows: Sequence[Result], gates: Mapping[int, Gate]) -> None:
        self._gates, self._translator, self._badge = gates, get_translator(), cache(state_badge)
        heads = {row.analyte: row for row in rows}.values()
        self.columns = sorted(heads, key=lambda row: run.procedure.place_of(row.analyte))
        by_sample: dict[int | None, dict[str, Result]] = defaultdict(dict)
        for row in rows:
            by_sample[row.sample_id][row.analyte] = row
        samples = run.injections.filter(is_current=True).values_list("sample", flat=True)
        self.lines = [self._line(by_sample[pk]) for pk in dict.fromkeys(samples) if pk in by_sample]
        self.transposed = len(self.columns) > _MOST_COLUMNS  # an oil's components go down the page
        self.is_narrow = len(self.lines if self.transposed else self.columns) <= _FEW_COLUMNS

    @property
    def by_analyte(self) -> list[tuple[Result, list[SafeString]]]:
        return [
            (head, [line.cells[n] for line in self.lines]) for n, head in enumerate(self.columns)
        ]

    def _line(self, own: Mapping[str, Result]) -> Line:
        results = [own[head.analyte] for head in self.columns if head.analyte in own]
        cells = [self._cell(own.get(head.analyte), head) for head in self.columns]
        return Line(results[0].sample, results, cells)

    def _cell(self, row: Result | None, head: Result) -> SafeString:
        """Built here because a template is several times slower over hundreds of cells."""
        if row is None:
            return _EMPTY
        unit = row.summary.unit
        value = figure_in(row, self._translator, unit if unit != head.summary.unit else None)
        badge = self._badge(state_of(row, self._gates[row.pk]))
        return mark_safe(
            f'<td class="cell{"" if row.standing else " past"}"><a href="{row.get_absolute_url()}">'
            f'<span class="value">{value}</span>{badge}</a></td>'
        )
