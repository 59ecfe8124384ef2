"""Shimadzu LabSolutions, LCsolution and GCsolution ASCII exports.

The file is a row of ``[Sections]``. Each ``[Header]`` starts an injection, and a section's title
names its channel.
"""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice

from lims.formats.dates import Dates
from lims.formats.limits import MAX_ROWS, check_injections, check_table
from lims.formats.model import FileInjection, Reading, Trace, Unreadable
from lims.formats.peaks import Found, reading_of
from lims.formats.readers import TextReader
from lims.formats.tables.cells import Fields, Row, cut, find_delimiter, tidy
from lims.formats.values import Numbers, integer, positive
from lims.formats.vocabulary import vendor_kind, vocabulary
from methods.common.names import fold
from methods.common.text import Message

_TITLE = re.compile(r'\n[ "]*\[([^\]\n]{1,200})\][\t;,|" ]*(?=\n|\Z)')
_SIGN = re.compile(
    r'^[ "]*\[(Header|Peak Table ?\(.*|Compound Results ?\(.*)\]', re.IGNORECASE | re.MULTILINE
)
_RESULTS = re.compile(
    r"(Peak Table|Compound Results|(?:LC |GC |PDA Multi |PDA )?Chromatogram) ?\((.+)\)",
    re.IGNORECASE,
)
_POINTS = re.compile(r'^[ "]*R\.Time.*\n', re.IGNORECASE | re.MULTILINE)
_POINT = re.compile(r'\n[ "]*-?\d')
_HEADINGS = ("header", "file information", "sample information", "original files")
_FIGURES = vocabulary(
    {
        "time": "R.Time|Ret.Time",
        "start": "I.Time",
        "end": "F.Time",
        "area": "Area",
        "height": "Height",
        "amount": "Conc.",
    }
)


