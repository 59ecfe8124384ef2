"""Tells measurements from the sums and means among them, labelled or not."""

from collections.abc import Mapping
from itertools import pairwise

from lims.formats.tables import derived, words
from lims.formats.tables.asking import LEAVE_OUT, ask_about_row, key_of
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import Column
from lims.formats.values import is_nothing
from methods.common.text import Message

_KEYS = ("name", "compound", "replicate", "kind", "number")
_LONGEST_SUM = 5000
_FOOT = 4  # last rows, where a statistic of all the others may stand
_LOOKED_BACK = 60  # rows, for the parallels of a mean


class Totals:
    """Is asked about a block's rows in their order, and keeps those that were measurements."""

    def __init__(self, columns: list[Column], rows: list[Row], answers: Mapping[str, str]) -> None:
        where = {column.role: index for index, column in enumerate(columns)}
        self._answers = answers
        self._keys = [where[role] for role in _KEYS if role in where]
        self._name, self._compound, self._replicate, self._kind = map(where.get, _KEYS[:4])
        self._time = where.get("time")
        self._areas = [index for index, column in enumerate(columns) if column.measure == "area"]
        # What tells one peak from another, where each has a row.
        roles = () if "area_of" in where else ("compound", "time", "time_in")
        self._peak = [where[role] for role in roles if role in where]
        self._taken: list[Row] = []
        self._present = ""  # the last name that was written
        self._name_start = self._total_end = 0  # places in ``_taken``
        self._foot = rows[-_FOOT:]
        # A sample has parallels, and a statistic has one row for each compound.
        pairs = ((row.cell(self._name), row.cell(self._compound)) for row in rows)
        self._repeated = {a[0] for a, b in pairwise(pairs) if a == b}
        self._seen: set[str] = set()  # names of samples and of compounds
        self._labels: set[str] = set()  # those of them that the analyst called a mean or a sum

    def is_total(self, row: Row) -> bool:
        keys = [row.cell(index) for index in self._keys]
        total = any(_is_label(cell, self._present) for cell in {*keys, row.filled[0]})
        if not total and not (all(keys) and (self._name is not None or self._compound is not None)):
            total = (
                self._is_unlabelled_sum(row) or self._is_unlabelled_mean(row) or self._is_stray(row)
            )
        total = total or self._is_named_sum(row) or self._is_named_statistic(row)
        if total:
            self._total_end = len(self._taken)
            return True
        if row.cell(self._name) not in ("", self._present):
            self._present, self._name_start = row.cell(self._name), len(self._taken)
        self._taken.append(row)
        return False

    def _lacks(self, row: Row) -> set[int | None]:
        """The keys that the row above has, and this one does not."""
        last = self._taken[-1] if self._taken else row
        return {index for index in self._keys if last.cell(index) and not row.cell(index)}

    def _is_unlabelled_sum(self, row: Row) -> bool:
        name = row.cell(self._name)
        if name not in ("", self._present) or any(map(row.cell, (self._replicate, *self._peak))):
            return False
        if not self._peak and (name or not self._lacks(row)):
            return False
        return self._sums_up(row)

    def _is_named_sum(self, row: Row) -> bool:
        """«Идентифицировано», or any other word, with no time under peaks that have one."""
        if self._time is None or row.cell(self._time) or not self._taken:
            return False
        if not self._taken[-1].cell(self._time) or row.cell(self._name) not in ("", self._present):
            return False
        compound = row.cell(self._compound)
        if not compound or compound in self._labels or not self._sums_up(row):
            return False
        return self._is_confirmed_label(row, compound)

    def _is_named_statistic(self, row: Row) -> bool:
        """Under a name that is new, whatever it is, the figures follow from those above."""
        name, compound = row.cell(self._name), row.cell(self._compound)
        if name in self._labels or compound in self._labels:
            return True
        new = {name, compound} - self._seen - {""}
        self._seen |= new
        if not new or row.cell(self._replicate) or words.looks_like_standard(name):
            return False
        if name in new:
            return (
                name not in self._repeated
                and self._describes_samples(row)
                and self._is_confirmed_label(row, name)
            )
        peaks = self._taken[self._name_start : self._name_start + _LOOKED_BACK]
        if row.cell(self._time) or words.looks_like_compound(compound) or len(peaks) < 3:
            return False
        summed = derived.is_sum(self._figures(row, peaks))
        return summed and self._is_confirmed_label(row, compound)

    def _describes_samples(self, row: Row) -> bool:
        """Whether it is a statistic of the last sample's parallels, or of all the rows."""
        if row.cell(self._kind) or (self._peak and not row.cell(self._compound)):
            return False
        start = max(0, len(self._taken) - _LOOKED_BACK)
        parallels, whole = (
            [r for r in self._taken[n:] if r.cell(self._compound) == row.cell(self._compound)]
            for n in (max(start, self._name_start), start)
        )
        after_total = self._total_end == len(self._taken)
        # Of two samples, a third is too often the sum or the mean by chance.
        of_all = not start and len(whole) > 2 and (after_total or row in self._foot)
        runs = [parallels, whole] if of_all else [parallels]
        return any(derived.is_statistic(self._figures(row, run), after_total) for run in runs)

    def _figures(self, row: Row, run: list[Row]) -> derived.Figures:
        return derived.figures((row.cell(i), (r.cell(i) for r in run)) for i in self._areas)

    def _is_made_of(self, row: Row, run: list[Row]) -> bool:
        figures = self._figures(row, run)
        return derived.is_sum(figures) or derived.is_mean(figures)

    def _is_confirmed_label(self, row: Row, label: str) -> bool:
        if confirmed := self._is_confirmed(row):
            self._labels.add(label)
        return confirmed

    def _is_confirmed(self, row: Row) -> bool:
        options = {"data": Message("A measurement"), "ignore": Message("A mean or a sum")}
        return ask_about_row(self._answers, key_of("row", row), row, options) == "ignore"

    def _sums_up(self, row: Row) -> bool:
        starts = (
            n
            for n in {0, self._name_start, self._total_end}
            if len(self._taken) - n <= _LONGEST_SUM
        )
        return any(self._is_made_of(row, self._taken[start:]) for start in starts)

    def _is_unlabelled_mean(self, row: Row) -> bool:
        """Of the last sample's parallels. One that may be a measurement is asked about."""
        name, compound, lacks = row.cell(self._name), row.cell(self._compound), self._lacks(row)
        if row.cell(self._replicate) or (self._peak and not compound):
            return False
        if not lacks and (name or self._name is None):
            return False
        start = max(self._name_start, len(self._taken) - _LOOKED_BACK)
        same = [each for each in self._taken[start:] if each.cell(self._compound) == compound]
        if not self._is_made_of(row, same):
            return False
        if name in ("", self._present) and lacks & {self._name, self._replicate}:
            return True
        return self._is_confirmed(row)

    def _is_stray(self, row: Row) -> bool:
        """An area that nothing else in its row explains."""
        if not self._peak or any(map(row.cell, self._peak + self._keys)):
            return False
        options = {"data": Message("A peak with no name"), "ignore": LEAVE_OUT}
        measured = not all(is_nothing(row.cell(index)) for index in self._areas)
        return (
            measured and ask_about_row(self._answers, key_of("row", row), row, options) == "ignore"
        )


def _is_label(cell: str, name: str) -> bool:
    if not cell or cell == name:
        return False
    if words.is_statistic(cell):
        return True
    # «Морс-7 (среднее)»
    return (
        bool(name) and name in cell and words.is_statistic(cell.replace(name, "").strip(" ,:()-–"))
    )
