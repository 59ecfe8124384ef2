"""Proposing a sequence: standards or check solutions first, then the parallels that are needed."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.i18n import get_translator
from lims.qc.readiness import Readiness
from lims.sequences.pending import PendingWork, parallels
from lims.sequences.selectors import recent_solutions
from lims.sequences.sheet import Header, Row, Sheet, SolutionKey, SolutionValues
from lims.supplies.models import Solution
from lims.supplies.selectors import usable
from methods.common.document import OF_KNOWN_CONTENT, Kind
from methods.common.outcome import Need
from methods.curves.calibration import in_range
from methods.curves.procedure import CurveProcedure
from methods.oils.sets import SetRule
from methods.qc.failure_periods import is_full_round

# What can come before the samples, and the kind of injection that each is.
PARTS = {
    "standards": Kind.CALIBRATION,
    "check": Kind.CHECK,
    "column": Kind.SUITABILITY,
    "control": Kind.CONTROL,
    "blank": Kind.BLANK,
    "alkanes": Kind.ALKANES,
}


def due_parts(state: Readiness) -> list[str]:
    parts = {task.part for task in state.tasks if task.blocks}
    return [part for part in PARTS if part in parts]


class Planner(ABC):
    def __init__(self, state: Readiness, pending: PendingWork, parts: Collection[str]) -> None:
        self.state, self.pending, self.parts = state, pending, parts
        self.procedure = state.procedure
        self.sheet = Sheet(Header(started_at=f"{timezone.localtime():%Y-%m-%dT%H:%M}"))

    @abstractmethod
    def plan(self) -> Sheet: ...


class OilPlanner(Planner):
    def plan(self) -> Sheet:
        sheet, parts, oil = self.sheet, self.parts, self.procedure
        wanted = {name for order in self.pending.orders for name in order.analytes or oil.analytes}
        sheet.analytes = [name for name in oil.analytes if name in (wanted or oil.analytes)]
        sheet.header.oil, sheet.header.programme = oil.code or "", "linear"
        count, route = SetRule.of(oil.profile, None).count, oil.profile and oil.profile.quantitation
        if "column" in parts:
            sheet.rows += [
                Row(kind=Kind.SUITABILITY, name=_("Inertness"), test="inertness"),
                Row(kind=Kind.SUITABILITY, name=_("Plates"), test="plates"),
                Row(kind=Kind.SUITABILITY, name=_("Test mixture"), test="separation"),
            ]
        if "blank" in parts:
            sheet.rows.append(Row(kind=Kind.BLANK, name=_("Blank")))
        if "alkanes" in parts:
            sheet.rows.append(Row(kind=Kind.ALKANES, name=_("n-Alkanes")))
        uncalibrated = set(sheet.analytes) - self.state.curves.keys()
        if route == "internal_standard" and ("standards" in parts or uncalibrated):
            mixture = Row(kind=Kind.CALIBRATION, name=_("Response factor"))
            sheet.rows += parallels(mixture, Need(count, 1, Fraction(1), "mass"))
        samples = list(self.pending.rows(count))
        spikes = [row.replace(kind=Kind.SPIKE) for row in samples if route == "addition"]
        sheet.rows += samples + spikes
        return sheet


class CurvePlanner(Planner):
    procedure: CurveProcedure

    def plan(self) -> Sheet:
        sheet, parts, state = self.sheet, self.parts, self.state
        definition = self.procedure.method.definition
        usual = state.curves or self.procedure.analytes
        wanted = self.pending.analytes(usual)
        wanted |= {name for task in state.tasks if task.part in parts for name in task.analytes}
        sheet.analytes = [name for name in definition.analyte_ids if name in (wanted or usual)]
        if "column" in parts:
            sheet.rows.append(Row(kind=Kind.SUITABILITY, name=_("Column test")))
        if "blank" in parts:
            sheet.rows.append(Row(kind=Kind.BLANK, name=_("Blank")))
        rule, prepared = definition.calibration, self._prepared_standards()
        most = max((len(definition.analyte(name).levels) for name in sheet.analytes), default=0)
        if "standards" in parts and prepared:
            self._add_prepared(Kind.CALIBRATION, prepared, rule.levels, rule.injections)
        elif "standards" in parts:
            self._add_nominal(Kind.CALIBRATION, range(max(rule.levels, most)), rule.injections)
        if "check" in parts and prepared:
            ends = self._for_check([solution.values for solution in prepared])
            self._add_prepared(Kind.CHECK, [prepared[n] for n in ends], 2, 1)
        elif "check" in parts:
            ends = self._for_check([self._nominal(level) for level in range(most)])
            self._add_nominal(Kind.CHECK, ends if len(ends) > 1 else (0, rule.levels - 1), 1)
        if "control" in parts:
            controls = [each for each in recent_solutions(state) if each["kind"] == Kind.CONTROL]
            last = controls[-1] if controls else {"name": _("Control sample")}
            row = Row(kind=Kind.CONTROL, name=last["name"], lot=last.get("lot", ""))
            sheet.rows += parallels(row, Need(definition.parallels.count, 1, Fraction(1), "volume"))
        sheet.rows += self.pending.rows(definition.parallels.count)
        # What was last used under a name is likelier than the standard's nominal value.
        rows = [row for row in sheet.rows if not prepared or row.kind == Kind.CONTROL]
        sheet.values |= remembered_values(state, rows, sheet.analytes)
        return sheet

    def _prepared_standards(self) -> list[Solution]:
        """The lab's calibration solutions that are usable today: of each recipe, the newest."""
        newest = {
            each.recipe or each.title.ru: each
            for each in reversed(usable(self.procedure.definition.id, timezone.localdate()))
            if isinstance(each, Solution) and each.kind == Solution.Kind.CALIBRATION
            if each.values.keys() & set(self.sheet.analytes)
        }
        return sorted(newest.values(), key=lambda solution: sorted(solution.values.items()))

    def _for_check(self, values: Sequence[Mapping[str, Decimal]]) -> list[int]:
        """The fewest of these solutions that give every analyte a full round within its range.

        Ranges differ, so with many analytes no two solutions may serve them all.
        """
        method = self.procedure.method
        fit: dict[str, dict[int, Fraction]] = {name: {} for name in self.sheet.analytes}
        for n, own in enumerate(values):
            for name in fit.keys() & own.keys():
                if in_range(method, method.definition.analyte(name), value := Fraction(own[name])):
                    fit[name][n] = value

        def served(chosen: Collection[int]) -> list[bool]:
            levels = ({x for n, x in own.items() if n in chosen} for own in fit.values())
            return [is_full_round(method.definition.stability, each) for each in levels]

        ends = {end(own, key=own.__getitem__) for own in fit.values() if own for end in (min, max)}
        for n in sorted(ends)[1:-1]:
            if served(ends - {n}) == served(ends):
                ends.remove(n)
        return sorted(ends)

    def _add(self, kind: Kind, name: str, count: int, values: SolutionValues | None = None) -> None:
        row = Row(kind=kind, name=name)
        self.sheet.rows += [row.replace() for _injection in range(count)]
        if values and row.solution:
            self.sheet.values[row.solution] = values

    def _add_prepared(self, kind: Kind, solutions: list[Solution], needed: int, count: int) -> None:
        """Those that are not prepared yet get rows too, and the grid asks for their values."""
        for solution in solutions:
            self._add(kind, solution.code, count, SolutionValues(code=solution.code))
        for level in range(len(solutions), needed):
            self._add(kind, _standard_name(level), count)

    def _add_nominal(self, kind: Kind, levels: Iterable[int], count: int) -> None:
        for level in levels:
            amounts = {name: get_translator().number(x) for name, x in self._nominal(level).items()}
            self._add(kind, _standard_name(level), count, SolutionValues(amounts))

    def _nominal(self, level: int) -> dict[str, Decimal]:
        analytes = map(self.procedure.method.definition.analyte, self.sheet.analytes)
        return {each.id: each.levels[level] for each in analytes if level < len(each.levels)}


def _standard_name(level: int) -> str:
    return _("Standard %(n)s") % {"n": level + 1}


def remembered_values(
    state: Readiness, rows: Sequence[Row], analytes: Collection[str]
) -> dict[SolutionKey, SolutionValues]:
    """The assigned values that these rows' solutions last had on this instrument."""
    values = {row.solution: SolutionValues() for row in rows if row.solution}
    codes = {s.key: s.code for s in usable(state.procedure.definition.id, timezone.localdate())}
    for content in recent_solutions(state):
        key = Row(kind=content["kind"], name=content["name"]).solution
        if key is None or key not in values:
            continue
        if "solution" in content:  # once it has expired, the analyst must choose its successor
            values[key] = SolutionValues(code=codes.get(key_of(content["solution"])))
        else:
            known = content.get("known", {}).items()
            amounts = {name: get_translator().digits(x) for name, x in known if name in analytes}
            values[key] = SolutionValues(values[key].amounts | amounts)
    for row in rows:
        if row.solution and row.kind in OF_KNOWN_CONTENT and key_of(row.name) in codes:
            values[row.solution] = SolutionValues(code=codes[key_of(row.name)])
    return {key: own for key, own in values.items() if own.code or own.amounts}
