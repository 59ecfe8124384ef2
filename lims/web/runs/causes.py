"""Why a run's results are unfinished, returned or held: each cause once, with its samples."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from lims.core.i18n import get_translator
from lims.results.models import Result
from lims.results.templatetags.states import analytes_of
from lims.web.runs.cures import HeldResults
from methods.common.text import Message

# Of one wording. With more, it is said once, and each sample is listed with its own figures.
_MOST_VARIANTS = 4
_MOST_IN_SIGHT = 10  # samples; the others are a click away

Said = list[tuple[Message, Result]]


class Subjects(NamedTuple):
    """Samples, and the analytes in which a cause concerns each of them."""

    analytes: str
    in_sight: list[str]
    others: list[str]


@dataclass(frozen=True)
class Cause:
    state: str
    text: Message | str
    count: int  # of results
    subjects: list[Subjects]


def causes(rows: Iterable[Result]) -> list[Cause]:
    """Those of most results first."""
    by_wording: dict[tuple[str, str], Said] = defaultdict(list)
    for row in rows:
        for state, text in _remarks(row):
            by_wording[state, text.template].append((text, row))
    found = [each for (state, _id), said in by_wording.items() for each in _merged(state, said)]
    return sorted(found, key=lambda cause: -cause.count)


def _remarks(row: Result) -> Iterator[tuple[str, Message]]:
    if row.standing and row.summary.advice:
        yield row.status, row.summary.advice
    for finding in row.summary.findings:
        if finding.code == "parallels_unused":
            yield "unused", finding.cause
    if row.remark:
        yield Result.Review.RETURNED, Message("%(text)s", text=row.remark)


def _merged(state: str, said: Said) -> Iterator[Cause]:
    variants: dict[str, Said] = defaultdict(list)
    for text, row in said:
        variants[str(text.values)].append((text, row))
    if len(variants) <= _MOST_VARIANTS or state == Result.Review.RETURNED:
        for own in variants.values():
            yield Cause(state, own[0][0], len(own), _subjects((row, "") for _text, row in own))
        return
    first, translate = said[0][0], get_translator().translate
    varying = [key for key, x in first.values.items() if any(t.values[key] != x for t, _ in said)]
    shared = first.to_json() | {"values": first.values | dict.fromkeys(varying, "…")}
    figures = ((row, "; ".join(translate(t.values[key]) for key in varying)) for t, row in said)
    yield Cause(state, translate(shared), len(said), _subjects(figures))


def _subjects(rows: Iterable[tuple[Result, str]]) -> list[Subjects]:
    """Each result comes with its own figures, if it has any."""
    by_label: dict[str, list[Result]] = defaultdict(list)
    for row, figures in rows:
        by_label[f"{row.sample.code} ({figures})" if figures else row.sample.code].append(row)
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for label, own in by_label.items():
        alike[tuple(row.analyte for row in own)].append(label)
    return [
        Subjects(analytes_of(by_label[own[0]]), own[:_MOST_IN_SIGHT], own[_MOST_IN_SIGHT:])
        for own in alike.values()
    ]


@dataclass(frozen=True)
class HoldGroup:
    """Holds of one rule. They share their advice; each part has its own buttons."""

    parts: list[HeldResults]

    @property
    def count(self) -> int:
        return len({row.pk for part in self.parts for row in part.results})

    @property
    def has_one_cause(self) -> bool:
        first, *others = ([part.hold, *part.alike] for part in self.parts)
        return all([h.cause for h in own] == [h.cause for h in first] for own in others)


def hold_groups(held: Iterable[HeldResults]) -> list[HoldGroup]:
    groups: dict[tuple, list[HeldResults]] = defaultdict(list)
    for each in held:
        groups[each.hold.code, each.hold.cure].append(each)
    return [HoldGroup(parts) for parts in groups.values()]
