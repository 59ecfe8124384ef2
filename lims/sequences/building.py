"""From a draft's cells to a run document, with each fault placed at its cell."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.i18n import translate
from lims.runs.services import CLOCK_ERROR, Provenance
from lims.samples.models import Order
from lims.sequences.entries import Entry, Imported
from lims.sequences.layout import PEAK_COLUMNS, REST, Layout
from lims.sequences.models import Draft
from lims.sequences.sheet import (
    ADVISED,
    NO_PEAK,
    NOT_MEASURED,
    SOLUTION,
    TIMES,
    Row,
    has_areas,
    is_used,
    solution_key,
    sources,
)
from lims.supplies import assigned_values
from lims.supplies.selectors import Reference, by_codes
from methods.common.document import OF_A_SAMPLE, OF_KNOWN_CONTENT, Kind, Peak
from methods.common.numbers import parse_number, show
from methods.common.schema import Invalid, Problem
from methods.curves.identification import only_peak_in
from methods.curves.windows import Window

_NAMING_WINDOW = Decimal("2.5")  # percent


@dataclass(frozen=True)
class CellProblem:
    grid: str  # rows, values, header or names
    row: int | str
    column: str
    text: str


@dataclass
class Built:
    data: dict[str, Any]
    faults: list[CellProblem] = field(default_factory=list)
    provenance: list[Provenance] = field(default_factory=list)
    peaks: dict[int, list[dict[str, Any]]] = field(default_factory=dict)  # imported, by row
    solutions: dict[str, Reference] = field(default_factory=dict)  # by key
    cautions: list[str] = field(default_factory=list)
    needs_times: bool = False  # standards' peaks bear no names


class Builder:
    def __init__(self, draft: Draft, layout: Layout, imported: Imported) -> None:
        self.draft, self.layout, self.imported = draft, layout, imported
        self.sheet, self.analytes = layout.sheet, layout.analytes
        self.used = [(index, row) for index, row in enumerate(self.sheet.rows) if is_used(row)]
        self.built = Built({"method": draft.method, "instrument": draft.instrument.code})
        keys = {key_of(row.get("name", "")) for _index, row in self.used}
        orders = Order.objects.filter(method=draft.method, sample__key__in=keys)
        self.ordered = dict(orders.values_list("sample__key", "analytes"))

    def fault(self, grid: str, row: int | str, column: str, text: str) -> None:
        self.built.faults.append(CellProblem(grid, row, column, text))

    def build(self) -> Built:
        data = self.built.data
        data |= self._header()
        chosen = (cells.get(SOLUTION) for cells in self.sheet.values.values())
        self.built.solutions = by_codes(filter(None, chosen))
        data["injections"] = self.injections()
        for name in self.imported.names():
            if self.imported.resolve(name) is None:
                self.fault("names", name, "", _("Say which analyte this is, if any."))
        if not self.used:
            self.fault("header", "", "rows", _("The sequence has no injections."))
        elif not self.analytes:
            self.fault("header", "", "analytes", _("Choose the analytes that the run measured."))
        else:
            self._validate(data)
        first = {(f.grid, f.row, f.column): f for f in reversed(self.built.faults)}
        self.built.faults = list(reversed(first.values()))
        return self.built

    def _validate(self, data: dict[str, Any]) -> None:
        try:
            assigned_values.link(self.layout.procedure.read(data))
        except Invalid as error:
            for problem in error.problems:
                self._place(problem)

    def _header(self) -> dict[str, Any]:
        cells = self.sheet.header
        header: dict[str, Any] = {"analytes": self.analytes}
        header |= {key: cells[key] for key in self.layout.run_keys if cells.get(key)}
        entries = (entry for _index, row in self.used for entry in self.imported.of(row))
        units = sorted({entry["area_unit"] for entry in entries if entry["area_unit"]})
        if len(units) > 1:
            text = _("The files give areas in different units: %(units)s.")
            self.fault("header", "", "area_unit", text % {"units": ", ".join(units)})
        header |= {"area_unit": units[0]} if units else {}
        try:
            started_at = datetime.fromisoformat(cells.get("started_at", ""))
        except ValueError:
            self.fault("header", "", "started_at", _("Say when the sequence started."))
            return header | {"started_at": timezone.now()}
        if started_at.replace(tzinfo=None) > timezone.make_naive(timezone.now()) + CLOCK_ERROR:
            self.fault("header", "", "started_at", _("This date is in the future."))
        return header | {"started_at": started_at.isoformat()}

    def injections(self) -> list[dict[str, Any]]:
        return [self._injection(index, row) for index, row in self.used]

    def _injection(self, index: int, row: Row) -> dict[str, Any]:
        content: dict[str, Any] = {
            "kind": row.get("kind") or Kind.SAMPLE,
            "name": row.get("name", ""),
        }
        content |= {key: row[key] for key in self.layout.plain_keys if row.get(key)}
        content |= self.preparation(index, row)
        expected = self.expected(row, content)
        if not sources(row):
            self.built.provenance.append(Provenance([], []))
            peaks = list(self._typed_peaks(index, row, expected))
            return content | {"peaks": peaks} | self._not_measured(row, self._typed_analytes(row))
        entries = self.imported.of(row)
        content |= next(({"volume": e["volume"]} for e in entries if e["volume"]), {})
        peaks = self._file_peaks(index, row, entries, expected)
        return (
            content
            | {"peaks": peaks}
            | self._not_measured(row, self._file_analytes(entries, peaks))
        )

    def _not_measured(self, row: Row, measured: Collection[str]) -> dict[str, list[str]]:
        """Only where a missing peak would be read as absence."""
        missing = [name for name in self.analytes if name not in measured]
        shows_absence = (row.get("kind") or Kind.SAMPLE) in (*OF_A_SAMPLE, Kind.BLANK)
        return {"not_measured": missing} if missing and shows_absence else {}

    def _typed_analytes(self, row: Row) -> list[str]:
        cells = ((name, row.get(f"area:{name}", "").lower()) for name in self.analytes)
        return [name for name, text in cells if text and text not in NOT_MEASURED]

    def _file_analytes(self, entries: list[Entry], peaks: list[dict]) -> Collection[str]:
        """A file with a trace or with unnamed peaks shows all that there was."""
        lists_all = any(not peak.keys() & {"analyte", "compound"} for peak in peaks)
        if lists_all or self.layout.oil or any(entry["origin"]["trace"] for entry in entries):
            return self.analytes
        return set().union(*(self.imported.analytes_in(entry) for entry in entries))

    def preparation(self, index: int, row: Row) -> dict[str, Any]:
        content: dict[str, Any] = {}
        if row.get("external") and row.get("kind") in (Kind.SPIKE, Kind.CONTROL):
            content["external"] = True
        by = row.get("by") or self.layout.basis
        then = {key: row[f"{key}2"] for key in ("aliquot", "total") if row.get(f"{key}2")}
        is_weighed = by == "mass" and (ADVISED in row or by != self.layout.basis)
        if row.get("aliquot") or row.get("total") or is_weighed or then:
            content["dilution"] = {k: row[k] for k in ("aliquot", "total") if row.get(k)}
            content["dilution"] |= {"by": by} | ({"then": then} if then else {})
            if ADVISED in row and not (row.get("aliquot") or row.get("total")):
                text = _("Dilute about 1:%(factor)s, and enter both masses.")
                self.fault("rows", index, "aliquot", text % {"factor": row[ADVISED]})
        code = self.sheet.values.get(solution_key(row) or "", {}).get(SOLUTION)
        if code and row["kind"] != Kind.SPIKE:
            source = self.built.solutions.get(key_of(code))
            values = source.values if source else {}
            content["solution"] = code
            content["known"] = {
                name: show(values[name]) for name in self.analytes if name in values
            }
        elif assigned := self._assigned(row):
            content["added" if row["kind"] == Kind.SPIKE else "known"] = assigned
        return content

    def _assigned(self, row: Row) -> dict[str, str]:
        key = solution_key(row)
        if key is None:
            return {}
        cells = self.sheet.values.get(key, {})
        given = {
            name: cells[name]
            for name in self.analytes
            if cells.get(name, "-") not in ("", *NO_PEAK)
        }
        if not given and self.analytes:
            spike = row["kind"] == Kind.SPIKE
            text = (
                _("Give the addition, or leave the spiked rows out.")
                if spike
                else _("Give the assigned value of at least one analyte.")
            )
            self.fault("values", key, self.analytes[0], text)
        return given

    def expected(self, row: Row, content: dict[str, Any]) -> list[str]:
        """The analytes for which an empty cell would be read as a zero."""
        if solution_key(row):
            return list(content.get("known") or content.get("added") or ())
        if row.get("kind", Kind.SAMPLE) not in (*OF_A_SAMPLE, ""):
            return []
        ordered = self.ordered.get(key_of(row.get("name", ""))) or self.analytes
        return [name for name in self.analytes if name in ordered]

    def first_peak(self, row: Row) -> str:
        """Where to ask for an area in a row that may have any."""
        return self.analytes[0]

    def _typed_peaks(self, index: int, row: Row, expected: list[str]) -> Iterator[dict[str, str]]:
        empty = _("Type the area, a dash if there is no peak, or ? if it was not measured.")
        if not has_areas(row) and not expected and self.analytes:
            self.fault("rows", index, f"area:{self.first_peak(row)}", empty)
        for name in self.layout.substances:
            area = row.get(f"area:{name}", "")
            if not area and name in expected:
                self.fault("rows", index, f"area:{name}", empty)
            if (
                area.lower() in NOT_MEASURED
                and row.get("kind") in OF_KNOWN_CONTENT
                and name in expected
            ):
                text = _("Type the area, or clear this solution's assigned value.")
                self.fault("rows", index, f"area:{name}", text)
            elif area and area.lower() not in NO_PEAK | NOT_MEASURED:
                cells = {key: row.get(f"{key}:{name}") for key in PEAK_COLUMNS}
                yield {"analyte": name} | {key: text for key, text in cells.items() if text}

    def _file_peaks(
        self, index: int, row: Row, entries: list[Entry], expected: list[str]
    ) -> list[dict[str, Any]]:
        peaks, marks = [], []
        for peak in (peak for entry in entries for peak in entry["peaks"]):
            analyte = self.imported.resolve(peak["name"])
            if analyte in self.layout.substances:
                name = {"analyte": analyte}
            else:
                name = {"compound": peak["name"][:100]} if peak["name"] else {}
            peaks.append(name | peak["figures"])
            marks.append(peak["mark"])
        if not peaks and any(entry["amounts_only"] for entry in entries):
            text = _("The file gives the vendor's amounts but no areas. Export it with areas.")
            self.fault("rows", index, "name", text)
        elif entries:
            self.name_peaks(index, row, entries, peaks, expected)
        else:
            self.fault(
                "rows", index, "name", _("This injection has nothing on the chosen channel.")
            )
        self.built.provenance.append(Provenance([entry["origin"] for entry in entries], marks))
        self.built.peaks[index] = peaks
        return peaks

    def name_peaks(
        self, index: int, row: Row, entries: list[Entry], peaks: list[dict], expected: list[str]
    ) -> None:
        covered = set().union(*(self.imported.analytes_in(entry) for entry in entries))
        unnamed = [peak for peak in peaks if "analyte" not in peak and "compound" not in peak]
        silent = [name for name in expected if name not in covered]
        if row.get("kind") in (Kind.CALIBRATION, Kind.SUITABILITY) and unnamed:
            named = {peak.get("analyte") for peak in peaks}
            wanted = expected if row["kind"] == Kind.CALIBRATION else self.analytes
            self.name_by_time(unnamed, [name for name in wanted if name not in named], covered)
        elif silent and not unnamed and not any(e["origin"]["trace"] for e in entries):
            text = _("The files say nothing of this analyte here. Add its file, or leave it out.")
            self.fault("rows", index, f"area:{silent[0]}", text)

    def name_by_time(
        self, unnamed: list[dict], analytes: list[str], optional: Collection[str]
    ) -> None:
        """A standard's peaks need names before the curve can tell others by their times."""
        for name in analytes:
            self.built.needs_times = True
            text = self.sheet.values.get(TIMES, {}).get(name, "")
            if (window := _window(text)) is None:
                if text or name not in optional:
                    self.fault("values", TIMES, name, _("Give the retention time, in minutes."))
                continue
            free = [peak for peak in unnamed if "analyte" not in peak]
            parsed = parsed_peaks(free)
            match = only_peak_in(window, parsed)
            if match.peak:
                next(p for p, q in zip(free, parsed, strict=True) if q is match.peak)["analyte"] = (
                    name
                )
            elif match.doubt:
                advice = _("Give the time with a narrower window, as in 9.2 ± 0.05.")
                self.fault("values", TIMES, name, f"{translate(match.doubt)} {advice}")
            elif name not in optional:
                self.fault("values", TIMES, name, _("A standard has no peak near this time."))

    def _place(self, problem: Problem) -> None:
        text = translate(problem.message)
        match problem.path:
            case ("injections", int(position), *inside):
                index, row = self.used[position]
            case (key, *_rest):
                return self.fault("header", "", str(key), text)
            case _:
                return self.fault("header", "", "rows", text)
        match inside:
            case ["known" | "added", *analyte]:
                column = str(analyte[0]) if analyte else self.analytes[0]
                self.fault("values", solution_key(row) or "", column, text)
            case ["solution"]:
                self.fault("values", solution_key(row) or "", SOLUTION, text)
            case ["peaks", int(number), key] if not sources(row):
                peak = self.built.data["injections"][position]["peaks"][number]
                self.fault("rows", index, f"{key}:{peak.get('analyte', REST)}", text)
            case ["masses", name]:
                self.fault("rows", index, f"mass:{name}", text)
            case ["dilution", "then", *part]:
                self.fault("rows", index, f"{part[0] if part else 'total'}2", text)
            case ["dilution", *part]:
                self.fault("rows", index, str(part[0]) if part else "total", text)
            case [str(key)] if key in ("kind", "name", "external", *self.layout.plain_keys):
                self.fault("rows", index, key, text)
            case _:
                place = Problem(tuple(inside), problem.message).field
                self.fault("rows", index, "name", f"{place}: {text}")
        return None


def _window(text: str) -> Window | None:
    """From a typed time, which may bring its own half-width: 9.2 ± 0.05."""
    time, *width = (parse_number(part) for part in re.split(r"±|\+/?-", text, maxsplit=1))
    if time is None or None in width:
        return None
    return (
        Window(Fraction(time), Fraction(width[0] or 0))
        if width
        else Window.around(time, _NAMING_WINDOW)
    )


def parsed_peaks(peaks: list[dict]) -> list[Peak]:
    """A peak that is not valid keeps its place and takes no name; validation reports it."""
    parsed = []
    for peak in peaks:
        try:
            parsed.append(Peak.parse(peak))
        except Invalid:
            parsed.append(Peak.parse({"area": 0}))
    return parsed
