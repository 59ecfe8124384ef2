"""What waiting samples still lack: which analytes, and which injections."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from lims.core.i18n import get_translator
from lims.results.models import Result, Retest
from lims.samples.models import Order
from lims.sequences.sheet import Row
from methods.common.document import Kind
from methods.common.numbers import round_to
from methods.common.outcome import Need, Status
from methods.procedure import Procedure


class PendingWork:
    def __init__(
        self, procedure: Procedure, orders: Collection[Order], held: Collection[Result] = ()
    ) -> None:
        self.orders = orders
        self.held = {(row.sample_id, procedure.source_of(row.analyte)) for row in held}
        self.results: dict[int, list[Result]] = defaultdict(list)
        tests = {"sample__in": [o.sample_id for o in orders], "method": procedure.definition.id}
        for row in Result.objects.filter(**tests, standing=True):
            if procedure.source_of(row.analyte) == row.analyte:  # a derived one has no injections
                self.results[row.sample_id].append(row)
        self.retested = defaultdict(list)
        for sample, analyte in Retest.objects.filter(**tests).values_list("sample", "analyte"):
            self.retested[sample].append(analyte)

    def _unfinished(self, order: Order) -> list[Result]:
        rows = self.results[order.sample_id]
        return [r for r in rows if not r.finished or (r.sample_id, r.analyte) in self.held]

    def _needs_first_pair(self, order: Order) -> bool:
        """True if it is new, lacks an analyte, or is to be tested again."""
        measured = {row.analyte for row in self.results[order.sample_id]}
        wanted = {*order.analytes, *self.retested[order.sample_id]}
        return not self._unfinished(order) or bool(wanted - measured)

    def analytes(self, usual: Collection[str]) -> set[str]:
        """``usual`` serves the orders that name none."""
        wanted: set[str] = set()
        for order in self.orders:
            if self._needs_first_pair(order):
                wanted.update(order.analytes or usual)
            wanted.update(row.analyte for row in self._unfinished(order))
        return wanted

    def rows(self, count: int) -> Iterator[Row]:
        first_pair = Need(count, 1, Fraction(1), "volume")
        for order in self.orders:
            rows = self._unfinished(order)
            needs = [_need(row, first_pair) for row in rows if row.status != Status.INVESTIGATE]
            by_dilution = defaultdict(list)
            for need in needs + [first_pair] * self._needs_first_pair(order):
                by_dilution[need.factor, need.basis].append(need)
            row = Row(kind=Kind.SAMPLE, name=order.sample.code)
            if order.sample.density:
                row.density = get_translator().number(order.sample.density)
            for (factor, basis), group in sorted(by_dilution.items()):
                most, first = max(n.parallels for n in group), max(n.first_replicate for n in group)
                yield from parallels(row, Need(most, first, factor, basis))


def _need(row: Result, first_pair: Need) -> Need:
    """A finished result is measured again at the dilution that it had, if the method allows it."""
    if not row.finished:
        return row.outcome.need or first_pair
    first = row.outcome.used_parallels[0]
    if (method := row.run.procedure.method) is None:
        return first_pair
    rule = method.definition.quantitation
    factor = min(first.factor, Fraction(rule.largest_dilution or first.factor))
    return replace(first_pair, factor=factor, basis=rule.dilute_by or first.basis)


def parallels(row: Row, need: Need) -> list[Row]:
    if need.factor != 1:
        total = get_translator().number(round_to(need.factor, 3).normalize())
        # A weighed dilution is never the nominal one, so its masses are left to be typed.
        if need.basis == "volume":
            row = row.replace(by=need.basis, aliquot="1", total=total)
        else:
            row = row.replace(by=need.basis, advised=total)
    numbers = range(need.first_replicate, need.first_replicate + need.parallels)
    return [row.replace(replicate=str(number)) for number in numbers]
