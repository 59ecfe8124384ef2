"""Retention indices on a ladder of n-alkanes (section 9)."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Literal

from methods.common.document import Injection, RunDocument
from methods.common.numbers import mean, show
from methods.common.text import Message, Step
from methods.oils.definition import oil_definition

_ALKANE = re.compile(r"(?:[nн]-?)?[cс] ?([2-9]|[1-9][0-9])", re.IGNORECASE)


@dataclass(frozen=True)
class Rung:
    carbons: int
    time: Fraction


@dataclass(frozen=True)
class Ladder:
    rungs: tuple[Rung, ...]
    programme: Literal["linear", "isothermal"]
    dead_time: Fraction = Fraction()

    def around(self, time: Fraction) -> tuple[Rung, Rung] | None:
        """The alkanes on either side. There is no index outside them."""
        if not self.rungs[0].time <= time <= self.rungs[-1].time:
            return None
        after = max(1, bisect_left(self.rungs, time, key=lambda rung: rung.time))
        return self.rungs[after - 1], self.rungs[after]

    def index(self, time: Fraction | Decimal) -> float | None:
        """I = 100·n₁ + 100·(n₂ − n₁)·(x − x₁) / (x₂ − x₁), between the alkanes n₁ and n₂.

        x is lg(t − t₀) at one temperature (9.2.1 (7)), and t on a linear ramp (9.2.2 (8)).
        """
        time = Fraction(time)
        if (pair := self.around(time)) is None:
            return None
        low, high = pair
        if self.programme == "linear":
            part = float((time - low.time) / (high.time - low.time))
        else:
            base = low.time - self.dead_time
            part = math.log1p((time - low.time) / base) / math.log1p((high.time - low.time) / base)
        return 100 * (low.carbons + (high.carbons - low.carbons) * part)


@dataclass(frozen=True)
class Index:
    sample: str
    analyte: str
    time: Fraction
    value: float
    expected: Decimal | None = None
    steps: tuple[Step, ...] = ()


def carbons_of(name: str | None) -> int | None:
    """The carbon number in a name such as ``C12`` or ``н-С12``."""
    found = _ALKANE.fullmatch(name or "")
    return int(found[1]) if found else None


def times_by_name(injections: Iterable[Injection]) -> dict[str, Fraction]:
    times = defaultdict(list)
    for injection in injections:
        for peak in injection.peaks:
            if peak.analyte and peak.time and not peak.excluded:
                times[peak.analyte].append(peak.time)
    return {name: mean(values) for name, values in times.items()}


def ladder_of(
    run: RunDocument, injections: Sequence[Injection], native: Collection[str] = ()
) -> Ladder | Message | None:
    """The ladder in these injections, why it is of no use, or None where they hold none.

    ``native`` are the oil's own components, which may be alkanes too.
    """
    times = times_by_name(injections)
    alkanes = ((carbons_of(name), time) for name, time in times.items() if name not in native)
    rungs = sorted((Rung(n, time) for n, time in alkanes if n), key=lambda rung: rung.carbons)
    if len(rungs) < 2:
        return None
    if run.programme is None or run.programme == "other":
        return Message("There are no indices: they need a linear or an isothermal programme.")
    if any(later.time <= earlier.time for earlier, later in pairwise(rungs)):
        return Message("There are no indices: the alkanes' mean times do not ascend.")
    if run.programme == "linear":
        rungs = [rung for rung in rungs if run.ramp_end is None or rung.time <= run.ramp_end]
        if len(rungs) < 2:
            return Message("There are no indices: fewer than two alkanes leave during the ramp.")
        return Ladder(tuple(rungs), "linear")
    dead = run.dead_time or times.get(oil_definition().unretained)
    if dead is None or dead >= rungs[0].time:
        return Message("There are no indices: give a dead time below the first alkane's time.")
    return Ladder(tuple(rungs), "isothermal", Fraction(dead))


def index_on(
    ladders: list[Ladder], sample: str, name: str, time: Fraction, expected: Decimal | None = None
) -> Index | None:
    ladder = next((each for each in ladders if each.around(time)), None)
    if not ladder or not (pair := ladder.around(time)) or (value := ladder.index(time)) is None:
        return None
    low, high = pair
    t, t1, t2 = (show(x - ladder.dead_time) for x in (time, low.time, high.time))
    if ladder.programme == "linear":
        clause, symbols = "9.2.2 (8)", "(t − t₁) / (t₂ − t₁)"
        part = f"({t} − {t1}) / ({t2} − {t1})"
    else:
        clause, symbols = "9.2.1 (7)", "(lg t′ − lg t′₁) / (lg t′₂ − lg t′₁), t′ = t − t₀"
        part = f"(lg {t} − lg {t1}) / (lg {t2} − lg {t1})"
    n1, n2 = low.carbons, high.carbons
    title = Message("Retention index, between C%(low)s and C%(high)s", low=n1, high=n2)
    formula = f"I = 100·n₁ + 100·(n₂ − n₁) · {symbols}"
    numbers = f"{100 * n1} + {100 * (n2 - n1)} · {part} = {value:.2f}"
    return Index(sample, name, time, value, expected, (Step(title, clause, formula, numbers),))
