from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from lims.audit import labels, trail, triggers
from lims.audit.models import Entry, Head
from lims.audit.selectors import breaks, history
from lims.lab.models import Profile
from lims.lab.services import save_profile
from lims.samples.models import Customer
from lims.supplies.models import RoomLog
from lims.supplies.services import save_room_log
from tests.documents import DAY_1
from tests.results.steps import correct, moscow


def test_a_change_records_who_before_after_and_why(lab):
    lab.customer.address = "3 Orchard Road"
    with trail.audited():
        trail.save(lab.qa, lab.customer, reason="They moved")
    entry = history(lab.customer).first()
    assert (entry.user, entry.action, entry.reason) == (lab.qa, "customer.changed", "They moved")
    assert (entry.before, entry.after) == (
        {"address": "2 Orchard Road"},
        {"address": "3 Orchard Road"},
    )
    assert labels.changes(entry, {}) == [("address", "2 Orchard Road", "3 Orchard Road")]


def test_saving_without_a_change_records_nothing(lab):
    count = Entry.objects.count()
    save_profile(user=lab.qa, profile=Profile.get())
    assert Entry.objects.count() == count


def test_a_reading_of_zero_is_recorded(lab):
    log = RoomLog(day=moscow(DAY_1).date(), temperature=Decimal(0))
    save_room_log(user=lab.analyst, log=log)
    assert history(log).get().after == {"day": DAY_1, "temperature": "0"}


def test_a_change_that_is_undone_leaves_no_entry(lab):
    count = Entry.objects.count()
    with trail.audited():
        with pytest.raises(ZeroDivisionError), trail.audited():
            trail.save(lab.qa, Customer(name="Undone"))
            raise ZeroDivisionError
        trail.save(lab.qa, Customer(name="Kept"))
    assert [entry.label for entry in Entry.objects.filter(id__gt=count)] == ["Kept"]


def test_an_entry_needs_the_transaction_of_its_change(lab):
    with pytest.raises(RuntimeError):
        trail.record(lab.qa, "changed", lab.customer)


def test_a_result_s_history_reads_from_registration_to_correction(lab):
    correct(lab, lab.verified(), {10: 2.2})
    entries = list(history(lab.result("S-1").sample))[::-1]
    assert [(entry.action, entry.user) for entry in entries] == [
        ("sample.registered", lab.analyst),
        ("sample.changed", None),  # its receipt, which nobody stated, moves back to the run
        ("sample.evaluated", None),
        ("sample.verified", lab.qa),
        ("sample.evaluated", None),
    ]
    assert (entries[-1].before["citric"], entries[-1].after["citric"]) == (
        "2.05 ± 0.25",
        "2.10 ± 0.25",
    )
    assert {entry.action.partition(".")[2] for entry in Entry.objects.all()} <= labels.VERBS.keys()
    assert breaks() == []


def test_the_chain_survives_the_database_s_own_json(lab):
    with trail.audited():
        values = {"я": 1e-7, "a": [1.10, 10**20, None], "Ёё": {"z": Decimal("0.10"), "№": True}}
        trail.record(lab.qa, "changed", lab.customer, after=values)
    assert breaks() == []


@pytest.mark.parametrize(
    "forgery",
    [{"reason": "x"}, {"after": {}}, {"label": "x"}, {"action": "x"}, {"at": moscow(DAY_1)}],
)
def test_a_changed_entry_is_named(lab, forgery):
    triggers.remove()
    Entry.objects.filter(id=3).update(**forgery)
    assert breaks() == [(3, 3)]


def test_a_removed_entry_is_named(lab):
    triggers.remove()
    Entry.objects.filter(id=4).delete()
    assert breaks() == [(4, 5)]  # the next cannot be checked without it


def test_a_cut_tail_is_found_even_with_the_head_moved_back(lab):
    triggers.remove()
    last, previous = Entry.objects.all()[:2]
    Entry.objects.filter(id=last.id).delete()
    assert breaks() == [(last.id, last.id)]
    Head.objects.update(count=previous.id, digest=previous.digest)
    assert breaks() == [(last.id, last.id)]


def test_an_entry_added_past_the_end_is_named(lab):
    forged = Entry.objects.first()
    forged.id += 1
    Entry.objects.bulk_create([forged])
    assert breaks() == [(forged.id, forged.id)]


def test_the_chain_cannot_be_checked_or_rebuilt_without_its_key(lab, settings):
    settings.AUDIT_KEY = "another key"
    assert breaks() == [(1, Entry.objects.count() + 1)]  # and the head


def test_an_evaluation_that_follows_a_real_commit_writes_its_entries(committed_lab):
    run = committed_lab.verified()
    assert [entry.action for entry in history(run)] == ["run.evaluated", "run.submitted"]
    assert breaks() == []


def test_an_entry_reads_in_local_time_and_in_words(lab):
    received = datetime(2026, 3, 2, 21, 30, tzinfo=UTC)
    (sample,) = lab.register("2026-13-45", received_at=received, due_on=date(2026, 3, 9))
    shown = {name: after for name, _before, after in labels.changes(history(sample).get(), {})}
    assert (shown["received"], shown["due"]) == ("03.03.2026 00:30", "09.03.2026")
    assert shown["stated by the customer"] == "description, batch and maker"
    assert shown["code"] == "2026-13-45"


def test_what_was_and_is_stays_text_on_the_page_and_is_cut_when_long(lab):
    before, after = {"<u>": "<b>was</b>"}, {"<u>": "<i>" + "x" * 700}
    with trail.audited():
        trail.record(lab.qa, "changed", lab.customer, before=before, after=after)
    page = lab.pages(lab.qa).get("/audit/").text
    assert f"&lt;u&gt;:</span> <del>&lt;b&gt;was&lt;/b&gt;</del> → &lt;i&gt;{'x' * 596}…<" in page
