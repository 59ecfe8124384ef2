"""Shimadzu LabSolutions, LCsolution, GCsolution and GCMSsolution ASCII exports.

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
from lims.formats.readers.common.figures import MEASURES, FigureReader, diluted, is_not_found
from lims.formats.readers.common.headings import columns_of, kind_in
from lims.formats.readers.common.samples import file_stem, told_apart
from lims.formats.tables.cells import Fields, Row, cut, find_delimiter, tidy
from lims.formats.values import integer, positive
from methods.common.text import Message

_TITLE = re.compile(r'\n[ "]*\[([^\]\n]{1,200})\][\t;,|" ]*(?=\n|\Z)')
_SIGN = re.compile(
    r'^[ "]*\[(Header|Peak Table ?\(.*|Compound Results ?\(.*|MC Peak Table|MS Quant.*)\]',
    re.IGNORECASE | re.MULTILINE,
)
_RESULTS = re.compile(
    r"(Peak Table|Compound Results|(?:LC |GC |PDA Multi |PDA )?Chromatogram) ?\((.+)\)",
    re.IGNORECASE,
)
_POINTS = re.compile(r'^[ "]*R\.Time.*\n', re.IGNORECASE | re.MULTILINE)
_POINT = re.compile(r'\n[ "]*-?\d')
_OTHER_DATA = re.compile("table|chromatogram", re.IGNORECASE)
_HEADINGS = ("header", "file information", "sample information", "original files")
# Areas of each compound's own ion, and of the total ion current, are two channels.
_MS_CHANNELS = {"ms quantitative results": "MS", "mc peak table": "MS TIC"}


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
    dated = ("Output Date", "Generated", "Modified", "Acquired", "Analyzed")
    dates = Dates(
        (fields.text(label) for fields in headings for label in dated),
        answers,
        " ".join(f.text(label) for f in headings for label in ("Data File Name", "Batch File")),
    )
    skipped: list[Message] = []
    injections = [
        _injection(b[0].place, f, dates, skipped) for b, f in zip(blocks, headings, strict=True)
    ]
    injections = told_apart(injections, [fields.text("Sample ID") for fields in headings], skipped)
    reports, of_ms = [], []
    for block, injection in zip(blocks, injections, strict=True):
        channels, ms = _channels(block, answers, skipped), _ms_channels(block, answers, skipped)
        if not channels and not ms:
            raise Unreadable(
                Message(
                    "%(place)s: the export has neither a peak table nor a chromatogram.",
                    place=injection.place,
                )
            )
        for channel, (found, trace) in channels.items():
            unit = "µAU*s" if channel.startswith("PDA") else "µV*s"
            reports.append(
                (replace(injection, channel=channel, area_unit=unit, trace=trace), found)
            )
        of_ms += [(replace(injection, channel=channel), found) for channel, found in ms.items()]
    # A stored run finds its traces by their position here, so channels with none come last.
    return reading_of("shimadzu", reports + of_ms, skipped)


def _injection(
    place: Message, fields: Fields, dates: Dates, skipped: list[Message]
) -> FileInjection:
    injection = FileInjection(
        fields.text("Sample Name", "Sample ID") or file_stem(fields.text("Data File Name")),
        (),
        place,
        kind=kind_in(fields.text("Sample Type")),
        volume=positive(fields.number("Injection Volume")),
        acquired_at=dates.get(
            fields.text("Acquired", "Acquisition Date", "Analyzed"), place, skipped
        ),
    )
    return diluted(injection, fields.text("Dilution Factor"), place, skipped)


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
    compounds: list[tuple[str, Found, Message]] = []
    for section in block:
        if match := _RESULTS.fullmatch(section.title):
            what, label = match[1].casefold(), match[2].strip()
            channel = _channel(f"PDA-{label}" if what.startswith("pda") else label)
            if what == "compound results":
                compounds.append((label, _table(section, answers, skipped), section.place))
            elif what == "peak table":
                peaks.setdefault(channel, []).extend(_table(section, answers, skipped))
            elif trace := _trace(section, answers):
                peaks.setdefault(channel, [])
                traces[channel] = trace
        elif section.title.casefold() in _MS_CHANNELS:
            continue
        elif (heading := _POINTS.search(section.text)) or _OTHER_DATA.search(section.title):
            if heading:
                _check_points(section, heading.start(), len(_POINT.findall(section.text)))
            skipped.append(Message("Section [%(title)s] was not taken.", title=section.title))
    for label, found, place in compounds:
        # These are listed for a detector as a whole; each belongs to the channel with its peak.
        own = [c for c in peaks if c == label or c.startswith(f"{label}-")] or [_channel(label)]
        if found:
            _add_compounds({c: peaks.setdefault(c, []) for c in own}, found, place, skipped)
    return {channel: (found, traces.get(channel)) for channel, found in peaks.items()}


def _add_compounds(
    channels: dict[str, Found], compounds: Found, place: Message, skipped: list[Message]
) -> None:
    """Join the compounds with the peak tables. Where the two differ, the peak table is taken."""
    listed = [(found, i) for found in channels.values() for i, (_, f) in enumerate(found) if f]
    homes = {(found[i][1]["time"], found[i][1]["area"]): found for found, i in listed}
    by_name = {found[i][0]: (found, i) for found, i in listed if found[i][0]}
    by_time = {found[i][1]["time"]: (found, i) for found, i in listed if not found[i][0]}
    for name, figures in compounds:
        time, area = figures.get("time"), figures.get("area")
        rival = by_name.get(name or "") or (by_time.get(time) if area else None)
        if (time, area) in homes or rival is None or not rival[0][rival[1]][1]["area"]:
            homes.get((time, area), next(iter(channels.values()))).append((name, figures))
            continue
        found, index = rival
        found[index] = (name, found[index][1])
        skipped.append(
            Message(
                "%(place)s: “%(compound)s” has the area %(other)s in the compound results and "
                "%(area)s in the peak table. The peak table's was taken.",
                place=place,
                compound=name or "",
                other=area or 0,
                area=found[index][1]["area"],
            )
        )


def _ms_channels(
    block: list[_Section], answers: Mapping[str, str], skipped: list[Message]
) -> dict[str, Found]:
    channels: dict[str, Found] = {}
    for section in block:
        channel = _MS_CHANNELS.get(section.title.casefold())
        if channel and (section.text.strip() or not channels):
            found = _table(section, answers, skipped)
            if channel != "MS":  # its "Conc." is a share of the total area
                found = [(name, {**figures, "amount": None}) for name, figures in found]
            channels.setdefault(channel, []).extend(found)
        elif channel:
            skipped.append(Message("Section [%(title)s] was not taken.", title=section.title))
    return channels


def _channel(label: str) -> str:
    """A detector's only channel is called Detector A in one title and Detector A-Ch1 in another."""
    return label if re.search(r"ch\d+$", label, re.IGNORECASE) else f"{label}-Ch1"


