"""A sequence's cells. They are text, as typed: anything can be saved, only a run must be valid.

This is the only module that knows how the cells are keyed in the stored and the REST form.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BaseModel, Field

from lims.core.codes import key_of
from methods.common.document import MAX_INJECTIONS, OF_KNOWN_CONTENT, Kind
from methods.common.numbers import parse_number
from methods.common.schema import Model
from methods.curves.windows import Window
from methods.procedure import Procedure

NO_PEAK = frozenset({"-", "–", "—", "n.a.", "n.d.", "nd", "н/о", "нет"})
NOT_MEASURED = frozenset({"?", "н/и", "н/д", "n.m."})  # unlike no peak, this shows no absence
PEAK_FIGURES = ("area", "time", "width_half", "width_base", "height", "valley")
OTHER = "-"  # a file's compound that is none of the method's analytes
ALL_CHANNELS = "*"
MOST_RULES = 100
TIMES_ROW, SOLUTION_COLUMN = "times", "@"  # in the grid of assigned values


def _storable(text: str) -> str:
    return text.replace("\x00", "").encode(errors="replace").decode().strip()


Cell = Annotated[str, Field(max_length=2000), AfterValidator(_storable)]
Cells = Annotated[dict[Cell, Cell], Field(max_length=1000)]


def column(figure: str, substance: str) -> str:
    """The key of a substance's mass, or of one of its peak's figures."""
    return f"{figure}:{substance}"


class SolutionKey(NamedTuple):
    """Rows that share this take the same assigned values."""

    role: str  # "known" or "added", as in the run document
    name: str

    def __str__(self) -> str:
        return f"{self.role} {self.name}".strip()


@dataclass
class SolutionValues:
    amounts: dict[str, str] = field(default_factory=dict)  # by analyte
    code: str | None = None  # of the lab's solution that gives the amounts instead


class _NamedCells(BaseModel, extra="allow", defer_build=True):
    def cells(self) -> dict[str, str]:
        return self.model_dump(exclude_unset=True)

    def filled(self, *keys: str) -> dict[str, str]:
        return {key: text for key in keys if (text := getattr(self, key))}

    def replace(self, **cells: str) -> Self:
        return self.model_copy(update=cells)


class Header(_NamedCells):
    started_at: str = ""
    area_unit: str = ""
    dead_time: str = ""
    column_length: str = ""
    oil: str = ""
    programme: str = ""
    ramp_end: str = ""
    alkanes: str = ""  # carbon numbers, as in 10–13
    solvent_until: str = ""
    channel: str = ""
    times: str = ""  # ticked to show the columns of retention times

    def area_unit_of(self, analyte: str) -> str:
        """Where it has one of its own."""
        return str((self.model_extra or {}).get(column("area_unit", analyte), ""))


class NameRule(_NamedCells):
    """What a name in an instrument's files means. In ``pattern``, a star is any text."""

    pattern: str = ""
    kind: str = ""
    total: str = ""  # of a dilution whose aliquot is 1
    replicate: str = ""
    skip: str = ""
    implied: str = ""  # ticked to take the dilution that the vendor's amounts imply


class Row(_NamedCells):
    """One injection. The cells of its substances are keyed by ``column()``."""

    kind: str = ""
    name: str = ""
    replicate: str = ""
    guessed: str = ""  # the replicate that an import proposed
    skip: str = ""
    sources: str = ""  # the keys of its imported entries
    stored: str = ""  # where a stored run is corrected: the injection's position in it
    density: str = ""
    lot: str = ""
    test: str = ""
    temperature: str = ""
    drift: str = ""
    external: str = ""
    aliquot: str = ""
    total: str = ""
    by: str = ""
    aliquot2: str = ""
    total2: str = ""
    advised: str = ""  # the factor to aim at in a dilution that is still to be weighed

    def figure(self, figure: str, substance: str) -> str:
        return str((self.model_extra or {}).get(column(figure, substance), ""))

    def has(self, figure: str) -> bool:
        prefix, cells = column(figure, ""), self.model_extra or {}
        return any(text and key.startswith(prefix) for key, text in cells.items())

    @property
    def is_measured(self) -> bool:
        return bool(self.sources) or self.has("area")

    @property
    def is_used(self) -> bool:
        return not self.skip and (bool(self.name) or self.is_measured)

    @property
    def solution(self) -> SolutionKey | None:
        if self.kind == Kind.SPIKE:
            return SolutionKey("added", key_of(self.name))
        return SolutionKey("known", key_of(self.name)) if self.kind in OF_KNOWN_CONTENT else None

    @property
    def dilution(self) -> dict[str, Any]:
        """As in the run document, without the basis."""
        then = {key[:-1]: text for key, text in self.filled("aliquot2", "total2").items()}
        return self.filled("aliquot", "total") | ({"then": then} if then else {})


