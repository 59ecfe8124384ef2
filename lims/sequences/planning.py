"""Proposing a sequence: standards or check solutions first, then the parallels that are needed."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.i18n import get_translator
from lims.qc.readiness import Readiness
from lims.results.models import Result
from lims.runs.models import Injection, Run
from lims.samples.models import Order
from lims.sequences.outstanding import Outstanding, parallels
from lims.sequences.sheet import SOLUTION, Row, Sheet, solution_key
from lims.supplies.models import Solution
from lims.supplies.selectors import usable
from methods.common.document import OF_KNOWN_CONTENT, Kind
from methods.common.outcome import Need
from methods.curves.calibration import in_range
from methods.curves.procedure import CurveProcedure
from methods.definitions.lab_rules import Method
from methods.oils.procedure import OilProcedure
from methods.oils.sets import SetRule
from methods.qc.failure_periods import is_full_round

PARTS = ("standards", "check", "column", "control", "blank", "alkanes")
_RUNS_REMEMBERED = 30


@dataclass
class Plan:
    analytes: list[str]
    rows: list[Row] = field(default_factory=list)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    header: Row = field(default_factory=dict)

    def sheet(self) -> Sheet:
        header = {"started_at": f"{timezone.localtime():%Y-%m-%dT%H:%M}"}
        cells = {"analytes": self.analytes, "rows": self.rows, "values": self.values}
        return Sheet.parse({"header": header | self.header, **cells})


def due_parts(state: Readiness) -> list[str]:
    parts = {task.part for task in state.tasks if task.blocks}
    return [part for part in PARTS if part in parts]


def propose(
    state: Readiness, orders: Sequence[Order], parts: Collection[str], held: Collection[Result] = ()
) -> Plan:
    """``held`` are results of these orders that are to be measured again."""
    outstanding = Outstanding(state.procedure, orders, held)
    if isinstance(state.procedure, OilProcedure):
        return _oil_plan(state, state.procedure, outstanding, parts)
    assert isinstance(state.procedure, CurveProcedure)
    method = state.procedure.method
    ids = method.definition.analyte_ids
    wanted = outstanding.analytes(state.curves or ids)
    wanted |= {name for task in state.tasks if task.part in parts for name in task.analytes}
    plan = Plan([name for name in ids if name in (wanted or state.curves or ids)])
    if "column" in parts:
        plan.rows.append({"kind": Kind.SUITABILITY, "name": _("Column test")})
    if "blank" in parts:
        plan.rows.append({"kind": Kind.BLANK, "name": _("Blank")})
    rule, made = method.definition.calibration, _made_standards(method, plan)
    if "standards" in parts and made:
        _from_solutions(plan, Kind.CALIBRATION, made, rule.levels, rule.injections)
    elif "standards" in parts:
        for level in range(max(rule.levels, _most_levels(method, plan))):
            _standard(plan, method, Kind.CALIBRATION, level, rule.injections)
    if "check" in parts and made:
        _from_solutions(
            plan,
            Kind.CHECK,
            [made[n] for n in _for_check(method, plan, [s.values for s in made])],
            2,
            1,
        )
    elif "check" in parts:
        levels = range(_most_levels(method, plan))
        ends = _for_check(method, plan, [_nominal(method, plan, level) for level in levels])
        for level in ends if len(ends) > 1 else (0, rule.levels - 1):
            _standard(plan, method, Kind.CHECK, level, 1)
    if "control" in parts:
        last = last_solutions(state).get(Kind.CONTROL, {"name": _("Control sample")})
        row = {"kind": Kind.CONTROL, "name": last["name"], "lot": last.get("lot", "")}
        plan.rows += parallels(
            row, Need(method.definition.parallels.count, 1, Fraction(1), "volume")
        )
    plan.rows += outstanding.rows(method.definition.parallels.count)
    # What was last used under a name is likelier than the standard's nominal value.
    plan.values |= remembered_values(
        state, [r for r in plan.rows if not made or r["kind"] == Kind.CONTROL], plan.analytes
    )
    return plan


def _oil_plan(
    state: Readiness, oil: OilProcedure, outstanding: Outstanding, parts: Collection[str]
) -> Plan:
    wanted = {name for order in outstanding.orders for name in order.analytes or oil.analytes}
    plan = Plan([name for name in oil.analytes if name in (wanted or oil.analytes)])
    plan.header = {"oil": oil.code or "", "programme": "linear"}
    count, route = SetRule.of(oil.profile, None).count, oil.profile and oil.profile.quantitation
    if "column" in parts:
        tests = {
            "inertness": _("Inertness"),
            "plates": _("Plates"),
            "separation": _("Test mixture"),
        }
        plan.rows += [
            {"kind": Kind.SUITABILITY, "name": name, "test": t} for t, name in tests.items()
        ]
    if "blank" in parts:
        plan.rows.append({"kind": Kind.BLANK, "name": _("Blank")})
    if "alkanes" in parts:
        plan.rows.append({"kind": Kind.ALKANES, "name": _("n-Alkanes")})
    if route == "internal_standard" and (
        "standards" in parts or set(plan.analytes) - state.curves.keys()
    ):
        mixture: Row = {"kind": Kind.CALIBRATION, "name": _("Response factor")}
        plan.rows += parallels(mixture, Need(count, 1, Fraction(1), "mass"))
    samples = list(outstanding.rows(count))
    plan.rows += samples + [row | {"kind": Kind.SPIKE} for row in samples if route == "addition"]
    return plan


def _made_standards(method: Method, plan: Plan) -> list[Solution]:
    """The lab's calibration solutions that are fit today: of each recipe, the newest."""
    fit = usable(method.definition.id, timezone.localdate())
    standards = [s for s in fit if isinstance(s, Solution) and s.kind == Solution.Kind.CALIBRATION]
    newest = {
        s.recipe or s.title.ru: s
        for s in reversed(standards)
        if s.values.keys() & set(plan.analytes)
    }
    return sorted(newest.values(), key=lambda solution: sorted(solution.values.items()))


