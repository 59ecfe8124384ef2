"""Joins what several tables say of one injection. Nothing is doubled, and no conflict is hidden."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Unreadable
from lims.formats.tables.asking import ask, key_of
from lims.formats.tables.figures import SHAPE, Figures
from lims.formats.tables.injections import Draft
from lims.formats.tables.lines import IDENTITY, PREPARATION, factor, filled, folded
from methods.common.text import Message


def join(
    parts: list[list[Draft]], answers: Mapping[str, str], skipped: list[Message]
) -> list[Draft]:
    measured = [part for part in parts if part[0].has_areas] or parts
    _name_the_nameless([draft for part in measured for draft in part], skipped)
    joined: list[Draft] = []
    by_name: dict[str, list[Draft]] = defaultdict(list)
    for part in measured:
        used: set[int] = set()
        new = []
        for draft in part:
            same = by_name[folded(draft.facts.name)]
            free = [d for d in same if id(d) not in used and _may_be_one(d.facts, draft.facts)]
            if target := _take_in(draft, free, part, answers, skipped):
                used.add(id(target))
            else:
                new.append(draft)
        for draft in new:
            by_name[folded(draft.facts.name)].append(draft)
        joined += new
        check_injections(len(joined))
    for part in parts if measured is not parts else ():
        if not part[0].has_areas:
            _add_details(part, by_name, answers, skipped)
    return joined


def _name_the_nameless(drafts: list[Draft], skipped: list[Message]) -> None:
    """They would all take the file's name, and so become parallels of one sample."""
    nameless = [draft for draft in drafts if not draft.facts.name]
    marks = {(draft.facts.replicate, draft.facts.channel) for draft in nameless}
    if len(marks) == len(nameless):
        return
    counts: dict[object, int] = defaultdict(int)
    for draft in nameless:
        counts[mark := (draft.facts.replicate, draft.facts.channel)] += 1
        draft.facts = replace(draft.facts, name=f"#{counts[mark]}")
    skipped.append(Message("The file does not name its samples, so they were numbered."))


def _may_be_one(first: FileInjection, second: FileInjection) -> bool:
    pairs = ((getattr(first, field), getattr(second, field)) for field in IDENTITY[1:])
    return all(None in pair or pair[0] == pair[1] for pair in pairs)


def _key(figures: Figures) -> object:
    return folded(figures.compound) if figures.compound else figures.time or figures.area


def _areas(draft: Draft) -> dict[object, Decimal]:
    return {_key(f): f.area for f in draft.figures if f.area is not None}


def _take_in(
    draft: Draft,
    free: list[Draft],
    part: list[Draft],
    answers: Mapping[str, str],
    skipped: list[Message],
) -> Draft | None:
    """The earlier injection that this one turned out to be, if any."""
    if not free:
        return None
    areas = _areas(draft)
    others = []
    for earlier in free:
        before = _areas(earlier)
        shared = areas.keys() & before.keys()
        if any(areas[key] for key in shared) and all(areas[key] == before[key] for key in shared):
            return _merge(earlier, draft)
        if factor(earlier.facts) == factor(draft.facts) or not (
            earlier.tells_dilution and draft.tells_dilution
        ):
            others.append((earlier, shared))
    named = all(figures.compound for figures in draft.figures)
    for earlier, shared in others:
        if not shared and named:
            return _merge(earlier, draft) if _share_dilution(earlier, draft, answers) else None
    if not others or (draft.own_name and others[0][0].own_name and not draft.facts.replicate):
        return None
    earlier = others[0][0]
    text = Message(
        "%(first)s and %(second)s give different areas for “%(name)s”.",
        first=earlier.facts.place,
        second=draft.facts.place,
        name=draft.facts.name[:60],
    )
    options = {
        "both": Message("They are different injections: take both"),
        "first": Message("Take the first table's"),
        "second": Message("Take the second table's"),
    }
    answer = ask(answers, key_of("tables", part[0].figures[0].row), text, options)
    if answer == "both":
        return None
    dropped = draft if answer == "first" else earlier
    skipped.append(
        Message(
            "%(place)s: “%(name)s” was taken from another table.",
            place=dropped.facts.place,
            name=draft.facts.name[:60],
        )
    )
    kept = {
        _key(figures)
        for figures in (earlier if answer == "first" else draft).figures
        if figures.area is not None
    }
    for figures in dropped.figures:
        if _key(figures) in kept:
            for field in ("area", "amount", *SHAPE):
                setattr(figures, field, None)
    return _merge(earlier, draft)


