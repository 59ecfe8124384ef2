from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from lims.core.errors import Refused
from lims.results.services import order_method
from lims.samples import services
from lims.samples.models import Customer, Sample
from lims.samples.services import Registration
from lims.verification.services import verify
from methods.common.schema import Invalid
from tests.documents import ACIDS, parallels, peaks, standards
from tests.results.steps import printed, state
from tests.samples.ethanol import ETHANOL, measure_ethanol


def both_acids(name):
    return [
        {"kind": "sample", "name": name, "replicate": n, "peaks": peaks(citric=2, malic=1)}
        for n in (1, 2)
    ]


def test_a_look_alike_code_is_the_same_sample(lab):
    lab.register("CA-1")
    with pytest.raises(Invalid, match="already registered"):
        lab.register("са-1")
    lab.run(standards(), parallels("СА-1", 2), parallels("ca–1", 2, first=2))
    assert Sample.objects.count() == 1
    assert printed(lab, "CA-1") == "2.00 ± 0.24"


def test_one_bad_row_registers_nothing_and_is_named(lab):
    with pytest.raises(Invalid) as refusal:
        lab.register("A-1", "B-1", "А-1")
    assert [problem.path for problem in refusal.value.problems] == [(2, "code")]
    assert not Sample.objects.exists()


@pytest.mark.parametrize("order", [{"method": "none"}, {"analytes": ["ethanol"]}])
def test_an_order_must_name_what_exists(lab, order):
    with pytest.raises(Invalid):
        lab.register("S-1", **order)


def test_a_reader_cannot_register(lab):
    with pytest.raises(PermissionDenied):
        services.register_samples(user=lab.reader, registrations=[Registration(Sample(code="S-1"))])


def test_a_customer_s_name_is_matched_before_a_new_one_is_made(lab):
    registrations = [
        Registration(Sample(code=name), customer=name) for name in ("juice  co", "Farm")
    ]
    services.register_samples(user=lab.analyst, registrations=registrations)
    assert [customer.name for customer in Customer.objects.all()] == ["Farm", "Juice Co"]


def test_an_unknown_code_becomes_a_draft_that_registration_completes(lab):
    lab.run(standards(), parallels("S-1", 2, 2))
    draft, result = Sample.objects.get(is_draft=True), lab.result("S-1")
    lab.register("s-1", analytes=["citric"])
    sample = Sample.objects.get()
    assert (sample.pk, sample.code, sample.is_draft) == (draft.pk, "S-1", False)
    assert (lab.result("S-1"), state()) == (result, "measured")


def test_a_draft_registered_with_more_analytes_waits_for_them(lab):
    lab.run(standards(), parallels("S-1", 2, 2), analytes=["citric"])
    lab.register("S-1", analytes=["citric", "malic"])
    assert state() == "waiting"


def test_an_analyte_ordered_later_is_read_from_the_run_that_measured_it(lab):
    (sample,) = lab.register("S-1", analytes=["citric"])
    verify(user=lab.qa, run=lab.run(standards("citric", "malic"), both_acids("S-1")))
    order_method(user=lab.analyst, sample=sample, method=ACIDS, analytes=["citric", "malic"])
    assert printed(lab, analyte="malic") == "1.00 ± 0.12"
    assert (lab.result("S-1").verified, state()) == (True, "measured")


def test_a_corrected_density_corrects_the_volume_fraction(lab):
    (sample,) = lab.register("S-1", method=ETHANOL, density=Decimal("0.789"))
    verify(user=lab.qa, run=measure_ethanol(lab))
    assert printed(lab, analyte="ethanol_volume") == "2.00 ± 0.24"
    sample.density = Decimal("0.9863")
    services.save_sample(user=lab.analyst, sample=sample, reason="A slip")
    assert printed(lab, analyte="ethanol_volume") == "2.50 ± 0.30"  # 2 · 0.9863 / 0.789
    assert not lab.result("S-1", "ethanol_volume").verified
    assert lab.result("S-1", "ethanol").verified


def test_a_density_given_late_adds_a_result_to_verify(lab):
    (sample,) = lab.register("S-1", method=ETHANOL, analytes=["ethanol"])
    verify(user=lab.qa, run=measure_ethanol(lab))
    assert state() == "verified"
    services.complete_details(user=lab.analyst, details={sample: {"density": Decimal("0.789")}})
    assert (printed(lab, analyte="ethanol_volume"), state()) == ("2.00 ± 0.24", "measured")


def test_a_draft_registered_with_its_density_gets_a_volume_fraction(lab):
    measure_ethanol(lab)
    lab.register("S-1", method=ETHANOL, density=Decimal("0.789"))
    assert printed(lab, analyte="ethanol_volume") == "2.00 ± 0.24"


def test_only_a_waiting_test_is_cancelled_and_only_with_a_reason(lab):
    lab.verified("S-1")
    done, waiting = lab.result("S-1").sample.orders.get(), lab.register("S-2")[0].orders.get()
    with pytest.raises(Refused):
        services.cancel_order(user=lab.analyst, order=done, reason="Not wanted")
    with pytest.raises(Invalid):
        services.cancel_order(user=lab.analyst, order=waiting, reason=" ")
    services.cancel_order(user=lab.analyst, order=waiting, reason="Not wanted")
    assert state("S-2") == "cancelled"