def _for_check(method: Method, plan: Plan, values: Sequence[Mapping[str, Decimal]]) -> list[int]:
    """The fewest of these solutions that give every analyte a full round within its range.

    Ranges differ, so with many analytes no two solutions may serve them all.
    """
    fit: dict[str, dict[int, Fraction]] = {name: {} for name in plan.analytes}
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


def _from_solutions(
    plan: Plan, kind: Kind, solutions: list[Solution], needed: int, injections: int
) -> None:
    """Those that are not made yet get rows too, and the grid asks for their values."""
    names = [s.code for s in solutions] + [_standard_name(n) for n in range(len(solutions), needed)]
    plan.rows += [{"kind": kind, "name": name} for name in names for _shot in range(injections)]
    for solution in solutions:
        key = solution_key({"kind": kind, "name": solution.code})
        plan.values[key or ""] = {SOLUTION: solution.code}


def _most_levels(method: Method, plan: Plan) -> int:
    return max(len(method.definition.analyte(name).levels) for name in plan.analytes)


def _standard_name(level: int) -> str:
    return _("Standard %(n)s") % {"n": level + 1}


def _standard(plan: Plan, method: Method, kind: Kind, level: int, injections: int) -> None:
    row: Row = {"kind": kind, "name": _standard_name(level)}
    plan.rows += [dict(row) for _injection in range(injections)]
    nominal = _nominal(method, plan, level).items()
    plan.values[solution_key(row) or ""] = {name: get_translator().number(x) for name, x in nominal}


def _nominal(method: Method, plan: Plan, level: int) -> dict[str, Decimal]:
    analytes = (method.definition.analyte(name) for name in plan.analytes)
    return {a.id: a.levels[level] for a in analytes if level < len(a.levels)}


def _recent_solutions(state: Readiness) -> list[dict]:
    runs = Run.objects.filter(instrument=state.instrument, method=state.procedure.definition.id)
    recent = list(runs.values_list("pk", flat=True)[:_RUNS_REMEMBERED])
    recent += [row.run_id for row in state.curves.values()]
    rows = Injection.objects.filter(run__in=recent, sample=None, is_current=True)
    contents = rows.order_by("run__started_at", "run_id", "position").values_list(
        "content", flat=True
    )
    return [c for c in contents if c["kind"] in OF_KNOWN_CONTENT and not c.get("excluded")]


def last_solutions(state: Readiness) -> dict[str, dict]:
    return {content["kind"]: content for content in _recent_solutions(state)}


def remembered_values(
    state: Readiness, rows: Sequence[Row], analytes: Collection[str]
) -> dict[str, dict[str, str]]:
    """The assigned values that these rows' solutions last had on this instrument."""
    keys = {solution_key(row) for row in rows}
    found: dict[str, dict[str, str]] = defaultdict(dict)
    fit = {s.key: s.code for s in usable(state.procedure.definition.id, timezone.localdate())}
    for content in _recent_solutions(state):
        if (key := solution_key(content)) and key in keys:
            if "solution" in content:  # once it has expired, the analyst must choose its successor
                code = fit.get(key_of(content["solution"]))
                found[key] = {SOLUTION: code} if code else {}
                continue
            found[key].pop(SOLUTION, None)
            known = content.get("known", {}).items()
            found[key] |= {
                name: get_translator().digits(text) for name, text in known if name in analytes
            }
    for row in rows:
        if row.get("kind") in OF_KNOWN_CONTENT and (code := fit.get(key_of(row.get("name", "")))):
            found[solution_key(row) or ""] = {SOLUTION: code}
    return {key: values for key, values in found.items() if values}
