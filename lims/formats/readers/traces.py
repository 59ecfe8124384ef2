"""Files that hold one trace under a heading: Chromeleon's, Empower's and plain two columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from lims.formats.dates import Dates
from lims.formats.model import FileInjection, Question, Reading, Trace
from lims.formats.readers import TextReader
from lims.formats.tables.cells import Fields, Row, cut, find_delimiter, split
from lims.formats.tables.columns import recognise, split_unit
from lims.formats.values import integer, positive
from lims.formats.vocabulary import folded, is_unit, per_minute, vendor_kind
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_POINT = re.compile(r'^[ "]*[-+−]?[.,]?\d[-+−\d.,;|"eEn a\t\xa0\u202f]*$', re.MULTILINE)
_CHROMELEON = re.compile(r'^[ "]*(Raw|Chromatogram) Data[ \w]*:', re.IGNORECASE | re.MULTILINE)
_EMPOWER = folded("SampleName|Sample Set Name|Instrument Method Name|Date Acquired|System Name")
_ABSCISSA = folded("x|t|time|rt|время|r time|ret time|retention time|время удерживания")
_HEAD = 20_000
_FEWEST_POINTS = 20


@dataclass(frozen=True)
class _Parts:
    heading: list[Row]
    points: str
    line: int  # of the first point
    delimiter: str
    width: int

    @property
    def place(self) -> Message:
        return Row(self.line).place

    def trace(
        self, answers: Mapping[str, str], time_unit: str | None, unit: str | None, scale: float
    ) -> Trace:
        from lims.formats.points import read_points

        times, signal = read_points(self.points, self.delimiter, self.line, answers, self.width - 1)
        length = float(times[-1])
        divisor = per_minute(time_unit) or _divisor(length, length / len(times), answers)
        return Trace(times / divisor, signal, unit, scale)


def has_points(text: str) -> bool:
    return bool(_POINT.search(text, 0, _HEAD) or _CHROMELEON.search(text, 0, _HEAD))


def read_trace(text: str, answers: Mapping[str, str]) -> Reading | None:
    """None if the text is not a trace."""
    parts = _parts(text)
    if _CHROMELEON.search(text, 0, _HEAD) and re.search("(?i)Data Points", text[:_HEAD]):
        if parts is None or not parts.heading:
            raise cut(Row(text.count("\n") + 1).place)
        return _chromeleon(parts, answers)
    if parts is None or parts.width != 2:
        return None
    if any(fold(cell) in _EMPOWER for row in parts.heading for cell in row.cells):
        labels = [fold(cell) for row in parts.heading for cell in row.filled]
        if fold("area") not in labels and fold("площадь") not in labels:
            return _empower(parts, answers)
    return _two_columns(parts, answers)


def _parts(text: str) -> _Parts | None:
    """Split at the first of several like lines of numbers."""
    for first in _POINT.finditer(text, 0, _HEAD):
        sample = text[first.start() : first.start() + 2000]
        lines = [line.strip() for line in sample.split("\n") if line.strip('\t;,|" ')][:5]
        if not all(map(_POINT.fullmatch, lines)):
            continue
        delimiter = find_delimiter("\n".join(lines))
        if delimiter in "\t," and all(re.fullmatch(r"\S*\d +[-+\d]\S*", line) for line in lines):
            spaced = delimiter == "\t" or all(line.count(",") != 1 for line in lines[1:])
            delimiter = " " if spaced or re.fullmatch(r"\d+,\d+ +\S+", lines[-1]) else delimiter
        rows = split("\n".join(lines), delimiter).rows
        if len({len(row.filled) for row in rows}) == 1 and len(rows[0].filled) > 1:
            above = text[: first.start()]
            heading = split(above, None if delimiter == " " else delimiter).rows
            points = text[first.start() :]
            return _Parts(heading, points, above.count("\n") + 1, delimiter, len(rows[0].filled))
    return None


def _chromeleon(parts: _Parts, answers: Mapping[str, str]) -> Reading:
    fields = Fields(parts.heading)
    titles = parts.heading[-1].filled
    unit = split_unit(titles[-1])[1] or fields.text("Signal Dimension", "Signal Unit") or None
    trace = parts.trace(answers, split_unit(titles[0])[1] or "min", unit, 1.0)
    if len(trace.times) < (integer(re.sub(r"\D", "", fields.text("Data Points"))) or 0):
        raise cut(Row(parts.line + len(trace.times)).place)
    skipped: list[Message] = []
    place = parts.heading[0].place
    stamp = f"{fields.text('Injection Date', 'Date')} {_clock(fields)}"
    dates = Dates([], answers, fields.text("File Path", "Sequence"))
    injection = FileInjection(
        fields.text("Injection", "Sample"),
        (),
        place,
        number=integer(fields.text("Injection Number", "Sample Number")),
        kind=vendor_kind(fields.text("Type")),
        volume=positive(fields.number("Injection Volume")),
        acquired_at=dates.get(stamp, place, skipped),
        channel=fields.text("Channel") or None,
        area_unit=f"{unit}*min" if unit else None,
        trace=trace,
    ).diluted(fields.number("Dilution Factor"))
    return Reading("chromeleon-trace", (injection,), (), tuple(skipped))


def _clock(fields: Fields) -> str:
    """The title of the time column has the same label as version 6's time of day."""
    text = fields.text("Injection Time", "Time")
    return text if ":" in text else ""


