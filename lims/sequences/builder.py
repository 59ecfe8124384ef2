"""From a sequence's cells to a run document, with each problem placed at its cell."""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from statistics import mode
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.dates import parse_moment
from lims.core.i18n import get_translator, translate
from lims.runs.services import Provenance, is_in_future
from lims.samples.models import Order
from lims.sequences import channels
from lims.sequences.channels import Merit
from lims.sequences.dilutions import Implied
from lims.sequences.entries import NAMING_KEYS, origins_of, shows_all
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
from methods.common.document import (
    OF_A_SAMPLE,
    OF_KNOWN_CONTENT,
    Injection,
    Kind,
    Peak,
    RunDocument,
)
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
    implied: dict[int, Implied] = field(default_factory=dict)  # dilutions, by row
    merits: dict[str, dict[str, Merit]] = field(default_factory=dict)  # of the channels
    needs_times: bool = False  # to name the files' unnamed peaks
    parsed: RunDocument | None = None  # if the document is valid

    @property
    def dilutions(self) -> dict[int, str]:
        """Those to propose, by row."""
        missing = ((n, each.factor) for n, each in self.implied.items() if not each.is_entered)
        return {index: get_translator().number(factor) for index, factor in missing if factor}


class Builder(ABC):
    def __init__(self, sequence: Sequence, layout: Layout) -> None:
        self.sequence, self.layout, self.imported = sequence, layout, layout.imported
        self.sheet, self.analytes = layout.sheet, layout.analytes
        self.used = list(self.sheet.used_rows().items())
        solutions = by_codes(own.code for own in self.sheet.values.values() if own.code)
        self.document: Json = {"method": sequence.method, "instrument": sequence.instrument.code}
        self.preview = Preview(layout, self.document, solutions)
        self.preview.merits = channels.merits(self.imported, solutions)
        self.imported.channel_of = channels.choose(self.imported, self.preview.merits)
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
                assigned_values.link(parsed := self.layout.procedure.read(self.document))
                self.preview.parsed = parsed
            except Invalid as error:
                for problem in error.problems:
                    self._place(problem)
        first = {(p.grid, p.row, p.column): p for p in reversed(self.preview.problems)}
        self.preview.problems = list(reversed(first.values()))
        return self.preview

    def _header(self) -> Json:
        header: Json = {"analytes": self.analytes} | self.sheet.header.filled(*self.layout.run_keys)
        header |= self._area_units()
        chosen = self.imported.channel_of or self.sheet.channels
        if own := {name: chosen[name] for name in self.analytes if chosen.get(name)}:
            header["channels"] = own
        typed = self.sheet.header.started_at
        if (started_at := parse_moment(typed)) is None:
            unread = _("Type the date and time as dd.mm.yyyy hh:mm.")
            text = unread if typed else _("Say when the sequence started.")
            self.report("header", "", "started_at", text)
            return header | {"started_at": timezone.now()}
        if is_in_future(started_at):
            self.report("header", "", "started_at", _("This date is in the future."))
        return header | {"started_at": started_at.isoformat()}

    def _area_units(self) -> Json:
        """Analytes may differ in their units, but one analyte's areas may not."""
        imported, units = self.imported, defaultdict(set)
        of_all = self.layout.procedure.identifies_by_index  # its peaks are compared with each other
        for entry in (e for _index, row in self.used for e in imported.of(row) if e["area_unit"]):
            names = self.analytes if of_all or shows_all(entry) else imported.analytes_in(entry)
            for name in names:
                if imported.channel_of.get(name, entry["channel"]) == entry["channel"]:
                    units[name].add(entry["area_unit"])
        if mixed := next((own for own in units.values() if len(own) > 1), None):
            text = _("The files give areas in different units: %(units)s.")
            self.report("header", "", "area_unit", text % {"units": ", ".join(sorted(mixed))})
        found = {name: min(units[name]) for name in self.analytes if name in units}
        usual = {"area_unit": mode(found.values())} if found else {}
        found = {name: self.sheet.header.area_unit_of(name) for name in self.analytes} | found
        others = {n: unit for n, unit in found.items() if unit and unit != usual.get("area_unit")}
        return usual | ({"area_units": others} if others else {})

    def injections(self) -> list[Json]:
        return [self._injection(index, row) for index, row in self.used]

    def _injection(self, index: int, row: Row) -> Json:
        injection: Json = {"kind": row.kind or Kind.SAMPLE, "name": row.name}
        injection |= row.filled(*self.layout.injection_keys) | self.preparation(index, row)
        if row.sources:
            self._add_imported_peaks(index, row, injection)
            missing = self._not_in_files(row)
        else:
            self.preview.provenance.append(Provenance([], []))
            injection["peaks"] = list(self._typed_peaks(index, row, self.expected(row, injection)))
            areas = {name: row.figure("area", name).lower() for name in self.analytes}
            missing = [name for name, area in areas.items() if area in ("", *NOT_MEASURED)]
        # Only in these kinds would a missing peak be read as absence.
        if missing and injection["kind"] in (*OF_A_SAMPLE, Kind.BLANK):
            injection["not_measured"] = missing
        return injection

    def _not_in_files(self, row: Row) -> list[str]:
        imported = self.imported
        if self.layout.procedure.identifies_by_index:
            return []
        told = {
            name
            for entry in imported.of(row)
            for name in (self.analytes if shows_all(entry) else imported.analytes_in(entry))
            if entry["channel"] in (None, imported.channel_of.get(name, entry["channel"]))
        }
        told -= {name for entry in imported.of(row) for name in entry.get("not_measured", ())}
        return [name for name in self.analytes if name not in told]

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
        channel_of = self.imported.channel_of
        is_mixed = len(set(channel_of.values())) > 1
        if is_mixed and row.kind == Kind.SUITABILITY:  # neighbours are those of one detector
            entries = self.imported.for_analyte(row, self.analytes[0])
        for entry in entries:
            channel = entry["channel"]
            for peak in entry["peaks"]:
                analyte = self.imported.match(peak["name"]) or ""
                is_its_channel = channel in (None, channel_of.get(analyte, channel))
                if analyte in self.layout.substances and is_its_channel:
                    name = {"analyte": analyte}
                else:
                    name = {"compound": peak["name"][:100]} if peak["name"] else {}
                where = {"channel": channel} if channel and is_mixed else {}
                peaks.append(name | where | peak["figures"])
                marks.append(peak["mark"])
        injection |= next(({"volume": e["volume"]} for e in entries if e["volume"]), {})
        injection["peaks"] = self.preview.peaks[index] = peaks
        origins = [origin for entry in entries for origin in origins_of(entry)]
        self.preview.provenance.append(Provenance(origins, marks))
        if not peaks and any(entry["amounts_only"] for entry in entries):
            text = _("The file gives the vendor's amounts but no areas. Export it with areas.")
            self.report("rows", index, "name", text)
        elif not entries:
            text = _("This injection has nothing on the chosen channel.")
            self.report("rows", index, "name", text)
        else:
            for peak in unnamed_peaks(peaks) if self._other_times else ():
                if parse_number(peak.get("time", "")) in self._other_times:
                    peak["compound"] = _("another substance")
            self.name_peaks(index, row, injection)

    @cached_property
    def _other_times(self) -> set[Decimal]:
        return self.sheet.other_times

    @cached_property
    def timed(self) -> list[str]:
        """The analytes whose retention time the analyst gave, and no curve proposed."""
        times = self.sheet.times or {}
        proposed = self.sequence.proposed.get(TIMES_ROW, times)
        return [
            name for name in self.analytes if times.get(name) and times[name] != proposed.get(name)
        ]

    @cached_property
    def _windows(self) -> dict[str, Window]:
        return self.sheet.windows(self.layout.procedure)

    def name_by_time(
        self,
        peaks: list[Json],
        analytes: Collection[str],
        optional: Collection[str] = (),
        untyped: Mapping[str, Window] = {},
    ) -> None:
        """Name the unnamed peaks of these analytes. ``untyped`` serves where no time is typed."""
        named = {peak.get("analyte") for peak in peaks}
        for name in (name for name in analytes if name not in named):
            channel = self.document.get("channels", {}).get(name)
            if not (
                free := [p for p in unnamed_peaks(peaks) if p.get("channel", channel) == channel]
            ):
                continue
            self.preview.needs_times = True
            typed = (self.sheet.times or {}).get(name)
            if (window := (self._windows if typed else untyped).get(name)) is None:
                if typed or name not in optional:
                    text = _("Click its peak in a standard's chromatogram, or give its time.")
                    self.report("values", TIMES_ROW, name, text)
                continue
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
        for name, text in amounts.items():
            if name in self.analytes and re.fullmatch(r"[\d.,]+ \D.*", text):
                ask = _("“%(value)s” cannot be converted exactly. Enter it in %(unit)s.")
                ask %= {"value": text, "unit": translate(self.layout.unit)}
                self.report("values", str(row.solution), name, ask)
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
            waiting = [name for name in self.timed if name not in wanted]  # for their levels
            self.name_by_time(peaks, waiting, optional=waiting)
        elif missing := [name for name in self._not_in_files(row) if name in expected]:
            text = _("The files say nothing of this analyte here. Add its file, or leave it out.")
            for name in missing:
                self.report("rows", index, column("area", name), text)
        elif Kind.CALIBRATION not in self.layout.kinds:  # or the engine follows the standards
            self.name_by_time(peaks, self.timed, optional=self.timed)


def unnamed_peaks(peaks: list[Json]) -> list[Json]:
    return [peak for peak in peaks if not peak.keys() & NAMING_KEYS]


def parse_peaks(peaks: list[Json]) -> list[Peak]:
    """A peak that is not valid keeps its place and takes no name; validation reports it."""
    parsed = []
    for peak in peaks:
        try:
            parsed.append(Peak.parse(peak))
        except Invalid:
            parsed.append(Peak.parse({"area": 0}))
    return parsed
