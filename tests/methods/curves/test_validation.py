from decimal import Decimal

import pytest

from methods.common.schema import load_json
from methods.common.text import ENGLISH
from methods.curves.validation import read_run
from methods.standalone import answer
from tests.methods.build import (
    ACIDS,
    ANIONS,
    ETHANOL,
    diluted,
    document,
    injection,
    method,
    peak,
    problems,
)


def refused(data):
    return problems(answer, data, ENGLISH)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"method": "gost-1"}, "method"),
        ({"instrument": " "}, "instrument"),
        ({"started_at": "02.03.2026"}, "started_at"),
        ({"started_at": 1772431200}, "started_at"),
        ({"operator": "N"}, "operator"),
        ({"injections": []}, "injections"),
        ({"analytes": ["citric", "lemon"]}, "analytes[1]"),
        ({"quantitation": "normalization"}, "quantitation"),
        ({"components": ["citric"]}, "components"),
        ({"oil": "lavender"}, "oil"),
    ],
)
def test_bad_run_names_its_field(change, field):
    assert list(refused(document(ACIDS, injection("sample", "S")) | change)) == [field]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"kind": "standard"}, "kind"),
        ({"kind": "alkanes"}, "kind"),
        ({"masses": {"oil": 1}}, "masses"),
        ({"name": "a\x00b"}, "name"),
        ({"replicate": 0}, "replicate"),
        ({"replicate": True}, "replicate"),
        ({"replicate": Decimal("1.5")}, "replicate"),
        ({"density": 998}, "density"),
        ({"drift": 1}, "drift"),
        ({"dilution": {"aliquot": 0, "total": 5}}, "dilution.aliquot"),
        ({"dilution": {"aliquot": 50, "total": 10}}, "dilution"),
        ({"dilution": diluted(5, "weight")}, "dilution.by"),
        ({"known": {"citric": 1}}, "known"),
        ({"added": {"citric": 1}}, "added"),
        ({"kind": "calibration"}, "known"),
        ({"kind": "calibration", "known": {"lemon": 1}}, "known.lemon"),
        ({"kind": "calibration", "known": {"citric": 1, "Цитрат": 1}}, "known"),
        ({"kind": "calibration", "known": {"citric": 1}, "dilution": diluted(2)}, "dilution"),
        ({"kind": "check", "known": {"citric": 0}}, "known.citric"),
        ({"kind": "spike"}, "added"),
        ({"kind": "dilution_control"}, "dilution"),
        ({"peaks": [{"analyte": "citric", "area": "-1"}]}, "peaks[0].area"),
        ({"peaks": [{"analyte": "citric", "area": "NaN"}]}, "peaks[0].area"),
        ({"peaks": [{"analyte": "citric", "area": Decimal("1e999")}]}, "peaks[0].area"),
        ({"peaks": [{"analyte": "citric", "area": True}]}, "peaks[0].area"),
        ({"peaks": [{"analyte": "citric"}]}, "peaks[0].area"),
        ({"peaks": [{"area": 1}]}, "peaks[0].time"),
        ({"peaks": [peak("lemon", 1)]}, "peaks[0].analyte"),
        ({"peaks": [peak("citric", 1, aera=1)]}, "peaks[0].aera"),
        ({"peaks": [peak("citric", 1, compound="x")]}, "peaks[0].compound"),
    ],
)
def test_bad_injection_names_its_field(change, field):
    data = document(ACIDS, injection("sample", "S") | change)
    assert list(refused(data)) == [f"injections[0].{field}"]


@pytest.mark.parametrize("data", [None, [], "run", 1])
def test_document_must_be_an_object(data):
    assert refused(data) == {"": "An object with keys is expected."}


def test_one_spike_has_one_addition():
    spikes = [injection("spike", "S", added={"citric": added}) for added in (1, 2)]
    assert list(refused(document(ACIDS, *spikes))) == ["injections[1].added"]


def test_ethanol_needs_its_time():
    data = document(ETHANOL, injection("sample", "S", {"analyte": "ethanol", "area": 1}))
    assert list(refused(data)) == ["injections[0].peaks[0].time"]


@pytest.mark.parametrize("name", ["Nitrate as N", "NO3-N", "Phosphate as P", "Нитраты по азоту"])
def test_element_is_never_taken_for_the_ion(name):
    assert method(ANIONS).match(name) is None


def test_names_and_numbers_are_read_as_written():
    data = document(
        ACIDS, injection("sample", "S", {"analyte": "ЛИМОННАЯ к-та", "area": "1 234,50"})
    )
    [found] = read_run(data, method)[0].injections[0].peaks
    assert (found.analyte, str(found.area)) == ("citric", "1234.50")


def test_json_numbers_stay_exact():
    assert load_json(b'{"a": 0.10000000000000000001}') == {"a": Decimal("0.10000000000000000001")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [(b'{\n"a": }', "line 2"), (b'{"a": 1, "a": 2}', "twice"), (b"\xff\xff\xff", "UTF-8")],
)
def test_bad_json_says_why(text, cause):
    assert cause in problems(load_json, text)[""]
