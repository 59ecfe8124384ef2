"""Agilent ChemStation's text reports. Tables are fixed-width, laid out by a ``----|`` ruler."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from lims.formats.dates import Dates
from lims.formats.limits import check_injections, check_table
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import Found, reading_of
from lims.formats.readers import TextReader
from lims.formats.readers.common.figures import FigureReader, diluted
from lims.formats.tables.cells import Row, cut, tidy
from lims.formats.values import is_nothing, positive
from methods.common.numbers import parse_number
from methods.common.text import Message

_RULER = re.compile(r"^ ?-+\|[-|]+ *$", re.MULTILINE)
_SIGNAL = re.compile(r"Signal +(\d+) ?: *(.*)")
_SAMPLE = re.compile(r"Sample Name *: *(.*?)(?: {3,}\S.*:.*)?")
_LABELLED = re.compile(r"(Injection Date|(?:Actual )?Inj Volume|Dilution|Seq\. Line) *: *:? *(.*)")
_PAGE = re.compile(r"Page +\d+ of +\d+|^Data File ")
_UNIT = re.compile(r"\[(.+)\]")
_FIGURES = {"rettime": "time", "area": "area", "height": "height", "amount": "amount"}


@dataclass
class _Report:
    line: int
    name: str
    labels: dict[str, str] = field(default_factory=dict)
    signals: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    # Each row with its signal's number and its table's columns.
    rows: list[tuple[str, Row, dict[str, int]]] = field(default_factory=list)


class _Table:
    def __init__(self, ruler: str, headings: list[str]) -> None:
        ends = [index + 1 for index, mark in enumerate(ruler.rstrip(" |")) if mark == "|"]
        check_table(0, columns=len(ends))
        self._spans = list(zip([0, *ends], [*ends, None], strict=True))
        words: list[list[str]] = [[] for _ in self._spans]
        for line in headings:
            # A heading can be wider than its column, so each word goes where its middle is.
            for word in re.finditer(r"\[[^\]]*\]|\S+", line[:500]):
                middle = (word.start() + word.end()) // 2
                words[sum(end <= middle for end in ends)].append(word[0])
        self.columns: dict[str, int] = {}
        self.area_unit = None
        for index, heading in enumerate(map(" ".join, words)):
            key = _UNIT.sub("", heading).strip().casefold()
            self.columns.setdefault(_FIGURES.get(key, key), index)
            if key == "area" and (unit := _UNIT.search(heading)):
                self.area_unit = tidy(unit[1])
        if "compound" in self.columns:
            self.columns.setdefault("name", self.columns["compound"])

    @property
    def has_results(self) -> bool:
        """A calibration table, with its levels, has times and areas too."""
        measured = "area" in self.columns or "amount" in self.columns
        return measured and "time" in self.columns and not any("lvl" in c for c in self.columns)

    def row(self, number: int, line: str) -> Row:
        row = Row(number, [tidy(line[start:end]) for start, end in self._spans])
        if parse_number(row.cell(self.columns["time"])) is not None:
            for start, end in (self._spans[i] for c, i in self.columns.items() if c == "area"):
                if any(line[at - 1 : at + 1].isdigit() for at in (start, end) if at):
                    raise Unreadable(
                        Message("%(place)s does not line up with its table.", place=row.place)
                    )
        return row


def is_report(text: str) -> bool:
    head = text[:200_000]
    listed = "RetTime" in head and _RULER.search(head) is not None
    return listed or (head.lstrip().startswith("Data File ") and "\nSample Name:" in head)


def read_report(text: str, answers: Mapping[str, str]) -> Reading:
    lines = [(n, line.rstrip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    check_table(len(lines))
    skipped: list[Message] = []
    reports = _reports(lines, skipped)
    # A sequence summary has no closing line.
    closed = "End of Report" in text[text.rfind("Injection Date") + 1 :]
    if not reports or not (closed if any(r.labels for r in reports) else text.endswith("\n")):
        raise cut(Row(lines[-1][0]).place)
    dates = Dates(
        re.findall(r"\d\d?/\d\d?/\d+", text[:200_000]), answers, " ".join(text[:1000].split())
    )
    rows = [row for report in reports for _, row, _ in report.rows]
    reader = FigureReader(rows, answers, skipped, blank_is_not_found=True, whole_chromatogram=True)
    injections = []
    for report in reports:
        place = Row(report.line).place
        volume = report.labels.get("Actual Inj Volume") or report.labels.get("Inj Volume", "")
        injection = FileInjection(
            report.name,
            (),
            place,
            volume=positive(parse_number(volume.partition(" ")[0])),
            acquired_at=dates.get(report.labels.get("Injection Date", ""), place, skipped),
        )
        injection = diluted(injection, report.labels.get("Dilution", ""), place, skipped)
        found: dict[str, Found] = {key: [] for key in report.signals}
        for signal, row, columns in report.rows:
            name = row.cell(columns.get("name"))
            name = name if name.strip("?-") else ""
            found.setdefault(signal, []).append((name or None, reader.peak(row, columns, name)))
        for signal, peaks in (found or {"": []}).items():
            channel, unit = report.signals.get(signal), report.units.get(signal)
            injections.append((replace(injection, channel=channel, area_unit=unit), peaks))
    return reading_of("chemstation", injections, skipped)


def _reports(lines: list[tuple[int, str]], skipped: list[Message]) -> list[_Report]:
    reports: list[_Report] = []
    table = None
    name = signal = ""
    for index, (number, line) in enumerate(lines):
        if _RULER.match(line):
            above = [text for _, text in lines[max(index - 2, 0) : index]]
            table = _Table(line, above)
            if not table.has_results:
                table = None
                place = Row(number).place
                skipped.append(Message("%(place)s: this table was not taken.", place=place))
        elif match := _SAMPLE.fullmatch(line[:300].strip()):
            name = tidy(match[1])
        elif match := _LABELLED.search(line):
            if match[1] == "Injection Date":
                reports.append(_Report(number, name))
                table, signal = None, ""
            if reports:
                reports[-1].labels.setdefault(match[1], re.split(" {3,}", match[2])[0])
        elif match := _SIGNAL.match(line):
            reports = reports or [_Report(number, name)]
            table, signal = None, match[1]
            reports[-1].signals.setdefault(signal, tidy(match[2]).rstrip(", "))
        elif line.lstrip().startswith(("Totals", "=====", "***")):
            table = None
        elif any(_RULER.match(text) for _, text in lines[index + 1 : index + 3]):
            continue  # the next table's headings
        elif table and not _PAGE.search(line):
            reports = reports or ([] if "sample name" in table.columns else [_Report(1, name)])
            _take(table, table.row(number, line), signal, reports, skipped)
        check_injections(len(reports))
    return reports


def _take(
    table: _Table, row: Row, signal: str, reports: list[_Report], skipped: list[Message]
) -> None:
    columns = table.columns
    sample = row.cell(columns.get("sample name"))
    timed = parse_number(row.cell(columns["time"])) is not None
    if sample:  # a sequence summary
        # A long name runs on to the next line, which has none of the injection's own figures.
        own = [i for key, i in columns.items() if "dilution" in key or "filename" in key]
        if reports and not (any(map(row.cell, own)) if own else timed):
            reports[-1].name += sample
        else:
            reports.append(_Report(row.line, sample))
        if not timed:
            return
    if timed and reports:
        signal = row.cell(columns.get("sig")) or signal
        reports[-1].rows.append((signal, row, columns))
        if table.area_unit:
            reports[-1].units[signal] = table.area_unit
    elif reports and reports[-1].rows and row.filled == [row.cell(columns.get("name"))]:
        key, last, its = reports[-1].rows[-1]
        cells = [c + row.filled[0] if i == its.get("name") else c for i, c in enumerate(last.cells)]
        reports[-1].rows[-1] = (key, last._replace(cells=cells), its)
    elif not all(map(is_nothing, row.cells)):
        skipped.append(row.left_out())


READER = TextReader(20, is_report, read_report)
