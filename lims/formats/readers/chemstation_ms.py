"""Agilent MSD ChemStation: the area percent and quantitation reports, and ``RESULTS.CSV``."""

import re
from collections.abc import Mapping
from dataclasses import replace

from lims.formats.dates import Dates
from lims.formats.limits import check_table
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import Found, reading_of
from lims.formats.readers import TextReader
from lims.formats.readers.common.figures import FigureReader
from lims.formats.readers.common.headings import columns_of
from lims.formats.readers.common.layout import out_of_line
from lims.formats.readers.common.samples import file_stem
from lims.formats.tables.cells import Row, cut, split, tidy
from methods.common.text import Message

_TITLE = re.compile(r"^ *(Area Percent|Quantitation) Report\b", re.MULTILINE | re.IGNORECASE)
_LABEL = re.compile(r" *(Data File|Acq On|Sample|Signal) *: *(.*)")
_NEXT_LABEL = re.compile(r" +(Vial|Operator|Inst|Multiplr) *:.*")
_INTEGRATED = re.compile(r'^"?\[INT (.+)\]', re.MULTILINE)
_COUNTED = re.compile(r" *\d+(\)| +\d+[.,]\d+ )")
# Number, time, three scans, baseline code, height, area and two percentages.
_PEAK = re.compile(r" *\d+ +(?P<time>\S+) .* (?P<height>\d+) +(?P<area>\d+) +\S+% +\S+%")
# Number, name, time, ion and response; "m" marks a response that was integrated by hand.
_COMPOUND = re.compile(
    r" *\d+\) (?P<name>.+?) +(?P<time>\d+[.,]\d+) +(?:(?:\d+|TIC) +)?(?P<area>\d+)[a-z]?"
    r" +(?P<amount>\d+[.,]\d+|N\.D\.|No Calib|Below Cal)(?: .*)?"
)
_COLUMNS = {"time": 0, "area": 1, "height": 2, "amount": 3}
_Channels = dict[str | None, list[Row]]  # rows of _COLUMNS, then the name


def is_report(text: str) -> bool:
    head = text[:5000]
    listed = head.lstrip('\n"').startswith("[contents]") and _INTEGRATED.search(text) is not None
    return listed or (_TITLE.search(head) is not None and "Acq On" in head)


def read_report(text: str, answers: Mapping[str, str]) -> Reading:
    check_table(text.count("\n"))
    skipped: list[Message] = []
    titled = _TITLE.search(text, 0, 5000)
    reports = _printed(text, answers, skipped) if titled else _listed(text, skipped)
    rows = [row for _, channels in reports for own in channels.values() for row in own]
    reader = FigureReader(rows, answers, skipped, _COLUMNS.values(), [0], whole_chromatogram=True)
    found: list[tuple[FileInjection, Found]] = [
        (
            replace(injection, channel=channel),
            [(row.cell(4) or None, reader.peak(row, _COLUMNS, row.cell(4))) for row in own],
        )
        for injection, channels in reports
        for channel, own in channels.items()
    ]
    return reading_of("chemstation-ms", found, skipped)


def _channel(signal: str) -> str:
    """The signal without its file: ``TIC: a.D\\data.ms`` and ``a.D\\FID1A.ch``."""
    return signal.partition(": ")[0] if ": " in signal else file_stem(signal)


def _printed(
    text: str, answers: Mapping[str, str], skipped: list[Message]
) -> list[tuple[FileInjection, _Channels]]:
    # Each page repeats the heading, so an injection is known by its file and time.
    reports: dict[tuple[str, ...], tuple[FileInjection, _Channels]] = {}
    labels: dict[str, str] = {}
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        line, place = line[:300].rstrip(), Row(number).place
        if match := _LABEL.fullmatch(line):
            labels[match[1]] = tidy(_NEXT_LABEL.sub("", f" {match[2]}"))
        elif _COUNTED.match(line):
            if not (match := _PEAK.fullmatch(line) or _COMPOUND.fullmatch(line)):
                raise out_of_line(Row(number))
            key = file, stamp = labels.get("Data File", ""), labels.get("Acq On", "")
            if key not in reports:
                name = labels.get("Sample") or file_stem(file)
                date = Dates([], answers).get(stamp, place, skipped)
                reports[key] = FileInjection(name, (), place, acquired_at=date), {}
            cells = [tidy(match.groupdict().get(role) or "") for role in (*_COLUMNS, "name")]
            channel = _channel(labels.get("Signal", "")) or None
            reports[key][1].setdefault(channel, []).append(Row(number, cells))
    last = max(
        (row.line for _, c in reports.values() for own in c.values() for row in own), default=0
    )
    closed = re.search(r"Sum of corrected|-{20}", "\n".join(lines[last:]))
    if not reports:
        raise Unreadable(
            Message("%(place)s: the report has no table with peak areas.", place=Row(1).place)
        )
    if not closed:
        raise cut(Row(last).place)
    return list(reports.values())


def _listed(text: str, skipped: list[Message]) -> list[tuple[FileInjection, _Channels]]:
    channels: _Channels = {}
    name = ""
    own: list[Row] | None = None
    header = Row(0)
    for row in split(text).rows:
        first = row.cell(0)
        if first.startswith("["):
            match = _INTEGRATED.match(first)
            own = channels.setdefault(_channel(match[1]), []) if match else None
            if not match and first != "[contents]":
                skipped.append(Message("Section [%(title)s] was not taken.", title=first[1:-1]))
        elif first.casefold() == "name=":
            name = file_stem(row.cell(1))
        elif first.casefold() == "header=":
            header = row
        elif own is not None and first.rstrip("=").isdigit():
            columns = columns_of(header.cells)
            if len(row.cells) < len(header.cells) or "area" not in columns:
                raise cut(row.place)
            if any(row.cells[len(header.cells) :]):
                raise row.too_wide()
            own.append(Row(row.line, [row.cell(columns.get(role)) for role in _COLUMNS]))
        elif own is not None and any(re.fullmatch(r"\d+=", cell) for cell in row.cells):
            raise out_of_line(row)
    return [(FileInjection(name, (), Row(1).place), channels)]


READER = TextReader(15, is_report, read_report)
