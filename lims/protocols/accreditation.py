"""What accreditation asks of a draft, and which of its results the scope covers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from lims.accounts.models import Action, User
from lims.core.i18n import translate
from lims.lab import scope
from lims.lab.models import Profile, ScopeLine
from lims.protocols.content import ProtocolData
from lims.protocols.differences import printed_samples
from lims.protocols.models import Protocol
from lims.results.models import Result
from lims.samples.models import Sample
from lims.verification.authorisations import refusals

_MOST_NAMED = 5


def obstacles(data: ProtocolData, signatory: User | None) -> Iterator[str]:
    # Marking such a result as outside would be a guess.
    for sample in without_kind(data):
        text = _("%(sample)s needs its kind of object, to be compared with the scope.")
        yield text % {"sample": sample}
    lab = Profile.get()
    if not lab.is_accredited:
        return
    if not (lab.accreditation and lab.legal_name):
        yield _("The profile needs the accreditation number and the legal entity.")
    if signatory is None:
        return
    yield from refusals(signatory, (order.method for order in data.orders), Action.SIGN)
    if not signatory.position:
        yield _("%(user)s has no position to print under “Approved”.") % {"user": signatory}


def without_kind(data: ProtocolData) -> list[Sample]:
    unknown = {r.sample_id for r in data.results if data.misses.get(r.pk) == scope.Miss.NO_KIND}
    return [sample for sample in data.samples if sample.pk in unknown]


def reminders(data: ProtocolData) -> Iterator[str]:
    """What does not stop the issue, but cannot be put right afterwards without a replacement."""
    outside = defaultdict(list)
    for row in data.results:
        if (miss := data.misses.get(row.pk)) and miss != scope.Miss.NO_KIND:
            outside[miss].append(f"{row.sample} ({translate(row.name)})")
    for miss, names in outside.items():
        text = _("Outside the scope of accreditation, since %(why)s: %(results)s.")
        yield text % {"why": miss.label, "results": _some(names)}
    if outside and all(data.misses.values()) and not without_kind(data):
        yield _("Nothing is inside the scope, so the protocol will bear no accreditation number.")
    if late := {row.sample.code: None for row in data.results if _precedes_application(data, row)}:
        text = _("The application is dated after the test of: %(samples)s. Check its date.")
        yield text % {"samples": _some(list(late))}
    if not Profile.get().is_accredited:
        return
    for customer in {sample.customer for sample in data.samples}:
        if customer and not (customer.inn and customer.legal_address):
            yield _("%(customer)s lacks an INN or a legal address.") % {"customer": customer}
    if codes := [sample.code for sample in data.samples if not sample.application_id]:
        yield _("No application is recorded for: %(samples)s.") % {"samples": _some(codes)}


def _precedes_application(data: ProtocolData, row: Result) -> bool:
    """A new application's form comes with today's date, which is easily left in."""
    applied = data.applied_on.get(row.sample_id)
    return applied is not None and data.days_of(row)[0] < applied


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if names[_MOST_NAMED:] else "")


def no_longer_covered(
    protocol: Protocol, lines: list[ScopeLine], issued_on: date
) -> Iterator[tuple[str, str, str]]:
    """The rows that it prints as inside the scope, and these lines leave out.

    Each is its key, its sample's code and its label.
    """
    for sample in printed_samples(protocol.snapshot or {}).values():
        for test in sample["tests"]:
            for row in (row for row in test["rows"] if row.get("in_scope")):
                days = [*map(date.fromisoformat, row["days"]), issued_on]
                figure, unit = Decimal(row["figure"]), row["figure_unit"]
                kind = sample["object_kind"]
                claim = scope.Claim(test["method"], row["analyte"], kind, figure, unit, days)
                if scope.miss(lines, claim):
                    yield row["key"], sample["code"], row["label"]
