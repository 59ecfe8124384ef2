"""From a sequence's cells to a run document, with each problem placed at its cell."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.i18n import translate
from lims.runs.services import Provenance, is_in_future
from lims.samples.models import Order
from lims.sequences.layout import OTHER_PEAKS, CurveLayout, Layout
from lims.sequences.models import Sequence
from lims.sequences.sheet import (
    NO_PEAK,
    NOT_MEASURED,
    PEAK_FIGURES,
    SOLUTION_COLUMN,
    TIMES_ROW,
    Row,
    column,
)
from lims.supplies import assigned_values
from lims.supplies.selectors import Reference, by_codes
from methods.common.document import OF_A_SAMPLE, OF_KNOWN_CONTENT, Injection, Kind, Peak
from methods.common.numbers import parse_number, show
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.curves.identification import only_peak_in
from methods.curves.windows import Window

Json = dict[str, Any]


@dataclass(frozen=True)
class CellProblem:
    grid: str  # rows, values, header or names
    row: int | str
    column: str
    text: str

    def to_problem(self) -> Problem:
        path = tuple(part for part in (self.grid, self.row, self.column) if part != "")
        return Problem(path, Message("%(text)s", text=self.text))


@dataclass
class Preview:
    """The run that a sequence would become as it stands."""

    layout: Layout
    document: Json
    solutions: dict[str, Reference]  # the lab's, by the key of their code
    problems: list[CellProblem] = field(default_factory=list)
    provenance: list[Provenance] = field(default_factory=list)
    peaks: dict[int, list[Json]] = field(default_factory=dict)  # imported, by row
    cautions: list[str] = field(default_factory=list)
    dilutions: dict[int, str] = field(default_factory=dict)  # that the vendor implies, by row
    needs_times: bool = False  # to name the files' unnamed peaks


class Builder(ABC):
    def __init__(self, sequence: Sequence, layout: Layout) -> None:
        self.sequence, self.layout, self.imported = sequence, layout, layout.imported
        self.sheet, self.analytes = layout.sheet, layout.analytes
        self.used = list(self.sheet.used_rows().items())
        solutions = by_codes(own.code for own in self.sheet.values.values() if own.code)
        self.document: Json = {"method": sequence.method, "instrument": sequence.instrument.code}
        self.preview = Preview(layout, self.document, solutions)
        keys = {key_of(row.name) for _index, row in self.used}
        orders = Order.objects.filter(method=sequence.method, sample__key__in=keys)
        self.ordered = dict(orders.values_list("sample__key", "analytes"))

    @abstractmethod
    def preparation(self, index: int, row: Row) -> Json:
        """The injection's keys that say how its solution was made."""

    @abstractmethod
    def name_peaks(self, index: int, row: Row, injection: Json) -> None:
        """Name those of an imported injection's peaks that the engine cannot identify itself."""

    def report(self, grid: str, row: int | str, column: str, text: str) -> None:
        self.preview.problems.append(CellProblem(grid, row, column, text))

    def build(self) -> Preview:
        self.document |= self._header()
        self.document["injections"] = self.injections()
        for name in self.imported.names():
            if self.imported.match(name) is None:
                self.report("names", name, "", _("Say which analyte this is, if any."))
        if not self.used:
            self.report("header", "", "rows", _("The sequence has no injections."))
        elif not self.analytes:
            self.report("header", "", "analytes", _("Choose the analytes that the run measured."))
        else:
            try:
                assigned_values.link(self.layout.procedure.read(self.document))
            except Invalid as error:
                for problem in error.problems:
                    self._place(problem)
        first = {(p.grid, p.row, p.column): p for p in reversed(self.preview.problems)}
        self.preview.problems = list(reversed(first.values()))
        return self.preview

    def _header(self) -> Json:
        header: Json = {"analytes": self.analytes} | self.sheet.header.filled(*self.layout.run_keys)
        entries = (entry for _index, row in self.used for entry in self.imported.of(row))
        units = sorted({entry["area_unit"] for entry in entries if entry["area_unit"]})
        if len(units) > 1:
            text = _("The files give areas in different units: %(units)s.")
            self.report("header", "", "area_unit", text % {"units": ", ".join(units)})
        header |= {"area_unit": units[0]} if units else {}
        try:
            started_at = datetime.fromisoformat(self.sheet.header.started_at)
        except ValueError:
            self.report("header", "", "started_at", _("Say when the sequence started."))
            return header | {"started_at": timezone.now()}
        if is_in_future(started_at):
            self.report("header", "", "started_at", _("This date is in the future."))
        return header | {"started_at": started_at.isoformat()}

    def injections(self) -> list[Json]:
        return [self._injection(index, row) for index, row in self.used]

    def _injection(self, index: int, row: Row) -> Json:
        injection: Json = {"kind": row.kind or Kind.SAMPLE, "name": row.name}
        injection |= row.filled(*self.layout.injection_keys) | self.preparation(index, row)
        if row.sources:
            self._add_imported_peaks(index, row, injection)
            missing = self._not_in_files(row, injection["peaks"])
        else:
            self.preview.provenance.append(Provenance([], []))
            injection["peaks"] = list(self._typed_peaks(index, row, self.expected(row, injection)))
            areas = {name: row.figure("area", name).lower() for name in self.analytes}
            missing = [name for name, area in areas.items() if area in ("", *NOT_MEASURED)]
        # Only in these kinds would a missing peak be read as absence.
        if missing and injection["kind"] in (*OF_A_SAMPLE, Kind.BLANK):
            injection["not_measured"] = missing
        return injection

    def _not_in_files(self, row: Row, peaks: list[Json]) -> list[str]:
        """A file with a trace or with unnamed peaks shows all that there was."""
        traced = any(entry["origin"]["trace"] for entry in self.imported.of(row))
        if traced or unnamed_peaks(peaks) or self.layout.procedure.identifies_by_index:
            return []
        listed = self.imported.analytes_in(*self.imported.of(row))
        return [name for name in self.analytes if name not in listed]

    def expected(self, row: Row, injection: Json) -> list[str]:
        """The analytes for which an empty cell would be read as a zero."""
        if row.solution:
            return list(injection.get(row.solution.role, ()))
        if injection["kind"] not in OF_A_SAMPLE:
            return []
        ordered = self.ordered.get(key_of(row.name)) or self.analytes
        return [name for name in self.analytes if name in ordered]

    def first_peak(self, row: Row) -> str:
        """Where to ask for an area in a row that may have any."""
        return self.analytes[0]

    def _typed_peaks(self, index: int, row: Row, expected: list[str]) -> Iterator[Json]:
        empty = _("Type the area, a dash if there is no peak, or ? if it was not measured.")
        if not row.has("area") and not expected and self.analytes:
            self.report("rows", index, column("area", self.first_peak(row)), empty)
        for name in self.layout.substances:
            area = row.figure("area", name).lower()
            if not area and name in expected:
                self.report("rows", index, column("area", name), empty)
            elif area in NOT_MEASURED and row.kind in OF_KNOWN_CONTENT and name in expected:
                text = _("Type the area, or clear this solution's assigned value.")
                self.report("rows", index, column("area", name), text)
            elif area and area not in NO_PEAK | NOT_MEASURED:
                cells = {key: row.figure(key, name) for key in PEAK_FIGURES}
                yield {"analyte": name} | {key: text for key, text in cells.items() if text}

    def _add_imported_peaks(self, index: int, row: Row, injection: Json) -> None:
        entries, peaks, marks = self.imported.of(row), [], []
        for peak in (peak for entry in entries for peak in entry["peaks"]):
            if (analyte := self.imported.match(peak["name"])) in self.layout.substances:
                name = {"analyte": analyte}
            else:
                name = {"compound": peak["name"][:100]} if peak["name"] else {}
            peaks.append(name | peak["figures"])
            marks.append(peak["mark"])
        injection |= next(({"volume": e["volume"]} for e in entries if e["volume"]), {})
        injection["peaks"] = self.preview.peaks[index] = peaks
        self.preview.provenance.append(Provenance([entry["origin"] for entry in entries], marks))
        if not peaks and any(entry["amounts_only"] for entry in entries):
            text = _("The file gives the vendor's amounts but no areas. Export it with areas.")
            self.report("rows", index, "name", text)
        elif not entries:
            text = _("This injection has nothing on the chosen channel.")
            self.report("rows", index, "name", text)
        else:
            self.name_peaks(index, row, injection)

    @cached_property
    def _windows(self) -> dict[str, Window]:
        """The method's around the typed times, unless a time brings its own: 9.2 ± 0.05.

        A time that is typed to one decimal stands for all that rounds to it.
        """
        times, own, rounding = {}, dict[str, Window](), {}
        for name, text in (self.sheet.times or {}).items():
            time, *width = (parse_number(part) for part in re.split(r"±|\+/?-", text, maxsplit=1))
            if time is not None and None not in width:
                times[name] = Fraction(time)
                rounding[name] = Fraction(1, 20) if time == round(time, 1) else Fraction()
                own |= {name: Window(times[name], Fraction(width[0] or 0))} if width else {}
        usual = self.layout.procedure.windows(times).items()
        return {n: Window(w.centre, max(w.half_width, rounding[n])) for n, w in usual} | own

    def name_by_time(
        self,
        peaks: list[Json],
        analytes: Collection[str],
        optional: Collection[str] = (),
        untyped: Mapping[str, Window] = {},
    ) -> None:
        """Name the unnamed peaks of these analytes. ``untyped`` serves where no time is typed."""
        named = {peak.get("analyte") for peak in peaks}
        wanted = [name for name in analytes if name not in named] if unnamed_peaks(peaks) else []
        for name in wanted:
            self.preview.needs_times = True
            typed = (self.sheet.times or {}).get(name)
            if (window := (self._windows if typed else untyped).get(name)) is None:
                if typed or name not in optional:
                    text = _("Give the retention time, in minutes.")
                    self.report("values", TIMES_ROW, name, text)
                continue
            free = unnamed_peaks(peaks)
            match = only_peak_in(window, parsed := parse_peaks(free))
            if match.peak:
                free[parsed.index(match.peak)]["analyte"] = name
            elif match.doubt:
                advice = _("Give the time with a narrower window, as in 9.2 ± 0.05.")
                self.report("values", TIMES_ROW, name, f"{translate(match.doubt)} {advice}")
            elif name not in optional:
                self.report("values", TIMES_ROW, name, _("A standard has no peak near this time."))

    def _place(self, problem: Problem) -> None:
        """Report a problem of the run document at the cell that it came from."""
        text = translate(problem.message)
        match problem.path:
            case ("injections", int(position), *inside):
                index, row = self.used[position]
            case path:
                self.report("header", "", str(path[0]) if path else "rows", text)
                return
        match inside:
            case ["known" | "added", *analyte]:
                name = str(analyte[0]) if analyte else self.analytes[0]
                self.report("values", str(row.solution or ""), name, text)
            case ["solution"]:
                self.report("values", str(row.solution or ""), SOLUTION_COLUMN, text)
            case ["peaks", int(number), str(key)] if not row.sources:
                peak = self.document["injections"][position]["peaks"][number]
                self.report("rows", index, column(key, peak.get("analyte", OTHER_PEAKS)), text)
            case ["masses", str(name)]:
                self.report("rows", index, column("mass", name), text)
            case ["dilution", "then", *part]:
                self.report("rows", index, f"{part[0] if part else 'total'}2", text)
            case ["dilution", *part]:
                self.report("rows", index, str(part[0]) if part else "total", text)
            case [str(key)] if key in ("kind", "name", "external", *self.layout.injection_keys):
                self.report("rows", index, key, text)
            case _:
                place = Problem(tuple(inside), problem.message).field
                self.report("rows", index, "name", f"{place}: {text}")


