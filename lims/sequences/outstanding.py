"""What waiting samples still lack: which analytes, and which injections."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from lims.core.i18n import get_translator
from lims.results.models import Result, Retest
from lims.samples.models import Order
from lims.sequences.sheet import ADVISED, Row
from methods.common.document import Kind
from methods.common.numbers import round_to
from methods.common.outcome import Need, Status
from methods.curves.procedure import CurveProcedure
from methods.procedure import Procedure


class Outstanding:
    def __init__(
        self, procedure: Procedure, orders: Sequence[Order], held: Collection[Result] = ()
    ) -> None:
        """``held`` are finished results that are to be measured again."""
        self.orders = orders
        self.held = {(row.sample_id, procedure.source_of(row.analyte)) for row in held}
        self.standing: dict[int, list[Result]] = defaultdict(list)
        tests = {"sample__in": [o.sample_id for o in orders], "method": procedure.definition.id}
        for row in Result.objects.filter(**tests, standing=True):
            if procedure.source_of(row.analyte) == row.analyte:  # a derived one has no injections
                self.standing[row.sample_id].append(row)
        self.retested = defaultdict(list)
        for sample, analyte in Retest.objects.filter(**tests).values_list("sample", "analyte"):
            self.retested[sample].append(analyte)

    def _open(self, order: Order) -> list[Result]:
        rows = self.standing[order.sample_id]
        return [
            row for row in rows if not row.finished or (row.sample_id, row.analyte) in self.held
        ]

    def _is_fresh(self, order: Order) -> bool:
        """Whether it needs a first pair: it is new, lacks an analyte, or is to be tested again."""
        measured = {row.analyte for row in self.standing[order.sample_id]}
        wanted = {*order.analytes, *self.retested[order.sample_id]}
        return not self._open(order) or bool(wanted - measured)

    def analytes(self, usual: Collection[str]) -> set[str]:
        """``usual`` serves the orders that name none."""
        wanted: set[str] = set()
        for order in self.orders:
            if self._is_fresh(order):
                wanted.update(order.analytes or usual)
            wanted.update(row.analyte for row in self._open(order))
        return wanted

    def rows(self, count: int) -> Iterator[Row]:
        afresh = Need(count, 1, Fraction(1), "volume")
        for order in self.orders:
            repeatable = (row for row in self._open(order) if row.status != Status.INVESTIGATE)
            needs = [_need(row, afresh) for row in repeatable]
            by_dilution = defaultdict(list)
            for need in needs + [afresh] * self._is_fresh(order):
                by_dilution[need.factor, need.basis].append(need)
            row: Row = {"kind": Kind.SAMPLE, "name": order.sample.code}
            if order.sample.density:
                row["density"] = get_translator().number(order.sample.density)
            for (factor, basis), group in sorted(by_dilution.items()):
                most, first = max(n.parallels for n in group), max(n.first_replicate for n in group)
                yield from parallels(row, Need(most, first, factor, basis))


def _need(row: Result, afresh: Need) -> Need:
    """A finished result is measured again at the dilution that it had, if the method allows it."""
    if not row.finished:
        return row.outcome.need or afresh
    first = row.outcome.used_parallels[0]
    if not isinstance(row.run.procedure, CurveProcedure):
        return afresh
    rule = row.run.procedure.method.definition.quantitation
    factor = min(first.factor, Fraction(rule.largest_dilution or first.factor))
    return replace(afresh, factor=factor, basis=rule.dilute_by or first.basis)


def parallels(row: Row, need: Need) -> list[Row]:
    if need.factor != 1:
        total = get_translator().number(round_to(need.factor, 3).normalize())
        # A weighed dilution is never the nominal one, so its masses are left to be typed.
        dilution = {"aliquot": "1", "total": total} if need.basis == "volume" else {ADVISED: total}
        row = row | {"by": need.basis} | dilution
    numbers = range(need.first_replicate, need.first_replicate + need.parallels)
    return [row | {"replicate": str(number)} for number in numbers]
