"""Self-test checks whose answers are arithmetic short enough to print beside them."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction

from methods import charts
from methods.common.numbers import round_to
from methods.common.outcome import Outcome, Status
from methods.common.text import Message
from methods.conformity.assessment import DECISIONS, Decision, assess
from methods.conformity.specification import Specification
from methods.curves.reporting import places_for
from methods.definitions.catalog import built_in
from methods.definitions.lab_rules import Method
from methods.definitions.models import Definition
from methods.solutions import Portion, prepare

Comparison = tuple[Message, object, object]  # what, expected, found
Case = tuple[str, str, Message, Callable[[], Iterator[Comparison]]]  # name, method, title, check

_ACIDS, _ETHANOL = "gost-32771", "gost-32841"


def _definition(method_id: str) -> Definition:
    definition = built_in(method_id)
    assert definition is not None
    return definition


def _rounding() -> Iterator[Comparison]:
    for value, expected in (("2.675", "2.68"), ("0.125", "0.13"), ("2.0049", "2.00")):
        what = Message("%(value)s to two decimals", value=Decimal(value))
        yield what, Decimal(expected), round_to(Decimal(value), 2)
    definition = _definition(_ETHANOL)
    mean, error = Fraction("8.305"), Fraction("0.9966")
    places = places_for(Method(definition), definition.analyte("ethanol"), mean, error)
    yield Message("Δ = 0.9966 to two figures"), Decimal("1.0"), round_to(error, places)
    yield Message("The mean 8.305 to the same place"), Decimal("8.3"), round_to(mean, places)


def _chart_lines() -> Iterator[Comparison]:
    ranges, means = charts.range_lines(0.5), charts.mean_lines(10, 0.4, 4)
    yield Message("Ranges, centre line: 1.128 · 0.5"), 0.564, ranges.centre
    yield Message("Ranges, warning limit: 2.834 · 0.5"), 1.417, ranges.warning
    yield Message("Ranges, action limit: 3.686 · 0.5"), 1.843, ranges.action
    yield Message("Means, warning limit: 10 + 2 · 0.4 / √4"), 10.4, means.warning
    yield Message("Means, action limit: 10 − 3 · 0.4 / √4"), 9.4, means.lower_action
    yield Message("Accuracy, action limit: 1.5 · 0.2"), 0.3, charts.accuracy_lines(0.2).action


def _acid_solutions() -> Iterator[Comparison]:
    acids = _definition(_ACIDS)
    citric = {"amount": "1.3672", "purity": "99.5", "form": "monohydrate"}
    stock = prepare(acids, acids.recipe("a1"), {"citric": citric}, "250")
    what = Message("Citric acid from its monohydrate: 1.3672 · 0.995 · (192.123 / 210.138) / 0.25")
    yield what, Decimal("4.9750"), stock.values["citric"]
    aliquot = Portion(amount=Decimal(125), parent=stock)
    diluted = prepare(acids, acids.recipe("a2"), {"aliquot": aliquot}, "250")
    yield Message("Its dilution: 4.974963 · 125 / 250"), Decimal("2.4875"), diluted.values["citric"]


def _ethanol_solution() -> Iterator[Comparison]:
    ethanol = _definition(_ETHANOL)
    parts = {"water": {"amount": "9.512"}, "ethanol": {"amount": "0.508", "purity": "99.8"}}
    solution = prepare(ethanol, ethanol.recipe("level-4"), parts)
    what = Message("Ethanol: 0.508 · 0.998 / (9.512 + 0.508) · 100")
    yield what, Decimal("5.0597"), solution.values["ethanol"]


def _conformity() -> Iterator[Comparison]:
    unit = _definition(_ACIDS).unit()

    def result(analyte: str, value: str, error: str) -> dict[tuple[str, str], Outcome]:
        found = Outcome(analyte, Status.OK, unit, value=Decimal(value), error=Decimal(error))
        return {(_ACIDS, analyte): found}

    citric = {"method": _ACIDS, "analyte": "citric"}
    outcomes = result("citric", "8.00", "0.80") | result("isocitric", "0.08", "0.02")
    for rule, maximum, expected in (
        ("simple", "8.00", Decision.PASS),
        ("simple", "7.99", Decision.FAIL),
        ("guard_band", "8.80", Decision.PASS),
        ("guard_band", "8.79", Decision.FAIL),
        ("ilac_g8", "8.79", Decision.CONDITIONAL_PASS),
        ("ilac_g8", "7.20", Decision.CONDITIONAL_FAIL),
        ("ilac_g8", "7.19", Decision.FAIL),
    ):
        limit = citric | {"maximum": maximum, "unit": "g/dm³"}
        found = assess(Specification.parse({"rule": rule, "limits": [limit]}), outcomes)
        what = Message(
            "8.00 ± 0.80 against a maximum of %(limit)s. %(rule)s",
            limit=Decimal(maximum),
            rule=found.rule,
        )
        yield what, DECISIONS[expected], DECISIONS[found.decision]
    ratio = {"numerator": citric, "denominator": citric | {"analyte": "isocitric"}, "maximum": 130}
    [verdict] = assess(Specification.parse({"ratios": [ratio]}), outcomes).verdicts
    what = Message("Ratio: 8.00 / 0.08 ± 100 · √((0.80 / 8.00)² + (0.02 / 0.08)²)")
    printed = Message("%(value)s ± %(error)s", value=Decimal(100), error=Decimal(27))
    yield what, printed, verdict.result


WORKED: tuple[Case, ...] = (
    ("rounding", "", Message("Rounding of results"), _rounding),
    ("chart-lines", "", Message("The lines of control charts"), _chart_lines),
    ("solution-acids", _ACIDS, Message("A stock solution and its dilution"), _acid_solutions),
    ("solution-ethanol", _ETHANOL, Message("A solution made by weighing"), _ethanol_solution),
    ("conformity", "", Message("Decision rules"), _conformity),
)