class CurveBuilder(Builder):
    layout: CurveLayout

    def preparation(self, index: int, row: Row) -> Json:
        content: Json = {}
        if row.external and row.kind in (Kind.SPIKE, Kind.CONTROL):
            content["external"] = True
        by = row.by or self.layout.basis
        if row.dilution or (by == "mass" and (row.advised or by != self.layout.basis)):
            content["dilution"] = row.dilution | {"by": by}
            if row.advised and not (row.aliquot or row.total):
                text = _("Dilute about 1:%(factor)s, and enter both masses.")
                self.report("rows", index, "aliquot", text % {"factor": row.advised})
        values = self.sheet.values_of(row)
        amounts = {name: x for name, x in values.amounts.items() if x not in ("", *NO_PEAK)}
        if values.code and row.kind != Kind.SPIKE:
            source = self.preview.solutions.get(key_of(values.code))
            amounts = {name: show(x) for name, x in source.values.items()} if source else {}
            content["solution"] = values.code
        if row.solution:
            content[row.solution.role] = {n: amounts[n] for n in self.analytes if n in amounts}
        return content

    def name_peaks(self, index: int, row: Row, injection: Json) -> None:
        """A standard's peaks need names before the curve can identify others by their times."""
        peaks, expected = injection["peaks"], self.expected(row, injection)
        if row.kind in (Kind.CALIBRATION, Kind.SUITABILITY) and unnamed_peaks(peaks):
            own = {}
            with suppress(Invalid):  # validation reports it
                own = self.layout.procedure.windows_in(Injection.parse(injection))
            wanted = expected if row.kind == Kind.CALIBRATION else self.analytes
            self.name_by_time(peaks, wanted, self.imported.analytes_in(*self.imported.of(row)), own)
        elif missing := [name for name in self._not_in_files(row, peaks) if name in expected]:
            text = _("The files say nothing of this analyte here. Add its file, or leave it out.")
            self.report("rows", index, column("area", missing[0]), text)


def unnamed_peaks(peaks: list[Json]) -> list[Json]:
    return [peak for peak in peaks if not peak.keys() & {"analyte", "compound", "excluded"}]


def parse_peaks(peaks: list[Json]) -> list[Peak]:
    """A peak that is not valid keeps its place and takes no name; validation reports it."""
    parsed = []
    for peak in peaks:
        try:
            parsed.append(Peak.parse(peak))
        except Invalid:
            parsed.append(Peak.parse({"area": 0}))
    return parsed