def _table(section: _Section, answers: Mapping[str, str], skipped: list[Message]) -> Found:
    # A mass spectrometer's peak table names its signal above the headings.
    lines = [line for line in section.cells() if tidy(line[1][0]).casefold() != "mass"]
    count = integer(lines[0][1][-1]) if lines else None
    if count is None or len(lines[2:]) < count:
        raise cut(section.place)
    if len(lines[2:]) > count:
        raise Unreadable(
            Message("%(place)s: the table has more rows than it states.", place=section.place)
        )
    if not count:
        return []
    header = [tidy(cell) for cell in lines[1][1]]
    columns = {role: index for role, index in columns_of(header).items() if role in MEASURES}
    if "area" not in columns or "time" not in columns:
        raise Unreadable(
            Message("%(place)s: the table has no times or no areas.", place=section.place)
        )
    name = columns_of(header).get("compound")
    rows = []
    for line, cells in lines[2:]:
        row = Row(line, cells)
        if (extra := len(cells) - len(header)) > 0:
            # Commas in a name are not quoted. Decimal commas would shift every column.
            if name is None or not any("." in cell for cell in cells[:name] + cells[-2:]):
                raise row.too_wide()
            cells[name : name + extra + 1] = [section.delimiter.join(cells[name:][: extra + 1])]
        elif is_not_found(tidy(row.cell(columns["time"]))):
            pass  # the rest of such a row is empty
        elif len(cells) <= max(columns.values()) or (extra and not section.text.endswith("\n")):
            raise cut(row.place)
        rows.append(Row(line, [tidy(cell) for cell in cells]))
    reader = FigureReader(
        rows, answers, skipped, minutes=[columns["time"]], whole_chromatogram=True
    )
    found: Found = []
    for row in rows:
        figures = reader.peak(row, columns, row.cell(name))
        if figures and not row.cell(name):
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
