"""The scope of accreditation. The result is 2.05 ± 0.25 g/dm³, measured on 2 March 2026."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from lims.accounts.models import Action, Authorisation
from lims.core.errors import Refused
from lims.integrity.checks import problems
from lims.lab.models import Profile, ScopeLine
from lims.lab.scope import Claim, Miss, miss
from lims.protocols import content, services
from lims.samples.models import Sample
from lims.verification.services import verify
from tests.api.caller import Caller
from tests.documents import ACIDS, parallels, standards
from tests.protocols.papers import words_of

pytestmark = pytest.mark.usefixtures("unprinted")
NUMBER, MARK = "RA.RU.00XX00", "outside the scope of accreditation"
FIRST, LAST = date(2026, 1, 1), date(2026, 6, 30)
LINE = {"method": ACIDS, "object_kinds": ["Соки"], "analytes": ["citric"], "valid_from": FIRST}
RANGE = {"lower": Decimal("0.1"), "upper": Decimal(50), "unit": "г/дм³"}


def claim(**changes):
    sound = {"method": ACIDS, "analyte": "citric", "object_kind": "Соки", "figure": Decimal(2)}
    return Claim(**sound | {"unit": "г/дм³", "days": [FIRST]} | changes)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"object_kind": " соки"}, None),
        ({"figure": Decimal("0.10")}, None),
        ({"figure": Decimal("50.00"), "days": [FIRST, LAST]}, None),
        ({"figure": Decimal("0.09")}, Miss.RANGE),
        ({"figure": Decimal("50.01")}, Miss.RANGE),
        ({"method": "gost-33460"}, Miss.METHOD),
        ({"unit": "г/кг"}, Miss.UNIT),
        ({"analyte": "malic"}, Miss.ANALYTE),
        ({"object_kind": "Пиво"}, Miss.KIND),
        ({"object_kind": ""}, Miss.NO_KIND),
        ({"days": [FIRST - timedelta(1), FIRST]}, Miss.DATES),
        ({"days": [LAST, LAST + timedelta(1)]}, Miss.DATES),
    ],
)
def test_a_line_covers_its_ends_and_nothing_beyond(changes, expected):
    assert miss([ScopeLine(**LINE, **RANGE, valid_until=LAST)], claim(**changes)) == expected


def test_a_renewal_carries_on_but_two_lines_do_not_lend_each_other_their_terms():
    old = ScopeLine(**LINE, **RANGE, valid_until=LAST)
    new = ScopeLine(**LINE | {"valid_from": LAST + timedelta(1)}, **RANGE)
    assert miss([old, new], claim(days=[LAST, new.valid_from])) is None
    beer = ScopeLine(
        **LINE | {"object_kinds": ["Пиво"]}, lower=Decimal(0), upper=Decimal(1), unit=old.unit
    )
    assert miss([old, beer], claim(object_kind="Пиво")) == Miss.KIND


@pytest.fixture
def accredited(lab):
    lab.configure(is_accredited=True, accreditation=NUMBER, legal_name="Tests Ltd")
    lab.qa.position = "Head"
    lab.qa.save()
    for user in (lab.analyst, lab.qa):
        Authorisation.objects.create(
            user=user, methods=[ACIDS], actions=Action.values, valid_from=FIRST
        )
    Caller(lab, lab.qa).create("scope/", **LINE, **RANGE)
    return lab


def measure(lab, values=(2.0, 2.1), **kinds):
    for code, kind in kinds.items():
        lab.register(code, object_kind=kind)
    verify(user=lab.qa, run=lab.run(standards(), *(parallels(code, *values) for code in kinds)))


def test_only_what_is_outside_is_marked_and_alone_it_bears_no_number(accredited):
    lab = accredited
    measure(lab, juice="Соки", beer="Пиво")
    juice, beer, both = (
        words_of(lab.issue(lab.draft(*codes))) for codes in (["juice"], ["beer"], ["juice", "beer"])
    )
    assert (NUMBER in juice, MARK in juice) == (True, False)
    assert (NUMBER in beer, MARK in beer) == (False, True)
    assert NUMBER in both
    assert [f"citric acid {MARK} 2.05" in table for table in both.split("Sample ")[1:]] == [
        False,
        True,
    ]
    reminders = Caller(lab, lab.qa).get(f"protocols/{lab.draft('beer').pk}/")["reminders"]
    assert "no such kind of object: beer (Citric acid)" in reminders[0]
    assert "no accreditation number" in reminders[1]


@pytest.mark.parametrize(("lower", "inside"), [("0.1", True), ("0.11", False)])
def test_less_than_is_judged_at_its_bound(accredited, lower, inside):
    ScopeLine.objects.update(lower=Decimal(lower))
    measure(accredited, values=(0.01, 0.01), juice="Соки")
    text = words_of(accredited.issue(accredited.draft("juice")))
    assert "less than 0.10" in text  # where the method's range begins
    assert (NUMBER in text) == inside


def test_a_mass_fraction_is_inside_only_a_line_in_its_own_unit(accredited):
    lab, qa = accredited, Caller(accredited, accredited.qa)
    lab.register("syrup", object_kind="Соки")
    by_mass = {"aliquot": "10", "total": "50", "by": "mass"}
    verify(user=lab.qa, run=lab.run(standards(), parallels("syrup", 2, 2, dilution=by_mass)))
    draft = lab.draft("syrup")
    assert "no range in the result's unit" in qa.get(f"protocols/{draft.pk}/")["reminders"][0]
    line = qa.create("scope/", **LINE | RANGE | {"unit": "g/kg"})
    assert NUMBER in words_of(protocol := lab.issue(draft))
    qa.patch(f"scope/{line['id']}/", upper="10", reason="A slip")
    assert not protocol.flags.exists()
    qa.patch(f"scope/{line['id']}/", unit="g/L", reason="Another")
    assert protocol.flags.count() == 1


def test_quantities_in_two_units_cannot_share_a_line(lab):
    qa, line = Caller(lab, lab.qa), LINE | {"method": "gost-32841", "lower": 1, "upper": 9}
    assert qa.create("scope/", **line | {"analytes": ["ethanol_volume"]})["unit"] == "% об."
    assert qa.refused("scope/", line | {"analytes": ["ethanol", "ethanol_volume"]}) == ["unit"]


def test_a_scope_that_has_ended_by_the_day_of_issue_gives_no_number(accredited):
    ScopeLine.objects.update(valid_until=Profile.get().today - timedelta(1))
    measure(accredited, juice="Соки")
    assert NUMBER not in words_of(accredited.issue(accredited.draft("juice")))


def test_an_unknown_kind_is_asked_for_on_the_draft(accredited):
    lab = accredited
    measure(lab, juice="")
    draft = lab.draft("juice")
    with pytest.raises(Refused, match="juice needs its kind of object"):
        lab.issue(draft)
    pages, field = lab.pages(lab.qa), f"{Sample.objects.get().pk}-object_kind"
    assert '<option value="Соки">' in pages.get(draft.get_absolute_url()).text
    assert pages.post(draft.get_absolute_url(), {field: "Соки"}).status_code == 302
    assert NUMBER in words_of(lab.issue(draft))


def test_the_signatory_needs_an_authorisation_and_a_position(accredited):
    lab = accredited
    measure(lab, juice="Соки")
    draft, deputy = lab.draft("juice"), lab.user("deputy", "qa")
    found = " ".join(services.obstacles(draft, content.gather(draft), deputy))
    assert "not authorised to sign" in found
    assert "no position" in found
    lab.qa = deputy
    with pytest.raises(Refused, match="not authorised to sign"):
        lab.issue(draft)


def test_narrowing_a_line_flags_just_the_protocols_that_it_leaves_outside(accredited):
    lab, qa = accredited, Caller(accredited, accredited.qa)
    measure(lab, juice="Соки", beer="Пиво")
    juice, beer = (lab.issue(lab.draft(code)) for code in ("juice", "beer"))
    path = f"scope/{ScopeLine.objects.get().pk}/"
    qa.patch(path, upper="2.05", valid_until=Profile.get().today, reason="A slip")
    assert not juice.flags.exists()
    qa.patch(path, upper="2.04", reason="Another")
    assert (juice.flags.count(), beer.flags.count()) == (1, 0)
    assert "no longer covers" in qa.get(f"protocols/{juice.pk}/")["flags"][0]["cause"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"upper": "0.1"},
        {"lower": "-1"},
        {"analytes": ["nitrate"]},
        {"object_kinds": []},
        {"valid_until": "2025-12-31"},
        {"method": "none"},
        {"unit": "mg/dm³"},
    ],
)
def test_a_line_that_makes_no_sense_is_refused(lab, wrong):
    assert Caller(lab, lab.qa).refused("scope/", LINE | RANGE | wrong) == list(wrong)


def test_a_line_is_entered_on_its_page_and_verify_finds_it_altered(lab):
    pages = lab.pages(lab.qa, "ru")
    typed = {"object_kinds": "Соки\r\n\r\n соки\r\nНектары", "valid_from": "01.01.2026"}
    pages.post(reverse("scope-new", args=[ACIDS]), typed | {"lower": "0,10", "upper": "50"})
    line = ScopeLine.objects.get()
    assert (len(line.object_kinds), line.lower, line.analytes) == (2, Decimal("0.10"), [])
    assert "0,10 – 50 г/дм³" in pages.get(reverse("scope")).text
    assert list(problems()) == []
    ScopeLine.objects.update(upper=Decimal(500))
    assert "lab_scopeline" in "".join(problems())


def test_the_checklist_comes_with_the_switch_and_shrinks_as_things_are_entered(lab):
    qa, pages = Caller(lab, lab.qa), lab.pages(lab.qa)

    def missing():
        return {line["code"]: line["text"] for line in qa.get("lab/checklist/")["missing"]}

    assert missing() == {}
    assert 'id="checklist"' not in pages.get(reverse("profile")).text
    qa.patch("lab/profile/", is_accredited=True)
    assert {"profile", "scope", "instrument", "equipment", "fgis"} <= missing().keys()
    assert (
        "OGRN"
        in pages.get(reverse("profile")).text.partition('<form method="post" class="sheet')[0]
    )
    qa.create("scope/", **LINE, **RANGE)
    ids = {"inn": "0000000900", "ogrn": "1000000000000"}
    qa.patch("lab/profile/", accreditation=NUMBER, legal_name="A", legal_address="B", **ids)
    assert {"profile", "scope"}.isdisjoint(missing())
    assert missing()["authorisation.sign"].endswith("GOST 32771-2014")


@pytest.mark.parametrize("wrong", [{"inn": "0000000901"}, {"ogrn": "1000000000001"}])
def test_the_labs_own_numbers_have_their_check_digits(lab, wrong):
    answer = lab.api(lab.qa).patch("/api/v1/lab/profile/", wrong)
    assert answer.status_code == 400
    assert "mistyped" in answer.text