def _share_dilution(earlier: Draft, draft: Draft, answers: Mapping[str, str]) -> bool:
    if factor(earlier.facts) == factor(draft.facts):
        return True
    text = Message(
        "%(first)s and %(second)s are both of “%(name)s”, but only one gives a dilution.",
        first=earlier.facts.place,
        second=draft.facts.place,
        name=draft.facts.name[:60],
    )
    options = {
        "same": Message("The dilution holds for both tables"),
        "none": Message("The other table's injections were not diluted"),
    }
    return ask(answers, "shared_dilution", text, options) == "same"


def _merge(target: Draft, draft: Draft) -> Draft:
    both = target.tells_dilution and draft.tells_dilution
    if both and factor(target.facts) != factor(draft.facts):
        raise _disagreement(target, draft)
    for field in ("density", "volume", "area_unit"):
        if len({getattr(each.facts, field) for each in (target, draft)} - {None}) > 1:
            raise _disagreement(target, draft)
    target.facts = filled(target.facts, draft.facts, IDENTITY + PREPARATION)
    target.tells_dilution |= draft.tells_dilution
    present = {_key(figures): figures for figures in target.figures}
    for figures in draft.figures:
        # A value that names no compound is of the only one.
        only = target.figures[0] if len(target.figures) == 1 and _key(figures) is None else None
        if (own := only or present.get(_key(figures))) is None:
            if figures.compound or figures.area is not None:
                target.figures.append(replace(figures))
            elif figures.known is not None:
                raise Unreadable(
                    Message(
                        "%(place)s: the assigned value names no compound.", place=figures.row.place
                    )
                )
            continue
        if None not in (own.known, figures.known) and (
            own.known != figures.known or len({own.unit, figures.unit} - {None}) > 1
        ):
            raise _disagreement(target, draft)
        for field in ("area", "amount", *SHAPE):
            if getattr(own, field) is None:
                setattr(own, field, getattr(figures, field))
        if figures.known is not None:
            own.unit = figures.unit if own.known is None else own.unit or figures.unit
            own.known = figures.known
    return target


def _disagreement(first: Draft, second: Draft) -> Unreadable:
    return Unreadable(
        Message(
            "%(first)s and %(second)s disagree on how “%(name)s” was prepared.",
            first=first.facts.place,
            second=second.facts.place,
            name=first.facts.name[:60],
        )
    )


def _add_details(
    part: list[Draft],
    by_name: Mapping[str, list[Draft]],
    answers: Mapping[str, str],
    skipped: list[Message],
) -> None:
    """A table with no areas gives dilutions, assigned values or times to those that have them."""
    named: dict[tuple[object, ...], list[Draft]] = defaultdict(list)
    for draft in part:
        named[folded(draft.facts.name), draft.facts.replicate, draft.facts.kind].append(draft)
    for drafts in named.values():
        facts = drafts[0].facts
        # Its dates and row numbers are those of the preparation, not of the injection.
        for draft in drafts:
            draft.facts = replace(draft.facts, number=None, acquired_at=None)
        same = by_name.get(folded(facts.name), []) if facts.name else []
        targets = [target for target in same if _may_be_one(target.facts, drafts[0].facts)]
        if not targets:
            if any(d.facts.total or any(f.known for f in d.figures) for d in drafts) and facts.name:
                # Perhaps it is spelled another way there, and would go without its dilution.
                text = Message(
                    "%(place)s: “%(name)s” has no areas in the other tables.",
                    place=facts.place,
                    name=facts.name[:60],
                )
                ask(answers, "unmatched", text, {"ignore": Message("Leave such rows out")})
            skipped.append(drafts[0].figures[0].row.left_out())
        elif len(drafts) == len(targets):
            for target, draft in zip(targets, drafts, strict=True):
                _merge(target, draft)
        else:
            for target in targets:
                for draft in drafts:
                    _merge(target, draft)
