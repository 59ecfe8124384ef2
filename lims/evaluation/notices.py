"""E-mails to the staff: signals at once, and each morning what is due."""

import logging
from collections.abc import Sequence
from datetime import time
from smtplib import SMTPDataError, SMTPRecipientsRefused

from django.conf import settings
from django.core.cache import cache
from django.core.mail import send_mail
from django.utils import timezone, translation

from lims.accounts.models import Role, User
from lims.audit import trail
from lims.charts.models import Point
from lims.core.i18n import get_translator, lazy_message
from lims.core.queue import enqueue
from lims.evaluation.models import Notice
from lims.lab.models import Profile
from lims.qc.models import Investigation
from lims.qc.readiness import readiness_of_all
from lims.runs.models import Run
from lims.samples.models import Order
from methods.common.text import Message

logger = logging.getLogger(__name__)

MORNING = time(7)
_PAUSE = 600  # seconds before a refused letter is tried again


def _post(key: str, roles: list[Role], subject: Message, lines: Sequence[Message]) -> None:
    texts = {"subject": subject.to_json(), "lines": [line.to_json() for line in lines]}
    if Notice.objects.get_or_create(key=key, defaults={"roles": roles, **texts})[1]:
        enqueue("lims.evaluation.tasks.send_mail", slow=True)


def signal(run: Run, investigations: Sequence[Investigation], points: Sequence[Point]) -> None:
    if not settings.MAIL_ENABLED or not (investigations or points):
        return
    lines = [
        Message("Investigation %(case)s is open: %(text)s.", case=str(each), text=_about(each))
        for each in investigations
    ]
    lines += [
        Message(
            "%(chart)s, %(analyte)s, %(label)s: %(text)s",
            chart=lazy_message(point.chart.get_kind_display),
            analyte=point.chart.name,
            label=point.label,
            text=[Message(s["template"], **s["values"]) for s in point.signals or []],
        )
        for point in points
    ]
    subject = Message(
        "QC signal on %(instrument)s, run %(run)s", instrument=run.instrument.code, run=str(run)
    )
    _post(f"run {run.pk} {timezone.now().isoformat()}", [Role.QA], subject, lines)


def _about(investigation: Investigation) -> list[object]:
    return [lazy_message(investigation.get_series_display), *investigation.names]


def morning_list() -> None:
    profile = Profile.get()
    now = timezone.now().astimezone(profile.zone)
    key = f"morning {now.date()}"
    if not settings.MAIL_ENABLED or now.time() < MORNING or Notice.objects.filter(key=key).exists():
        return
    lines = [
        Message(
            "%(instrument)s, %(method)s: %(text)s",
            instrument=readiness.instrument.code,
            method=readiness.procedure.definition.short_title,
            text=task.text,
        )
        for readiness in readiness_of_all()
        for task in readiness.tasks
    ]
    orders, unclosed = Order.objects.filter, Investigation.objects.filter(closed_at=None)
    lines += [
        Message("Tests waiting: %(n)s.", n=orders(state=Order.State.WAITING).count()),
        Message("Tests to verify: %(n)s.", n=orders(state=Order.State.MEASURED).count()),
        Message("Open investigations: %(n)s.", n=unclosed.count()),
        Message("Unanswered chart signals: %(n)s.", n=Point.with_open_signals().count()),
    ]
    Notice.objects.filter(key__startswith="morning ", sent_at=None).delete()  # out of date
    _post(key, [Role.ANALYST, Role.QA], Message("Due on %(day)s", day=now.date()), lines)


def send_outbox() -> None:
    if not settings.MAIL_ENABLED:
        return
    staff = list(User.objects.filter(is_active=True).exclude(email=""))
    for notice in Notice.objects.filter(sent_at=None).order_by("pk"):
        addresses = [user.email for user in staff if set(user.roles) & set(notice.roles)]
        attempt = trail.fingerprint([notice.key, addresses])  # a mended address is tried at once
        if not addresses or cache.get(attempt):
            continue
        claim = Notice.objects.filter(pk=notice.pk)
        # Claimed first, outside any transaction: a slow mail server must not block the database.
        if not claim.filter(sent_at=None).update(sent_at=timezone.now()):
            continue
        try:
            _send(notice, addresses)
        except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
            # The fault is this letter's, or its mailboxes'. The others go on.
            claim.update(sent_at=None)
            cache.set(attempt, True, _PAUSE)
            logger.warning("The letter “%s” reached nobody, and waits: %s", notice, error)
        except OSError:
            claim.update(sent_at=None)
            raise


def _send(notice: Notice, addresses: list[str]) -> None:
    with translation.override(settings.LANGUAGE_CODE):
        translate = get_translator().translate
        body = "\n".join(map(translate, notice.lines))
        send_mail(translate(notice.subject), body, None, addresses)