class StoredSheet(Model):
    header: Cells = {}
    analytes: Annotated[tuple[Cell, ...], Field(max_length=300)] = ()
    rows: Annotated[tuple[Cells, ...], Field(max_length=MAX_INJECTIONS + 1)] = ()  # and a blank
    values: Annotated[dict[Cell, Cells], Field(max_length=MAX_INJECTIONS)] = {}
    names: Cells = {}
    channels: Cells = {}
    rules: Annotated[tuple[Cells, ...], Field(max_length=MOST_RULES + 1)] | None = None
    new: Annotated[tuple[Cell, ...], Field(max_length=MAX_INJECTIONS)] = ()


@dataclass
class Sheet:
    header: Header = field(default_factory=Header)
    analytes: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    values: dict[SolutionKey, SolutionValues] = field(default_factory=dict)
    times: dict[str, str] | None = None  # retention times that name the files' unnamed peaks
    names: dict[str, str] = field(default_factory=dict)  # a file's compound: its analyte, or OTHER
    channels: dict[str, str] = field(default_factory=dict)  # chosen, by analyte
    rules: list[NameRule] | None = None  # the instrument's, once a file has brought them
    new: list[str] = field(default_factory=list)  # unknown codes that are to become samples

    @classmethod
    def parse(cls, data: object) -> Self:
        """Raises ``Invalid``."""
        stored = StoredSheet.parse(data)
        times, values = stored.values.pop(TIMES_ROW, None), {}
        for key, cells in stored.values.items():
            role, _space, name = key.partition(" ")
            code = cells.pop(SOLUTION_COLUMN, None)
            values[SolutionKey(role, name)] = SolutionValues(cells, code)
        header, rows = Header.model_validate(stored.header), map(Row.model_validate, stored.rows)
        sheet = cls(header, list(stored.analytes), list(rows), values, times, stored.names)
        sheet.channels, sheet.new = stored.channels, list(stored.new)
        if stored.rules is not None:
            sheet.rules = list(map(NameRule.model_validate, stored.rules))
        return sheet

    def to_json(self) -> dict[str, Any]:
        values = {} if self.times is None else {TIMES_ROW: self.times}
        for key, own in self.values.items():
            code = {} if own.code is None else {SOLUTION_COLUMN: own.code}
            values[str(key)] = own.amounts | code
        cells = {"header": self.header.cells(), "rows": [row.cells() for row in self.rows]}
        rest = {"analytes": self.analytes, "values": values, "names": self.names}
        rules = None if self.rules is None else [rule.cells() for rule in self.rules]
        choices = {"channels": self.channels, "rules": rules, "new": self.new}
        return StoredSheet.parse(cells | rest | choices).to_json()

    def windows(self, procedure: Procedure) -> dict[str, Window]:
        """The method's around the typed times, unless a time brings its own: 9.2 ± 0.05.

        A time that is typed to one decimal stands for all that rounds to it.
        """
        times, own, rounding = {}, dict[str, Window](), {}
        for name, text in (self.times or {}).items():
            if name == OTHER:
                continue
            time, *width = (parse_number(part) for part in re.split(r"±|\+/?-", text, maxsplit=1))
            if time is not None and None not in width:
                times[name] = Fraction(time)
                rounding[name] = Fraction(1, 20) if time == round(time, 1) else Fraction()
                own |= {name: Window(times[name], Fraction(width[0] or 0))} if width else {}
        usual = procedure.windows(times).items()
        return {n: Window(w.centre, max(w.half_width, rounding[n])) for n, w in usual} | own

    @property
    def other_times(self) -> set[Decimal]:
        """Of the peaks that the analyst has called other substances."""
        return set(filter(None, map(parse_number, (self.times or {}).get(OTHER, "").split(";"))))

    def used_rows(self) -> dict[int, Row]:
        return {index: row for index, row in enumerate(self.rows) if row.is_used}

    def values_of(self, row: Row) -> SolutionValues:
        return (self.values.get(key) if (key := row.solution) else None) or SolutionValues()
