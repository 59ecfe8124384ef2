from smtplib import SMTPRecipientsRefused

import pytest

from lims.accounts.models import User
from lims.evaluation import notices, tasks
from lims.evaluation.models import Notice
from lims.reports import health
from tests.documents import DAY_1, DAY_2, checks, control, parallels, standards
from tests.results.steps import correct, moscow, set_clock


@pytest.fixture
def post(lab, settings, mailoutbox):
    """Empties the outbox, and gives every letter sent so far."""
    settings.MAIL_ENABLED, settings.LANGUAGE_CODE = True, "en"
    for name in ("qa", "analyst", "reader"):
        User.objects.filter(username=name).update(email=f"{name}@example.org")

    def letters():
        tasks.send_mail()
        return mailoutbox

    return letters


def test_a_failure_is_mailed_to_the_qa_manager_once(lab, post):
    lab.run(standards(), checks())
    assert post() == []
    run = lab.run(checks(5), parallels("S-1", 2, 2), at=f"{DAY_2}T09:00")
    post()
    correct(lab, run, {3: 2.01})
    (letter,) = post()
    assert letter.to == ["qa@example.org"]
    assert "HPLC-1" in letter.subject
    assert "Calibration stability" in letter.body and "Citric acid" in letter.body


def test_a_chart_s_signal_is_named_in_words(lab, post):
    lab.run(standards(), *(parallels(f"S-{n}", 1.95, 2.05) for n in range(1, 10)))
    assert [letter.body for letter in post()] == [
        "Repeatability, Citric acid, S-9: Points in a row above the centre line: 9."
    ]


def test_a_letter_waits_while_the_mail_server_is_away(lab, post, monkeypatch):
    def away(*_args):
        raise ConnectionRefusedError

    lab.run(standards(), control(2.5))
    with monkeypatch.context() as patch:
        patch.setattr(notices, "send_mail", away)
        assert post() == []
    assert len(post()) == 1


def test_the_morning_list_goes_out_once_from_seven_local_time(lab, post, monkeypatch):
    lab.run(standards(), parallels("S-1", 2, 2), at=f"{DAY_1}T09:00")
    counts = []
    for time in ("06:59", "07:00", "07:10"):
        set_clock(monkeypatch, f"{DAY_2}T{time}")
        tasks.morning_list()
        counts.append(len(post()))
    (letter,) = post()
    assert counts == [0, 1, 1]
    assert sorted(letter.to) == ["analyst@example.org", "qa@example.org"]
    assert "HPLC-1, Organic acids: Today's stability check is due." in letter.body
    assert "Tests to verify: 1." in letter.body


def test_a_lab_without_mail_keeps_no_outbox(lab):
    lab.run(standards(), control(2.5))
    tasks.morning_list()
    assert not Notice.objects.exists()


def test_a_signal_with_no_recipient_waits_for_one_and_the_status_says_so(lab, post):
    User.objects.filter(username="qa").update(email="")
    lab.run(standards(), control(2.5))
    assert post() == []
    Notice.objects.update(created_at=moscow(DAY_1))
    assert any("reached nobody" in text for text in health.status().warnings)
    User.objects.filter(username="qa").update(email="new@example.org")
    assert [letter.to for letter in post()] == [["new@example.org"]]


def test_a_dead_mailbox_holds_back_only_its_own_letter(lab, post, monkeypatch):
    def server(subject, body, sender, addresses, send=notices.send_mail):
        if addresses == ["qa@example.org"]:
            raise SMTPRecipientsRefused({addresses[0]: (550, b"No such user")})
        send(subject, body, sender, addresses)

    monkeypatch.setattr(notices, "send_mail", server)
    lab.run(standards(), control(2.5))
    set_clock(monkeypatch, f"{DAY_2}T08:00")
    tasks.morning_list()
    assert [letter.subject[:6] for letter in post()] == ["Due on"]
    assert Notice.objects.filter(sent_at=None).count() == 1
