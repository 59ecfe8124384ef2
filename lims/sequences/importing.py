"""Putting what files hold into a draft's rows, with a guess at what their names imply."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.errors import Refused
from lims.core.i18n import get_translator
from lims.sequences.entries import Entry, Found, Imported
from lims.sequences.sheet import ALL_CHANNELS, Row, Sheet, has_areas, is_used, solution_key, sources
from methods.common.document import MAX_INJECTIONS, OF_A_SAMPLE, Kind
from methods.curves.procedure import CurveProcedure
from methods.procedure import Procedure

_SEPARATOR = r"[\s_.,(-]+"
_SECOND = re.compile(rf"{_SEPARATOR}(dup|duplicate|дубль|повтор)\)?$", re.I)
_NUMBERED = re.compile(rf"{_SEPARATOR}(?:rep|replicate|пар|параллель)[\s_.-]*([1-9])\)?$", re.I)
_SPIKED = re.compile(rf"{_SEPARATOR}(spk|spike|spiked|доб|добавка|с добавкой)\)?$", re.I)
_BY_NAME = (
    (Kind.BLANK, re.compile(r"(?<![^\W_])(blank|blk|холост|бланк)", re.I)),
    (Kind.ALKANES, re.compile(r"alkane|алкан|ladder", re.I)),
    (Kind.CHECK, re.compile(r"(check|ccv|стабильность)(?![^\W\d_])", re.I)),
    (Kind.CALIBRATION, re.compile(r"^(std|standard|cal|стандарт|град\w*)(?![^\W\d_])", re.I)),
)


def suggest_row(found: Found, registered: set[str]) -> Row:
    """A code that the lab has registered is taken as it stands, whatever it looks like."""
    injection, number = found.injection, get_translator().number
    name, replicate = injection.name, injection.replicate
    kind: str | None = injection.kind
    if key_of(name) not in registered and kind in (None, Kind.SAMPLE):
        if match := _NUMBERED.search(name):
            name, replicate = name[: match.start()], replicate or int(match[1])
        elif match := _SECOND.search(name):
            name, replicate = name[: match.start()], replicate or 2
        if match := _SPIKED.search(name):
            name, kind = name[: match.start()], "spike"
        elif key_of(name) not in registered:
            kind = next((k for k, pattern in _BY_NAME if pattern.search(name)), kind)
    row: Row = {"kind": str(kind or Kind.SAMPLE), "name": name or injection.name}
    figures = {"aliquot": injection.aliquot, "total": injection.total, "density": injection.density}
    row |= {column: number(value) for column, value in figures.items() if value}
    row |= {"replicate": str(replicate)} if replicate else {}
    return row | ({"by": injection.by} if injection.by else {})


def _shots(found: Iterable[Found]) -> list[list[Found]]:
    """Entries grouped into injections: the channels of one injection stand together."""
    shots: list[list[Found]] = []
    open_shot: dict[tuple, list[Found]] = {}
    for item in found:
        entry = item.entry
        key = (entry["origin"]["reading"], entry["name"], entry["number"], entry["acquired_at"])
        shot = open_shot.get(key)
        if shot is None or any(other.entry["channel"] == entry["channel"] for other in shot):
            shot = open_shot[key] = []
            shots.append(shot)
        shot.append(item)
    if all(shot[0].entry["acquired_at"] for shot in shots):
        shots.sort(key=lambda shot: shot[0].entry["acquired_at"])
    return shots


def _same_injection(entries: Sequence[Entry], other: Entry) -> bool:
    """Another file on the same injection: another analyte's summary, or another channel."""
    first = entries[0]
    stamps = [key for key in ("number", "acquired_at") if first[key] and other[key]]
    if not stamps or any(first[key] != other[key] for key in (*stamps, "name")):
        return False
    return all(
        entry["channel"] != other["channel"]
        or (other["compounds"] and not set(entry["compounds"]) & set(other["compounds"]))
        for entry in entries
    )


def awaits(row: Row) -> bool:
    return is_used(row) and not sources(row) and not has_areas(row)


def _planned(rows: Sequence[Row], guess: Row, name: str) -> Row | None:
    """The first planned row, still empty, that this injection is the measurement of."""
    for row in filter(awaits, rows):
        if key_of(row["name"]) not in (key_of(name), key_of(guess["name"])):
            continue
        both_of_a_sample = guess["kind"] in OF_A_SAMPLE and row.get("kind") in OF_A_SAMPLE
        if both_of_a_sample and guess["kind"] != Kind.SAMPLE and guess["kind"] != row["kind"]:
            continue
        if guess.get("replicate") in (None, row.get("replicate") or "1"):
            return row
    return None


def fits(sheet: Sheet, found: Sequence[Found], registered: set[str]) -> bool:
    """Whether every injection of the files has a planned row that waits for it."""
    rows = [dict(row) for row in sheet.rows]
    for shot in _shots(found):
        row = _planned(rows, suggest_row(shot[0], registered), shot[0].entry["name"])
        if row is None:
            return False
        row["sources"] = shot[0].key
    return bool(found)