@dataclass(frozen=True)
class _Section:
    title: str
    line: int
    text: str  # from the end of the title's line
    delimiter: str

    @property
    def place(self) -> Message:
        return Row(self.line).place

    def cells(self, end: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Cells with their spaces: a name may have to be put together again."""
        lines = self.text[:end].split("\n")
        check_table(len(lines))
        for number, line in enumerate(lines, self.line):
            cells = line.split(self.delimiter)
            # Shimadzu quotes nothing, but a spreadsheet that saved the file again does.
            if '"' in line and line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            while cells and not tidy(cells[-1]):
                cells.pop()
            if cells:
                yield number, cells

    def labelled(self, end: int | None = None) -> list[Row]:
        return [
            Row(line, [tidy(label), tidy(self.delimiter.join(rest))])
            for line, (label, *rest) in self.cells(end)
        ]


def is_export(text: str) -> bool:
    return _SIGN.search(text, 0, 5000) is not None


def read_export(text: str, answers: Mapping[str, str]) -> Reading:
    blocks: list[list[_Section]] = []
    for section in _sections(text):
        if not blocks or section.title.casefold() == "header":
            blocks.append([])
            check_injections(len(blocks))
        blocks[-1].append(section)
    if not blocks:
        raise cut(Row(1).place)
    headings = [
        Fields(row for s in block if s.title.casefold() in _HEADINGS for row in s.labelled())
        for block in blocks
    ]
    dated = ("Output Date", "Generated", "Modified", "Acquired")
    dates = Dates(
        (fields.text(label) for fields in headings for label in dated),
        answers,
        " ".join(f.text(label) for f in headings for label in ("Data File Name", "Batch File")),
    )
    skipped: list[Message] = []
    reports = []
    for block, fields in zip(blocks, headings, strict=True):
        channels = _channels(block, answers, skipped)
        place = block[0].place
        data_file = re.split(r"[\\/]", fields.text("Data File Name"))[-1].rpartition(".")[0]
        injection = FileInjection(
            fields.text("Sample Name", "Sample ID") or data_file,
            (),
            place,
            kind=vendor_kind(fields.text("Sample Type")),
            volume=positive(fields.number("Injection Volume")),
            acquired_at=dates.get(fields.text("Acquired", "Acquisition Date"), place, skipped),
        ).diluted(fields.number("Dilution Factor"))
        for channel, (found, trace) in channels.items():
            unit = "µAU*s" if channel.startswith("PDA") else "µV*s"
            reports.append(
                (replace(injection, channel=channel, area_unit=unit, trace=trace), found)
            )
    return reading_of("shimadzu", reports, skipped)


def _sections(text: str) -> Iterator[_Section]:
    text = "\n" + text
    titles = list(islice(_TITLE.finditer(text), MAX_ROWS + 1))
    check_table(len(titles))
    delimiter = find_delimiter(text[:5000])
    line = position = 0
    for title, following in zip(titles, [*titles[1:], None], strict=False):
        line += text.count("\n", position, title.end())
        position = title.end()
        body = text[position : following.start() + 1 if following else None]
        yield _Section(title[1].strip(), line, body, delimiter)


def _channels(
    block: list[_Section], answers: Mapping[str, str], skipped: list[Message]
) -> dict[str, tuple[Found, Trace | None]]:
    peaks: dict[str, Found] = {}
    traces: dict[str, Trace] = {}
    compounds: list[tuple[str, Found]] = []
    for section in block:
        if match := _RESULTS.fullmatch(section.title):
            what, label = match[1].casefold(), match[2].strip()
            channel = _channel(f"PDA-{label}" if what.startswith("pda") else label)
            if what == "compound results":
                compounds.append((label, _table(section, answers)))
            elif what == "peak table":
                peaks.setdefault(channel, []).extend(_table(section, answers))
            elif trace := _trace(section, answers):
                peaks.setdefault(channel, [])
                traces[channel] = trace
        elif (heading := _POINTS.search(section.text)) or "table" in section.title.casefold():
            if heading:
                _check_points(section, heading.start(), len(_POINT.findall(section.text)))
            skipped.append(Message("Section [%(title)s] was not taken.", title=section.title))
    for label, found in compounds:
        # These are listed for a detector as a whole; each belongs to the channel with its peak.
        own = [c for c in peaks if c == label or c.startswith(f"{label}-")] or [_channel(label)]
        homes = {(f["time"], f["area"]): c for c in own for _, f in peaks.get(c, ())}
        for name, figures in found:
            channel = homes.get((figures["time"], figures["area"]), own[0])
            peaks.setdefault(channel, []).append((name, figures))
    if not peaks:
        raise Unreadable(
            Message(
                "%(place)s: the export has neither a peak table nor a chromatogram.",
                place=block[0].place,
            )
        )
    return {channel: (found, traces.get(channel)) for channel, found in peaks.items()}


def _channel(label: str) -> str:
    """A detector's only channel is called Detector A in one title and Detector A-Ch1 in another."""
    return label if re.search(r"ch\d+$", label, re.IGNORECASE) else f"{label}-Ch1"


def _table(section: _Section, answers: Mapping[str, str]) -> Found:
    lines = list(section.cells())
    count = integer(lines[0][1][-1]) if lines else None
    if count is None or len(lines[2:]) < count:
        raise cut(section.place)
    if len(lines[2:]) > count:
        raise Unreadable(
            Message("%(place)s: the table has more rows than it states.", place=section.place)
        )
    if not count:
        return []
    header = [fold(cell) if "%" not in cell else "" for cell in lines[1][1]]
    columns = {_FIGURES[key]: index for index, key in enumerate(header) if key in _FIGURES}
    if "area" not in columns or "time" not in columns:
        raise Unreadable(
            Message("%(place)s: the table has no times or no areas.", place=section.place)
        )
    name = header.index(fold("Name")) if fold("Name") in header else None
    rows = []
    for line, cells in lines[2:]:
        row = Row(line, cells)
        if (extra := len(cells) - len(header)) > 0:
            # Commas in a name are not quoted. Decimal commas would shift every column.
            if name is None or not any("." in cell for cell in cells[:name] + cells[-2:]):
                raise row.too_wide()
            cells[name : name + extra + 1] = [section.delimiter.join(cells[name:][: extra + 1])]
        elif len(cells) <= max(columns.values()) or (extra and not section.text.endswith("\n")):
            raise cut(row.place)
        rows.append(Row(line, [tidy(cell) for cell in cells]))
    numbers = Numbers(rows, answers, minutes=[columns["time"]])
    found: Found = []
    for row in rows:
        figures = {figure: numbers.get(row, index) for figure, index in columns.items()}
        if not row.cell(name):
            figures["amount"] = None
        found.append((row.cell(name) or None, figures))
    return found


def _check_points(section: _Section, end: int, count: int) -> Fields:
    fields = Fields(section.labelled(end))
    if count < (fields.number("# of Points") or 0):
        raise cut(section.place)
    return fields


def _trace(section: _Section, answers: Mapping[str, str]) -> Trace | None:
    from lims.formats.points import read_points

    heading = _POINTS.search(section.text)
    if Fields(section.labelled(heading.start() if heading else None)).number("# of Points") == 0:
        return None
    if heading is None:
        raise cut(section.place)
    line = section.line + section.text.count("\n", 0, heading.end())
    times, signal = read_points(section.text[heading.end() :], section.delimiter, line, answers)
    fields = _check_points(section, heading.start(), len(times))
    # Areas are raw intensity × seconds and heights are raw, so the trace stays raw too.
    unit, multiplier = fields.text("Intensity Units"), fields.number("Intensity Multiplier")
    if unit.startswith("m") and multiplier == Decimal("0.001"):
        unit = f"µ{unit[1:]}"
    elif unit and multiplier not in (None, 1):
        unit = f"{multiplier:f} {unit}"
    return Trace(times, signal, unit or "µV", 60.0)


READER = TextReader(10, is_export, read_export)
