"""Gathers a table's lines into injections, and decides what its concentrations are."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter

from lims.formats.limits import check_injections, check_peaks
from lims.formats.model import FileInjection, Unreadable
from lims.formats.tables import words
from lims.formats.tables.asking import ask
from lims.formats.tables.columns import COLUMN_ROLES, Column
from lims.formats.tables.contexts import Context, Contexts
from lims.formats.tables.figures import Figures
from lims.formats.tables.lines import IDENTITY, PREPARATION, Line, LineReader
from lims.formats.tables.roles import has, is_ladder
from lims.formats.tables.structure import Table
from methods.common.text import Message

_facts_of = attrgetter(*IDENTITY, *PREPARATION)
_DRIFT = Decimal("0.02")  # of a retention time, between injections of one solution
_ADDED = re.compile(r"добав|внес|введ|add|spik", re.IGNORECASE)


@dataclass
class Draft:
    """An injection as one part of a file tells it. Other parts may add to it."""

    facts: FileInjection
    figures: list[Figures]
    has_areas: bool = True
    tells_dilution: bool = False  # so with none it is undiluted
    own_name: bool = False  # its block is titled with its name


class Unnamed(Unreadable):
    """Areas of which nothing says what compound they are of."""


def read_parts(
    table: Table,
    columns: list[Column],
    contexts: Contexts,
    answers: Mapping[str, str],
    skipped: list[Message],
) -> list[list[Draft]]:
    """The injections under each of a table's titles."""
    reader = LineReader(table, columns, answers, skipped)
    across = any(group.sample for group in reader.groups)
    roles = {column.role for column in columns}
    parts: list[tuple[Context, list[Draft]]] = []
    for context in contexts.of(table, columns):
        standards = _lists_standards(columns, context)
        found = []
        for place, lines in enumerate(reader.lines(context)):
            if standards:
                _name_standards(lines)
            _check_second_peaks(lines, answers)
            single = reader.wide or (not has(columns, "area") and "compound" not in roles)
            for whole in [[line] for line in lines] if single else _group(lines):
                if not (group := [line for line in whole if not line.left_out]):
                    continue
                found.append(
                    ((place, group[0].order) if across else (group[0].order, place), group)
                )
        check_injections(len(found) // len(reader.groups))
        drafts = [_draft(group, columns, context) for _, group in sorted(found, key=lambda f: f[0])]
        standards = standards or _lists_solutions(drafts, columns, context)
        if "dilution_of" in roles or any(column.dilution for column in columns):
            drafts = _joined_in_rows(drafts)
        check_injections(len(drafts))
        parts.append((replace(context, kind="calibration") if standards else context, drafts))
    _decide_concentrations(parts, columns, answers)
    ladder = is_ladder(table, columns)
    for context, drafts in parts:
        for draft in drafts:
            _decide_kind(draft, context, drafts, columns)
            if ladder:
                _as_ladder(draft, columns)
    return [drafts for _, drafts in parts if drafts]


def _draft(lines: list[Line], columns: list[Column], context: Context) -> Draft:
    figures = [each for line in lines for each in line.figures]
    check_peaks(len(figures), figures[0].row.place)
    roles = {column.measure for column in columns}
    if "area" in roles and not roles & {"compound", "time"} and not figures[0].compound:
        raise Unnamed(
            Message("Choose the column that names the compound or gives its retention time.")
        )
    facts = replace(lines[0].facts, place=figures[0].row.place)
    diluted = bool({"dilution", "total"} & (roles | context.facts.keys()))
    diluted |= any(column.dilution for column in columns)
    return Draft(facts, figures, "area" in roles, diluted, context.own_name)


def _lists_standards(columns: list[Column], context: Context) -> bool:
    """«Концентрация; Площадь» with no names is a calibration: a row for each standard."""
    if context.name or has(columns, "name") or any(c.role == "area_in" for c in columns):
        return False
    peaks = has(columns, "compound", "time") and not context.compound
    titled = context.kind == "calibration"
    return (
        has(columns, "area")
        and has(columns, "known", "content")
        and (
            titled or (not peaks and context.kind is None and not has(columns, "kind", "dilution"))
        )
    )


def _lists_solutions(drafts: list[Draft], columns: list[Column], context: Context) -> bool:
    """«Раствор; Концентрация; Площадь» with a round concentration in every row."""
    heading = next((column.heading for column in columns if column.role == "name"), "")
    if context.kind or has(columns, "kind", "dilution") or not words.looks_like_standard(heading):
        return False
    return all(_has(d, "known") or (_has(d, "content") and _is_round(d)) for d in drafts)


def _is_round(draft: Draft) -> bool:
    """Nominal values are round; an instrument's results are not."""
    values = (figures.content for figures in draft.figures if figures.content)
    return all(len(value.normalize().as_tuple().digits) <= 3 for value in values)


def _name_standards(lines: list[Line]) -> None:
    levels: dict[str, dict[object, int]] = {}
    for line in lines:
        own = levels.setdefault(line.compound, {})
        level = own.setdefault(tuple((f.known, f.content) for f in line.figures), len(own) + 1)
        line.facts = replace(line.facts, name=f"№ {level}")


def _check_second_peaks(lines: list[Line], answers: Mapping[str, str]) -> None:
    """A compound named again starts the next injection, unless its time is of another peak."""
    for last, line in pairwise(lines):
        if not line.compound or line.compound != last.compound or last.left_out or line.left_out:
            continue
        before, peak = last.figures[0], line.figures[0]
        if not (before.time and peak.time) or abs(peak.time / before.time - 1) <= _DRIFT:
            continue
        if _facts_of(line.facts) != _facts_of(last.facts):
            continue
        text = Message(
            "%(place)s: “%(compound)s” is named again, at another time. Is it another injection?",
            place=peak.row.place,
            compound=(peak.compound or "")[:60],
        )
        options = {"yes": Message("Yes, the time has shifted"), "no": Message("No, another peak")}
        if ask(answers, "shifted", text, options) == "no":
            cause = Message(
                "%(place)s: leave the compound's name on one peak of the injection.",
                place=peak.row.place,
            )
            raise Unreadable(cause)


def _group(lines: list[Line]) -> list[list[Line]]:
    alike: dict[tuple[object, ...], list[Line]] = {}
    for line in lines:
        alike.setdefault(_facts_of(line.facts), []).append(line)
    check_injections(len(alike))
    return [group for same in alike.values() for group in _repeats(same)]


def _repeats(lines: list[Line]) -> list[list[Line]]:
    """Split rows with the same name, kind and preparation into repeated injections."""
    counts = Counter(line.compound for line in lines)
    if "" not in counts and len(set(counts.values())) == 1:
        # Whatever the table is sorted by, the second of each compound is the second injection.
        groups: list[list[Line]] = [[] for _ in range(counts[lines[0].compound])]
        for line in reversed(lines):
            counts[line.compound] -= 1
            groups[counts[line.compound]].append(line)
        return [group[::-1] for group in groups]
    groups = []
    seen: set[str] = set()
    for line in lines:
        if not groups or line.compound in seen or _starts_over(groups[-1][-1], line):
            groups.append([])
            seen = set()
        groups[-1].append(line)
        if line.compound:
            seen.add(line.compound)
    if "" not in counts and len(groups) > max(counts.values()):
        raise Unreadable(
            Message(
                "%(place)s: it is unclear which rows of “%(name)s” make one injection. Add a "
                "column with the injection number.",
                place=lines[0].facts.place,
                name=lines[0].facts.name,
            )
        )
    return groups


def _starts_over(last: Line, line: Line) -> bool:
    before, time = last.figures[0].time, line.figures[0].time
    if line.order != last.order + 1:
        return True
    return not (last.compound or line.compound) and bool(before and time and time <= before)


def _joined_in_rows(drafts: list[Draft]) -> list[Draft]:
    """Compounds with a dilution each are of one injection where their dilutions are equal."""
    joined: dict[object, Draft] = {}
    for draft in drafts:
        first = joined.setdefault((id(draft.figures[0].row), _facts_of(draft.facts)), draft)
        if first is not draft:
            first.figures += draft.figures
    return list(joined.values())


def _has(draft: Draft, measure: str) -> bool:
    return any(getattr(figures, measure) is not None for figures in draft.figures)


def _decide_concentrations(
    parts: list[tuple[Context, list[Draft]]], columns: list[Column], answers: Mapping[str, str]
) -> None:
    if not has(columns, "content"):
        return
    rest: list[Draft] = []
    for context, drafts in parts:
        if context.kind == "calibration" and not has(columns, "known"):
            _take_concentrations(drafts, "known")
        else:
            rest += drafts
    if any(_has(draft, "content") for draft in rest):
        _take_concentrations(rest, _meaning(rest, columns, answers))


def _meaning(drafts: list[Draft], columns: list[Column], answers: Mapping[str, str]) -> str:
    """A concentration that samples lack is an assigned value; one that they have is a result."""

    def is_sample(draft: Draft) -> bool:
        kind = draft.facts.kind
        return kind == "sample" if kind else not words.looks_like_standard(draft.facts.name)

    samples = [draft for draft in drafts if is_sample(draft)]
    given = [draft for draft in samples if _has(draft, "content")]
    # With no kinds, the rows that have it may be standards under names of their own.
    partly = any(any(f.area for f in d.figures) and not _has(d, "content") for d in samples)
    if has(columns, "known") or (given and (has(columns, "kind") or not partly)):
        return "amount"
    if not given and (samples or has(columns, "amount") or not has(columns, "area")):
        return "known"
    if not given and all(map(_is_round, drafts)) and not has(columns, "kind"):
        return "known"
    heading = next(column.heading for column in columns if column.measure == "content")
    text = Message("What does the column “%(heading)s” hold?", heading=heading)
    return ask(answers, "content", text, {role: COLUMN_ROLES[role] for role in ("known", "amount")})


def _take_concentrations(drafts: Iterable[Draft], meaning: str) -> None:
    for figures in (each for draft in drafts for each in draft.figures):
        if figures.content is not None:
            setattr(figures, meaning, figures.content)


def _decide_kind(
    draft: Draft, context: Context, drafts: list[Draft], columns: list[Column]
) -> None:
    """By the title, or as a solution with an assigned value, where no column gives it."""
    if draft.facts.kind:
        return
    kind, assigned = context.kind, _has(draft, "known")
    standard = words.looks_like_standard(draft.facts.name)
    if kind == "calibration" and not assigned and not standard:
        # Samples may follow the standards under one title.
        others = (d for d in drafts if _has(d, "known") or words.looks_like_standard(d.facts.name))
        kind = None if any(others) else kind
    added = any(column.measure == "known" and _ADDED.search(column.heading) for column in columns)
    if kind in (None, "sample") and assigned and standard and not added:
        kind = "calibration"
    if kind:
        draft.facts = replace(draft.facts, kind=kind)


def _as_ladder(draft: Draft, columns: list[Column]) -> None:
    for figures in draft.figures:
        if (figures.compound or "").isdecimal():
            figures.compound = f"C{figures.compound}"
        figures.area = Decimal(0)
    heading = next(column.heading for column in columns if column.role == "compound")
    draft.facts = replace(draft.facts, kind="alkanes", name=draft.facts.name or heading)
    draft.has_areas = True
