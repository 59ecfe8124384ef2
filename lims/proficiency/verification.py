"""Signing a method's verification report (ISO/IEC 17025, 7.2.1.5)."""

from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.accounts.services import confirm_identity
from lims.audit import trail
from lims.charts.performance import summarize
from lims.charts.periods import Period
from lims.core import pdf
from lims.core.errors import Stale
from lims.core.fields import stored_text
from lims.core.models import Blob
from lims.lab.models import Profile
from lims.proficiency.models import Verification, seal
from lims.proficiency.services import refuse_future


def prepare(report: Verification) -> str:
    """Give an unsigned report its figures as they are now. Returns their digest."""
    refuse_future("until", report.until)
    if report.since > report.until:
        raise ValidationError({"until": _("The period ends before it begins.")})
    if report.procedure.code != (report.oil or None):
        raise ValidationError({"oil": _("There is no such oil profile for this method.")})
    period = Period(report.since, report.until)
    report.summary = summarize(report.instrument, report.method, report.oil, period)
    report.conclusion = report.summary.conclusion
    about = [report.instrument_id, report.method, report.oil, report.since, report.until]
    return trail.fingerprint([about, stored_text(report, "summary")])


def sign(
    *,
    user: User,
    report: Verification,
    password: str,
    seen: str | None = None,
    request: HttpRequest | None = None,
) -> Verification:
    """``seen`` is the digest of the figures as the user last saw them."""
    user.require(Permission.APPROVE)
    confirm_identity(user, password, request)  # outside the transaction: a wrong guess counts
    with trail.audited():
        report.instrument.lock()
        if prepare(report) != seen and seen is not None:
            raise Stale(_("The figures have changed since you looked at them. Look again."))
        report.signed_by, report.signed_at = user, timezone.now()
        report.save()
        html = render_to_string("pdf/verification.html", {"lab": Profile.get(), "report": report})
        report.pdf_id = Blob.keep(pdf.render(html, issuing=True))
        report.save(update_fields=["pdf"])
        after = {"sha256": report.pdf_id, "snapshot": seal(report)}
        trail.record(user, "signed", report, after=after)
    return report
