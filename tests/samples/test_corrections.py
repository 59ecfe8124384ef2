"""Correcting a code and merging samples. Parallels of 2.0 and 2.1 give 2.05 ± 0.25 (δ = 12 %)."""

from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from lims.core.errors import Refused, Stale
from lims.core.i18n import translate
from lims.integrity.checks import problems
from lims.protocols import content, differences
from lims.protocols import services as protocols
from lims.results.sample_closures import reject_sample
from lims.results.sample_corrections import CodeTaken, edit_sample, merge_samples
from lims.results.selectors import worklist
from lims.results.services import order_retest
from lims.samples.models import Customer, Sample
from lims.samples.selectors import former_bearers, standing_of_names, unregistered_samples
from lims.samples.services import save_customer, save_sample
from lims.verification.services import verify
from methods.common.schema import Invalid
from tests.documents import ACIDS, DAY_1, parallels, standards
from tests.protocols.papers import verified_oil
from tests.results.steps import correct, exclude, holds, moscow, printed, state
from tests.samples.ethanol import ETHANOL, measure_ethanol

pytestmark = pytest.mark.usefixtures("unprinted")


def sample(code):
    return Sample.objects.get(code=code)


def recode(lab, old, new, reason="A slip"):
    return edit_sample(user=lab.analyst, sample=sample(old), code=new, reason=reason)


def merge(lab, source="S-01", target="S-1", **options):
    pair = {"source": sample(source), "target": sample(target)}
    return merge_samples(user=lab.analyst, reason="A slip", **pair, **options)


def flags(protocol):
    return [translate(flag.cause) for flag in protocol.flags.all()]


def test_a_corrected_code_takes_its_injections_and_verified_result_along(lab):
    run = lab.verified("S-1")
    recode(lab, "S-1", "S-10")
    names = [(i.content["name"], i.version, i.reason) for i in run.current_injections()[-2:]]
    assert names == [("S-10", 2, "A slip")] * 2
    assert (printed(lab, "S-10"), state("S-10")) == ("2.05 ± 0.25", "verified")
    correct(lab, run, {10: 2.0})
    assert (printed(lab, "S-10"), Sample.objects.count()) == ("2.00 ± 0.24", 1)
    assert list(problems()) == []


def test_an_annulled_run_and_an_oil_follow_the_code_too(lab):
    verified_oil(lab, {"linalool": 30, "camphor": 70}, quantitation="normalization")
    exclude(lab, annulled := lab.run(parallels("OIL-1", 2)))
    recode(lab, "OIL-1", "OIL-2")
    assert annulled.current_injections()[0].content["name"] == "OIL-2"
    assert lab.result("OIL-2", "linalool").outcome.value == 30


def test_a_protocol_with_the_old_code_is_flagged_and_its_replacement_says_so(lab):
    lab.verified("S-1")
    protocol = lab.issue(lab.draft("S-1"))
    renamed = recode(lab, "S-1", "S-10")
    renamed.condition = "open"
    save_sample(user=lab.analyst, sample=renamed)
    assert flags(protocol) == [
        "S-10: Code was “S-1” and is now “S-10”.",
        "S-10: Condition on receipt was “sealed” and is now “open”.",
    ]
    draft = protocols.replace(user=lab.qa, protocol=protocol, reason="A slip")
    changes = differences.changes(draft, content.compose(draft, content.gather(draft)))
    assert ("Code", "S-1", "S-10") in [(x["label"], x["was"], x["now"]) for x in changes]
    assert list(problems()) == []


def test_a_new_code_must_be_free_and_have_a_reason_and_an_analyst(lab):
    first, second = lab.register("A-1", "B-1")
    with pytest.raises(CodeTaken) as refusal:
        recode(lab, "A-1", "в-1")
    assert refusal.value.other == second
    with pytest.raises(Invalid):
        recode(lab, "A-1", "A-2", reason="")
    with pytest.raises(ValidationError):
        recode(lab, "A-1", " ")
    with pytest.raises(PermissionDenied):
        edit_sample(user=lab.reader, sample=first, code="A-2", reason="A slip")
    assert (recode(lab, "A-1", "a-1").code, sample("a-1").former_codes) == ("a-1", [])


def test_a_record_read_before_the_correction_does_not_bring_the_old_code_back(lab):
    (old,) = lab.register("S-1")
    recode(lab, "S-1", "S-10")
    with pytest.raises(Stale):
        edit_sample(user=lab.analyst, sample=old, code="S-1", reason="Another matter")


def test_the_old_code_in_a_later_run_is_a_stray_that_points_to_the_sample(lab):
    lab.register("Морс")
    renamed = recode(lab, "Морс", "S-1")
    assert standing_of_names(["морс"], ACIDS)["морс"].similar == ("S-1",)
    lab.run(standards(), parallels("Морс", 2, 2))
    assert (sample("Морс").is_draft, state("S-1")) == (True, "waiting")
    assert former_bearers("Морс") == [renamed]