def _empower(parts: _Parts, answers: Mapping[str, str]) -> Reading:
    rows = parts.heading
    keys = _EMPOWER | folded("Channel|Injection|Vial|Injection Id|Sample Type")
    # Either a row of labels over a row of values, or a label and its value on each line.
    if len(rows) > 1 and keys.isdisjoint(map(fold, rows[-1].cells)) and _is_labels(rows, keys):
        pairs = zip(rows[-2].cells, rows[-1].cells, strict=False)
        rows = [Row(rows[-1].line, pair) for pair in pairs if pair[0]]
    fields = Fields(rows)
    skipped: list[Message] = []
    place = parts.heading[0].place
    dates = Dates([], answers, fields.text("Sample Set Name"))
    unit = fields.text("Det. Units", "Units") or None
    injection = FileInjection(
        fields.text("SampleName"),
        (),
        place,
        kind=vendor_kind(fields.text("Sample Type")),
        volume=positive(fields.number("Injection Volume")),
        acquired_at=dates.get(fields.text("Date Acquired"), place, skipped),
        channel=fields.text("Channel", "Channel Name", "Channel Description") or None,
        area_unit=f"{unit}*s" if unit else None,
        trace=parts.trace(answers, "min", unit, 60.0),
    ).diluted(fields.number("Dilution"))
    return Reading("empower", (injection,), (), tuple(skipped))


def _is_labels(rows: list[Row], keys: frozenset[str]) -> bool:
    labels = rows[-2].filled
    return len(labels) != 2 or fold(labels[1]) in keys or len(rows) == 2


def _two_columns(parts: _Parts, answers: Mapping[str, str]) -> Reading | None:
    head = split(parts.points[:_HEAD].rpartition("\n")[0], parts.delimiter).rows[:_FEWEST_POINTS]
    times = [parse_number(row.cell(0)) for row in head]
    if len(times) < _FEWEST_POINTS or None in times or times != sorted(times):  # type: ignore[type-var]
        return None
    above = list(parts.heading)
    # Under the titles may stand their units, or points that were not recorded.
    titled = (row for row in above[:-4:-1] if fold(split_unit(row.filled[0])[0]) in _ABSCISSA)
    header = next(titled, above[-1] if above else None)
    titles = header.filled if header else []
    if header and header is not above[-1] and per_minute(above[-1].cell(0)):
        pairs = zip(titles, above.pop().filled, strict=False)
        titles = [
            f"{title} ({u})" if is_unit(u) and not split_unit(title)[1] else title
            for title, u in pairs
        ]
    if len(titles) == 1 and parts.delimiter == " ":
        titles = re.findall(r"[^\s(\[]+(?: ?[(\[].*?[)\]])?", titles[0][:200])
    time_unit = unit = None
    if len(titles) == 2:
        (label, time_unit), unit = split_unit(titles[0]), split_unit(titles[1])[1]
        if per_minute(label):
            time_unit = label
        elif fold(label) not in _ABSCISSA:
            return None
        if recognise(titles[1]).role == "area":  # a list of peaks
            return None
        above = [row for row in above if row is not header]
    trace = parts.trace(answers, time_unit, unit, 60.0)
    injection = FileInjection(
        "", (), parts.place, area_unit=f"{unit}*s" if unit else None, trace=trace
    )
    return Reading("trace", (injection,), (), tuple(row.left_out() for row in above))


def _divisor(length: float, step: float, answers: Mapping[str, str]) -> int:
    """The unit of times that state none, where only one unit makes a believable run."""
    if answered := per_minute(answers.get("time_unit")):
        return answered
    if length <= 30 or (length <= 150 and step < 0.04):
        return 1
    if 300 <= length <= 15_000 and 0.04 <= step <= 5:
        return 60
    raise Question(
        "time_unit",
        Message("The trace's times run up to %(end)s. In which unit?", end=round(length)),
        {"min": Message("Minutes"), "s": Message("Seconds"), "ms": Message("Milliseconds")},
    )


READER = TextReader(90, has_points, read_trace)
