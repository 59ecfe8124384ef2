"""Arranges a snapshot for print: a table for each sample, and what samples share only once.

A snapshot lists every fact under every sample, so that changes can be traced. One without
``format`` comes from version 0.1.0, and lacks the later keys.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from lims.protocols.content import Json

# These tell one sample from another, so they leave it only if all samples share them.
_IDENTIFYING = ("description", "object_kind", "batch", "density")
_MOST_ROWS_KEPT_WHOLE = 16  # a longer table runs over pages, under its repeated heading


@dataclass
class Block:
    """Facts that hold for the same samples."""

    codes: list[str]  # none: for all that the section is about
    facts: list[Json] = field(default_factory=list)


@dataclass
class Table:
    code: str
    details: list[Json]  # of this sample alone
    rows: list[Json]
    heading: str
    verdict: Json | None
    notes: list[Json]  # on its tests, and of this sample alone
    pictures: list[str]

    def __post_init__(self) -> None:
        self.is_oil = any(row["is_oil"] for row in self.rows)
        self.has_limits = self.is_oil or bool(self.verdict)
        self.width = 4 + self.is_oil + self.has_limits + bool(self.verdict)
        self.is_short = len(self.rows) <= _MOST_ROWS_KEPT_WHOLE


def arrange(document: Json, changed: Collection[str]) -> Json:
    samples = document["samples"]
    codes = [sample["code"] for sample in samples]
    details, own_details = _share(codes, [sample["facts"] for sample in samples], changed)
    judged = {s["code"]: _basis(s) for s in samples if s["conformity"]}
    bases, notes = _share(list(judged), list(judged.values()), changed)
    by_method: dict[tuple[str, str], dict[str, list[Json]]] = defaultdict(dict)
    for sample in samples:
        for test in sample["tests"]:
            title = test.get("full_title") or test["title"]
            by_method[test["standard"], title][sample["code"]] = test["facts"]
    methods = []
    for (standard, title), facts in by_method.items():
        blocks, own = _share(list(facts), list(facts.values()), changed)
        methods.append({"standard": standard, "title": title, "blocks": blocks})
        for code, items in own.items():
            notes[code] += [item | {"of": standard} for item in items]
    tables = [_table(s, own_details[s["code"]], notes[s["code"]], changed) for s in samples]
    return {
        "details": details,
        "tables": tables,
        "bases": bases,
        "methods": methods,
    }


def _name(item: Json) -> str:
    return str(item["key"]).rpartition(".")[2]


def _basis(sample: Json) -> list[Json]:
    return [item for item in sample["conformity"]["facts"] if _name(item) != "statement"]


def _share(
    codes: Sequence[str], facts: Sequence[list[Json]], changed: Collection[str]
) -> tuple[list[Block], dict[str, list[Json]]]:
    """The blocks of what several samples share, the widest first, and each sample's rest."""
    holders: dict[tuple[object, ...], list[tuple[str, Json]]] = defaultdict(list)
    for code, items in zip(codes, facts, strict=True):
        for item in items:
            same = _name(item), item["label"], item["value"], item["key"] in changed
            holders[same].append((code, item))
    blocks: dict[tuple[str, ...], Block] = {}
    shared = set()
    for group in holders.values():
        own, item = tuple(code for code, _item in group), group[0][1]
        is_of_all = len(own) == len(codes)
        if is_of_all or (len(own) > 1 and _name(item) not in _IDENTIFYING):
            blocks.setdefault(own, Block([] if is_of_all else list(own))).facts.append(item)
            shared |= {each["key"] for _code, each in group}
    rest = defaultdict(list)
    for code, items in zip(codes, facts, strict=True):
        rest[code] = [item for item in items if item["key"] not in shared]
    return sorted(blocks.values(), key=lambda block: bool(block.codes)), rest


def _table(sample: Json, details: list[Json], notes: list[Json], changed: Collection[str]) -> Table:
    tests, conformity = sample["tests"], sample["conformity"]
    headings = {test["heading"] for test in tests}
    rows = {
        row["key"]: row
        | {
            "label": row.get("quantity") or row["label"],
            "standard": test["standard"],
            # Methods state their errors differently, and one heading cannot speak for both.
            "heading": test["heading"] if len(headings) > 1 else "",
            "is_oil": test["is_oil"],
            "out_of_scope": row.get("in_scope") is False,
            "is_changed": row["key"] in changed,
        }
        for test in tests
        for row in test["rows"]
    }
    unmatched = list(_join_limits(rows, conformity["rows"] if conformity else [], changed))
    return Table(
        code=sample["code"],
        details=details,
        rows=[*rows.values(), *unmatched],
        heading=headings.pop().replace(" = ", "\xa0=\xa0") if len(headings) == 1 else _("Result"),
        verdict=conformity and next(i for i in conformity["facts"] if _name(i) == "statement"),
        notes=notes if len(tests) > 1 else [item | {"of": ""} for item in notes],
        pictures=[picture for test in tests for picture in test["pictures"]],
    )


def _join_limits(
    rows: dict[str, Json], limits: list[Json], changed: Collection[str]
) -> Iterator[Json]:
    """Puts each limit in its result's row, and yields a row for each that has none.

    Those are a ratio, a second limit, a limit in another unit, and one that was not measured.
    """
    for limit in limits:
        judged = [rows[key] for key in limit.get("judges", ()) if key in rows]
        cells = {"requirement": limit["requirement"], "decision": limit["decision"]}
        cells |= {"limit_unit": limit.get("unit"), "is_limit_changed": limit["key"] in changed}
        row = judged[0] if len(judged) == len(limit.get("judges", ())) == 1 else None
        if row and row["text"] == limit["result"] and "requirement" not in row:
            row |= cells
            continue
        yield cells | {
            "label": row["label"] if row else limit.get("name") or limit["label"],
            "text": limit["result"],
            "unit": limit.get("unit"),
            "standard": ", ".join(dict.fromkeys(each["standard"] for each in judged)),
            "is_oil": False,
            "out_of_scope": any(each["out_of_scope"] for each in judged),
        }