@pytest.mark.parametrize("first", [1, 2])
def test_two_single_parallels_of_one_run_become_a_pair(lab, first):
    lab.register("S-1", analytes=["citric"])
    run = lab.run(standards(), parallels("S-1", 2.0), parallels("S-01", 2.1, first=first))
    stray = sample("S-01")
    target = merge(lab)
    assert (printed(lab), state()) == ("2.05 ± 0.25", "measured")
    assert [i.parsed.replicate for i in run.current_injections()[-2:]] == [1, 2]
    assert target.orders.get().analytes == ["citric"]
    stray.refresh_from_db()
    assert (stray.code, stray.closed_as, stray.merged_into) == ("S-01 → S-1", "merged", target)
    assert not (stray.orders.exists() or stray.results.filter(replaced=False).exists())
    assert ([row.to_verify for row in worklist()], unregistered_samples().count()) == ([1], 0)
    assert list(problems()) == []


@pytest.mark.parametrize("names", [("S-1", "S-01"), ("S-01", "S-1")])
def test_single_parallels_of_two_runs_become_a_pair(lab, names):
    lab.register("S-1")
    lab.run(standards(), parallels(names[0], 2.0))
    lab.run(parallels(names[1], 2.1), at=f"{DAY_1}T10:00")
    merge(lab)
    assert printed(lab) == "2.05 ± 0.25"


def test_two_injections_of_one_solution_are_not_passed_off_as_a_pair(lab):
    lab.run(standards(), parallels("S-1", 2.0), parallels("S-01", 2.01))
    merge(lab, same_parallels=True)
    assert printed(lab) == "incomplete"


def test_a_merged_code_is_free_for_the_sample_that_really_has_it(lab):
    lab.register("S-1")
    run = lab.run(standards(), parallels("S-01", 2.0, 2.1))
    merge(lab)
    lab.register("S-01")
    correct(lab, run, {10: 2.0})
    assert (printed(lab), state("S-01")) == ("2.00 ± 0.24", "waiting")
    merge(lab)
    assert Sample.objects.filter(closed_as="merged").count() == 2


def test_differing_facts_must_be_chosen_and_the_rest_are_kept(lab):
    farm = save_customer(user=lab.analyst, customer=Customer(name="Farm"))
    stated = {"batch": "L7", "received_at": moscow(DAY_1), "supplied": ["density"]}
    lab.register("S-01", density=Decimal("0.9863"), customer=farm, **stated)
    lab.register("S-1", method=ETHANOL, density=Decimal("0.789"))
    measure_ethanol(lab)
    with pytest.raises(Invalid) as refusal:
        merge(lab)
    assert [p.field for p in refusal.value.problems] == ["keep.customer", "keep.density"]
    merge(lab, keep={"customer": "target", "density": "source"})
    kept = sample("S-1")
    assert (kept.customer, kept.batch, kept.received_at) == (lab.customer, "L7", moscow(DAY_1))
    assert (kept.supplied, kept.receipt_assumed) == (["description", "density"], False)
    assert {order.method for order in kept.orders.all()} == {ACIDS, ETHANOL}
    assert printed(lab, analyte="ethanol_volume") == "2.50 ± 0.30"  # 2 · 0.9863 / 0.789
    assert list(problems()) == []


def test_a_registered_sample_merged_into_a_stray_registers_it(lab):
    lab.register("S-01", analytes=["citric", "malic"])
    lab.run(standards(), parallels("S-1", 2.0, 2.1))
    merge(lab)
    kept = sample("S-1")
    assert (kept.is_draft, kept.description, kept.customer) == (False, "Juice", lab.customer)
    assert (kept.orders.get().analytes, state()) == (["citric", "malic"], "waiting")


def test_a_reported_sample_is_merged_only_once_its_protocol_is_withdrawn(lab):
    lab.verified("S-01")
    lab.register("S-1", method=ETHANOL)
    protocol = lab.issue(lab.draft("S-01"))
    with pytest.raises(Refused, match="current protocol"):
        merge(lab)
    protocols.withdraw(user=lab.qa, protocol=protocol, reason="A wrong code")
    merge(lab)
    assert (printed(lab), lab.result("S-1").verified) == ("2.05 ± 0.25", False)
    assert protocol.orders.get().state == "cancelled"
    assert list(problems()) == []


@pytest.mark.parametrize("hour", ["10", "12"])
def test_a_merge_that_contradicts_a_reported_result_flags_its_protocol(lab, hour):
    lab.register("S-1")
    lab.run(standards())
    verify(user=lab.qa, run=lab.run(parallels("S-1", 2.0, 2.1), at=f"{DAY_1}T11:00"))
    protocol = lab.issue(lab.draft("S-1"))
    lab.run(parallels("S-01", 3.0, 3.1), at=f"{DAY_1}T{hour}:00")
    merge(lab)
    assert protocol.is_flagged
    assert "contradicted" in holds(lab)


def test_a_merge_revives_neither_a_rejected_sample_nor_what_a_retest_set_aside(lab):
    lab.verified("S-01")
    (target,) = lab.register("S-1")
    order_retest(user=lab.qa, seen=[lab.result("S-01").pk], reason="In doubt")
    with pytest.raises(Refused, match="retest"):
        merge(lab)
    with pytest.raises(Refused, match="another"):
        merge(lab, "S-1", "S-1")
    reject_sample(user=lab.analyst, sample=target, reason="Mouldy")
    with pytest.raises(Refused, match="rejected"):
        merge(lab, "S-1", "S-01")
