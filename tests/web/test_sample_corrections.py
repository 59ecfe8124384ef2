from decimal import Decimal

from lims.samples.models import Order, Sample
from tests.documents import ACIDS, parallels, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.results.steps import printed
from tests.samples.ethanol import ETHANOL


def test_a_taken_code_leads_to_the_merge_which_asks_what_differs(lab, analyst):
    (source,) = lab.register("S-01", density=Decimal("1.04"))
    lab.register("S-1", density=Decimal("1.05"))
    lab.run(standards(), parallels("S-1", 2.0), parallels("S-01", 2.1))
    analyst.open(f"/samples/{source.pk}/edit/").press("Save", code="S-1", reason="A slip")
    offer = f"/samples/{source.pk}/merge/?into=S-1"
    assert f'<a href="{offer}">' in analyst.html
    analyst.open(offer).press("Merge into", reason="A slip")
    assert "1.04 (S-01)" in analyst.text
    assert "This field is required" in analyst.text
    analyst.press("Merge into", reason="A slip", density="source")
    assert (printed(lab), lab.result("S-1").sample.density) == ("2.05 ± 0.25", Decimal("1.04"))
    assert "now belong to S-1" in analyst.open(source).text
    assert "S-01" not in analyst.open("/samples/").text


def test_a_corrected_code_is_still_found_by_its_old_label(lab, analyst):
    (sample,) = lab.register("OLD-1")
    analyst.open(f"/samples/{sample.pk}/edit/").press("Save", code="S-1")
    assert "Give the reason" in analyst.text
    assert "Former codes OLD-1" in analyst.press("Save", reason="A slip").text
    assert "S-1 Juice" in analyst.open("/search/?q=old-1").text
    assert analyst.open("/search/?q=S\u200b-1").address == sample.get_absolute_url()


def test_a_rejected_sample_is_marked_on_its_page_in_the_list_and_the_journal(lab, analyst):
    (sample,) = lab.register("S-1")
    analyst.open(f"/samples/{sample.pk}/reject/").press("Reject", reason="Mouldy")
    assert "Reason: Mouldy" in analyst.text
    assert "S-1 rejected" in analyst.open("/samples/").text
    journal = lab.api(lab.qa).get("/api/v1/lab/journals/samples/csv/")
    assert b"".join(journal).decode().replace(";", ",").strip().endswith("rejected,Mouldy")


def test_all_that_the_filter_found_is_discarded_and_nothing_that_came_later(lab, analyst):
    lab.register("X-real")
    lab.run(*(parallels(f"X-{n}", 2) for n in range(60)), parallels("other", 2))
    assert "Samples: 60." in analyst.open("/samples/discard/?scope=found&filter=q%3DX-").text
    lab.run(parallels("X-late", 2))
    assert "Samples discarded: 60." in analyst.press("Discard", reason="Not ours").text
    listed = Sample.objects.filter(closed_at=None).values_list("code", flat=True)
    assert set(listed) == {"X-real", "other", "X-late"}
    assert "X-59" not in analyst.text
    analyst.open("/samples/restore/?scope=found&filter=closed_as%3Ddiscarded")
    assert "Samples restored: 60." in analyst.press("Restore", reason="Ours").text


def test_a_list_of_one_method_cancels_only_that_method_s_tests(lab, analyst):
    first, _unticked = lab.register("S-1", "S-2", method=ETHANOL)
    lab.run(parallels("S-1", 2))
    analyst.open(f"/samples/cancel-tests/?sample={first.pk}&filter=method%3D{ACIDS}")
    analyst.press("Cancel tests", reason="Withdrawn")
    cancelled = Order.objects.filter(state="cancelled")
    assert list(cancelled.values_list("sample", "method")) == [(first.pk, ACIDS)]


def test_the_header_s_search_offers_a_customer_s_protocols(lab, analyst, unprinted):  # noqa: F811
    lab.verified()
    lab.issue(lab.draft("S-1"))
    assert "S-1" in analyst.open("/search/?q=co+juice").text
    assert "/protocols/?q=co%20juice" in analyst.html
    assert "S-1" in analyst.open("/protocols/?q=co%20juice").text
