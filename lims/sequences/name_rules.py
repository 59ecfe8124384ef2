"""What the names in an instrument's files mean: applying its rules, and proposing new ones."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache

from lims.core.codes import key_of
from lims.sequences.sheet import MOST_RULES, NameRule, Row
from methods.common.document import OF_A_SAMPLE, Kind
from methods.common.numbers import parse_number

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
_FACTOR = r"\d+(?:[.,]\d+)?"
_DILUTED = re.compile(
    rf"[\s_(-]+(?:({_FACTOR})[xх×]|(?:[xх×]|1[:_-]|dil|d|разб\.?)\s?({_FACTOR}))\)?$", re.I
)
_STEM = re.compile(r"(\D*[^\W\d_]{2}\D*)\d")

Cells = dict[str, str]


def cells_for(name: str, rules: Sequence[NameRule], registered: Collection[str]) -> Cells:
    """What a name says of its row. A registered code is taken as it stands, whatever it is like."""
    cells: Cells = {}
    while key_of(name) not in registered and (found := _ending(name, rules)):
        name, cells = found[0], found[1] | cells
    if key_of(name) not in registered:
        usual = ({"kind": str(kind)} for kind, pattern in _BY_NAME if pattern.search(name))
        own = [_cells(rule) for rule in rules if not _is_ending(rule) and matches(rule, name)]
        for each in (*own, next(usual, {})):
            cells = each | cells
    return cells | {"name": name}


def codes_in(name: str, rules: Iterable[NameRule]) -> Iterator[str]:
    """The name, and what is left of it as each ending comes off. Any may be a sample's code."""
    yield name
    while found := _ending(name, rules):
        yield (name := found[0])


def stem_of(name: str) -> str:
    """What stands before a name's first number."""
    return match[1].rstrip() if (match := _STEM.match(name)) else ""


def _ending(name: str, rules: Iterable[NameRule]) -> tuple[str, Cells] | None:
    """The name without an ending that means something, and that meaning."""
    cells: Cells = {}
    own = next((rule for rule in rules if _is_ending(rule) and matches(rule, name)), None)
    if match := _NUMBERED.search(name):
        cells = {"replicate": match[1]}
    elif match := _SECOND.search(name):
        cells = {"replicate": "2"}
    elif match := _SPIKED.search(name):
        cells = {"kind": str(Kind.SPIKE)}
    end = match.start() if match else 1 - len(own.pattern) if own else 0
    stem = name[:end].strip()
    return (stem, cells | (_cells(own) if own else {})) if stem else None


def _is_ending(rule: NameRule) -> bool:
    """Such a rule's text is no part of the sample's code."""
    is_suffix = len(rule.pattern) > 1 and rule.pattern.rfind("*") == 0
    of_a_sample = rule.kind in OF_A_SAMPLE or (not rule.kind and rule.filled("total", "replicate"))
    return is_suffix and bool(of_a_sample)


def _cells(rule: NameRule) -> Cells:
    return rule.filled("kind", "replicate", "skip", "total") | (
        {"aliquot": "1"} if rule.total else {}
    )


def matches(rule: NameRule, name: str) -> bool:
    """By searching for each part in turn, so that no pattern can take long."""
    first, *rest = _parts(rule.pattern)
    text = name.casefold()
    if not rest or not text.startswith(first):
        return not rest and text == first
    start = len(first)
    for part in rest[:-1]:
        if (found := text.find(part, start)) < 0:
            return False
        start = found + len(part)
    return text[start:].endswith(rest[-1])


@lru_cache(maxsize=4 * MOST_RULES)
def _parts(pattern: str) -> list[str]:
    return pattern.casefold().split("*")


class NamedRows:
    """A sequence's imported rows, each with the name that its file gave it."""

    def __init__(self, rows: Mapping[int, tuple[Row, str]], registered: Collection[str]) -> None:
        self.registered = registered
        self.rows = {n: own for n, own in rows.items() if key_of(own[1]) not in registered}
        self._names = {name for _row, name in rows.values()}

    def changes(self, rule: NameRule) -> dict[int, Cells]:
        """What the rule would change in the rows that are still plain samples."""
        found = {}
        for index, (row, name) in self.rows.items():
            if row.skip or row.kind not in ("", *OF_A_SAMPLE):
                continue
            name = row.name if matches(rule, row.name) else name
            if not matches(rule, name):
                continue
            cells = _cells(rule)
            if row.dilution:
                cells = {key: cells[key] for key in cells.keys() - {"aliquot", "total"}}
            if name == row.name and _is_ending(rule):
                cells["name"] = name[: 1 - len(rule.pattern)].strip() or name
            elif key_of(row.name) in self.registered and not _is_ending(rule):
                continue
            if changed := {key: text for key, text in cells.items() if getattr(row, key) != text}:
                found[index] = changed
        return found

    def proposed(self, known: Sequence[NameRule]) -> list[NameRule]:
        """Rules that would give the rows what they have now, and that no assignment contradicts."""
        patterns, found = {rule.pattern.casefold() for rule in known}, []
        for row, name in self.rows.values():
            for rule in self._explaining(row, name):
                if (pattern := rule.pattern.casefold()) not in patterns:
                    patterns.add(pattern)
                    found += [rule] if self._fits(rule) else []
        return found[: max(MOST_RULES - len(known), 0)]

    def _explaining(self, row: Row, name: str) -> Iterator[NameRule]:
        if "*" in name:
            return
        if row.kind not in ("", *OF_A_SAMPLE) or (row.skip and row.name == name):
            cells = {"skip": "1"} if row.skip else {"kind": row.kind}
            yield NameRule(pattern=f"{stem}*" if (stem := stem_of(name)) else name, **cells)
            return
        diluted = _DILUTED.search(row.name) or _DILUTED.search(name)
        if diluted and 1 != _factor(row) == parse_number(diluted[1] or diluted[2]):
            yield NameRule(pattern=f"*{diluted[0]}", total=diluted[1] or diluted[2])
        elif ending := self._ending_of(row, name):
            if row.kind not in ("", Kind.SAMPLE):
                yield NameRule(pattern=f"*{ending}", **row.filled("kind", "skip"))
            elif row.replicate not in ("", "1") and not row.skip:
                yield NameRule(pattern=f"*{ending}", replicate=row.replicate)

    def _ending_of(self, row: Row, name: str) -> str:
        """What the name has beyond the row's code, or beyond another injection's name."""
        if usual := _SECOND.search(name) or _NUMBERED.search(name) or _SPIKED.search(name):
            return usual[0]
        stems = {row.name} if row.name != name else self._names
        ending = name[max((n for n in range(len(name)) if name[:n] in stems), default=0) :]
        # A bare number is a part of many codes.
        return ending if ending != name and any(map(str.isalpha, ending)) else ""

    def _fits(self, rule: NameRule) -> bool:
        own = [(row, name) for row, name in self.rows.values() if matches(rule, name)]
        if not rule.skip:
            return all(row.skip or row.kind in ("", Kind.SAMPLE, rule.kind) for row, _ in own)
        # One spoiled injection says nothing of the next file's.
        names = {name for _row, name in own}
        is_a_word = not any(map(str.isdigit, "".join(names)))
        is_general = _is_ending(rule) or len(names) > 1 or is_a_word
        return is_general and all(row.skip for row, _name in own)


def _factor(row: Row) -> Decimal:
    aliquot, total = parse_number(row.aliquot), parse_number(row.total)
    return total / aliquot if aliquot and total and row.by != "mass" else Decimal(1)