def merge(
    sheet: Sheet,
    entries: dict[str, Entry],
    found: Sequence[Found],
    procedure: Procedure,
    registered: set[str],
) -> Sheet:
    """The sheet with the files' injections in it. ``entries`` must already hold theirs."""
    rows = [dict(row) for row in sheet.rows if row.get("skip") or is_used(row)]
    was_empty = not any(sources(row) or has_areas(row) for row in rows)
    values = {key: dict(cells) for key, cells in sheet.values.items()}
    by_name, from_files = defaultdict(list), set[str]()
    for row in (row for row in rows if sources(row)):
        by_name[entries[sources(row)[0]]["name"]].append(row)
    for shot in _shots(found):
        first, guess = shot[0].entry, suggest_row(shot[0], registered)
        twins = (
            r
            for r in by_name[first["name"]]
            if _same_injection([entries[k] for k in sources(r)], first)
        )
        target = next(twins, None) or _planned(rows, guess, first["name"])
        if target is None:
            rows.append(target := guess)
        if not sources(target):
            by_name[first["name"]].append(target)
        target |= {column: text for column, text in guess.items() if not target.get(column)}
        target["sources"] = " ".join([*sources(target), *(item.key for item in shot)])
        _take_known(values, from_files, target, shot, procedure)
    if len(rows) > MAX_INJECTIONS:
        raise Refused(_("A run takes at most %(n)s injections.") % {"n": MAX_INJECTIONS})
    _number_parallels(rows)
    sheet = sheet.changed(rows=rows, values=values)
    sheet = sheet.changed(header=sheet.header | _header(sheet, entries, procedure, was_empty))
    imported = Imported(entries, sheet, procedure)
    named = {a for row in rows for entry in imported.of(row) for a in imported.analytes_in(entry)}
    typed = set(sheet.analytes) if any(map(has_areas, rows)) else set()
    analytes = [name for name in procedure.analytes if name in named | typed]
    # An oil's unnamed peaks are told by their indices, so its files do not limit the components.
    return (
        sheet.changed(analytes=analytes)
        if analytes and isinstance(procedure, CurveProcedure)
        else sheet
    )


def _take_known(
    values: dict[str, dict[str, str]],
    taken: set[str],
    row: Row,
    shot: list[Found],
    procedure: Procedure,
) -> None:
    stated = {
        procedure.match(name) or name: get_translator().number(value)
        for item in shot
        for name, value in item.injection.known.items()
    }
    if not stated or not solution_key(row):
        return
    # One name for solutions of different content would merge them, so later ones get a number.
    base = row["name"]
    for count in range(2, 10_000):
        key = solution_key(row) or ""
        clash = key in taken and any(values[key].get(a, text) != text for a, text in stated.items())
        if not clash:
            break
        row["name"] = f"{base} ({count})"
    taken.add(key)
    values[key] = values.get(key, {}) | stated


def _number_parallels(rows: Sequence[Row]) -> None:
    """Rows of one name are proposed as its parallels; the analyst is asked to confirm that."""
    counts: Counter[tuple] = Counter()
    for row in rows:
        if row.get("kind") not in (*OF_A_SAMPLE, Kind.CONTROL):
            continue
        key: tuple = (
            row["kind"],
            key_of(row.get("name", "")),
            row.get("aliquot"),
            row.get("total"),
        )
        if row.get("by") == "mass":  # weighed parallels never have the same masses
            key = key[:2]
        counts[key] += 1
        if not row.get("replicate"):
            row["replicate"] = str(counts[key])
            row |= {"guessed": row["replicate"]} if counts[key] > 1 else {}


def _header(sheet: Sheet, entries: dict[str, Entry], procedure: Procedure, was_empty: bool) -> Row:
    header = {}
    if was_empty:
        # A file without a date leaves the cell empty: today's date would be a silent guess.
        times = sorted(entry["acquired_at"] for entry in entries.values() if entry["acquired_at"])
        planned = any(map(awaits, sheet.rows)) and sheet.header.get("started_at")
        header["started_at"] = times[0][:16] if times else planned or ""
    imported = Imported(entries, sheet, procedure)
    if len(channels := imported.channels()) > 1 and "channel" not in sheet.header:
        analytes, peaks = defaultdict[str, set[str]](set), Counter[str]()
        for entry in entries.values():
            analytes[entry["channel"]] |= imported.analytes_in(entry)
            peaks[entry["channel"]] += len(entry["peaks"])
        found = [analytes[channel] for channel in channels]
        apart = all(found) and sum(map(len, found)) == len(set().union(*found))
        best = max(channels, key=lambda channel: (len(analytes[channel]), peaks[channel]))
        header["channel"] = ALL_CHANNELS if apart else best
    return header
