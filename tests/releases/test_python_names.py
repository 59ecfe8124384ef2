"""A program that was written against version 0.1.0, with that version's imports."""

from decimal import Decimal
from importlib import import_module

from tests.documents import document, parallels, standards


def released(path):
    module, _dot, name = path.rpartition(".")
    return getattr(import_module(module), name)


def test_a_solution_is_prepared():
    definition = released("methods.catalog.built_in")("gost-32771")
    acid = {"amount": "1.25", "analyte": "citric", "form": "anhydrous", "purity": "80"}
    parts = {"1": released("methods.portions.Portion").parse(acid)}
    solution = released("methods.solutions.prepare")(definition, None, parts, "100")
    assert solution.values == {"citric": Decimal(10)}  # 1.25 g of 80 % in 100 cm³


def test_a_result_is_assessed():
    definition = released("methods.catalog.built_in")("gost-32771")
    method = released("methods.rules.Method")(definition)
    data = document(standards(), parallels("S", 2, 2))
    run, _method = released("methods.validation.read_run")(data, lambda _id: method)
    [outcome] = released("methods.engine.evaluate")(run, method).results["S"]
    limit = {"method": "gost-32771", "analyte": "citric", "unit": "g/dm³", "maximum": "1.9"}
    specification = released("methods.specification.Specification").parse({"limits": [limit]})
    found = released("methods.conformity.assess")(
        specification, {("gost-32771", "citric"): outcome}
    )
    assert [verdict.decision for verdict in found.verdicts] == ["fail"]


def test_the_self_test_runs():
    assert all(case.passed for case in released("methods.selftest.run_selftest")())
