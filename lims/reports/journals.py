"""The lab's journals as rows for a spreadsheet, read from the database a little at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import pgettext
from django_filters import FilterSet

from lims import filters
from lims.accounts.models import Authorisation
from lims.audit import labels
from lims.audit.models import Entry
from lims.core.i18n import get_translator, translate
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.protocols.models import Protocol
from lims.qc.models import Check
from lims.results.models import STATUS_NAMES, Result, caveat
from lims.results.templatetags.trail import described_changes, subject_kind
from lims.samples.models import Sample
from lims.supplies.equipment_ties import Tie, Ties, listed
from lims.supplies.models import Column, Equipment, RoomLog, Solution
from methods.qc.room import CONDITIONS

Table = Iterator[list[Any]]  # the headings first
_CHUNK = 500


def _iterate(rows: QuerySet, *related: str | Prefetch) -> Iterator[Any]:
    """In chunks by id, so that no cursor or transaction stays open while the file is written."""
    rows = rows.prefetch_related(*related).order_by("pk")
    ids = list(rows.values_list("pk", flat=True))
    for start in range(0, len(ids), _CHUNK):
        yield from rows.filter(pk__in=ids[start : start + _CHUNK])


def _standards() -> dict[str, str]:
    return {key: translate(each.standard) for key, each in catalog.definitions().items()}


def _samples(rows: QuerySet[Sample]) -> Table:
    yield [
        _("Code"), _("Description"), _("Customer"), _("Received"), _("Condition on receipt"),
        _("Batch and maker"), _("Due"), _("Tests"), _("Out of work"), _("Reason"),
    ]  # fmt: skip
    names = _standards()
    for row in _iterate(rows, "customer", "orders"):
        tests = "; ".join(f"{names[o.method]}: {o.get_state_display()}" for o in row.orders.all())
        yield [
            row.code, row.description, str(row.customer or ""), row.received_at, row.condition,
            row.batch, row.due_on, tests, row.get_closed_as_display(), row.closed_because,
        ]  # fmt: skip


def _results(rows: QuerySet[Result]) -> Table:
    yield [
        _("Started"), _("Sample"), _("Method"), _("Analyte"), _("Result"), _("Value"), "Δ",
        _("Unit"), _("Status"), _("Instrument"), _("Run"), _("Analyst"), _("Verification"),
        _("Verified by"), _("Provisional value"), _("Comments"), _("Protocol"),
    ]  # fmt: skip
    statuses = {key: str(name) for key, name in STATUS_NAMES.items()}
    reviews = {key: str(name) for key, name in Result.Review.choices}
    translate = get_translator().translate
    current = Protocol.objects.filter(Protocol.current()).only("number").order_by("pk")
    printed = Prefetch("protocols", current, to_attr="printed_in")
    for row in _iterate(rows, "sample", "reviewer", "run__instrument", "run__analyst", printed):
        run, outcome = row.run, row.summary
        yield [
            row.started_at, row.sample.code, translate(run.procedure.definition.standard),
            translate(row.name), translate(outcome.text or ""), outcome.value, outcome.error,
            translate(outcome.unit), statuses[row.status], run.instrument.code, run.pk,
            str(run.analyst), reviews[row.review], str(row.reviewer) if row.verified else "",
            row.provisional, "" if row.provisional is None else caveat(row.status),
            "; ".join(map(str, row.printed_in)),
        ]  # fmt: skip


def _checks(rows: QuerySet[Check]) -> Table:
    yield [
        _("Started"), _("Instrument"), _("Method"), _("Check"), _("Solution"), _("Analyte"),
        _("Assigned"), _("Found"), _("Control result"), _("Limit"), _("Verdict"), _("Counts"),
        _("Clause"), _("Run"), _("Analyst"), _("Comments"),
    ]  # fmt: skip
    verdicts = {True: _("passed"), False: _("not passed"), None: _("no verdict")}
    names = {key: translate(each.standard) for key, each in catalog.definitions().items()}
    for row in _iterate(rows, "instrument", "run__analyst"):
        run, check = row.run, row.record
        marks = (row.get_withdrawal_display(), run.is_annulled and pgettext("a run", "annulled"))
        counts = _("yes") if check.counts and not row.replaced else _("no")
        exact = (check.assigned, check.found, check.value, check.limit)
        figures = [None if x is None else float(x) for x in exact]
        yield [
            row.started_at, row.instrument.code, names[row.method],
            row.kind_name, check.name, translate(row.name), *figures, verdicts[check.passed],
            counts, check.clause, run.pk, str(run.analyst), "; ".join(filter(None, marks)),
        ]  # fmt: skip


def _protocols(rows: QuerySet[Protocol]) -> Table:
    yield [
        _("Protocol"), _("Date of issue"), _("Customer"), _("Samples"), _("Methods"),
        _("Signed by"), _("State"), _("In place of"), _("Reason"), "SHA-256",
    ]  # fmt: skip
    names, flagged = _standards(), set(Protocol.to_amend().values_list("pk", flat=True))
    brief = Protocol.objects.only("number", "issued_at", "replaces")
    linked = (Prefetch(name, brief) for name in ("replaces", "replacement"))
    related = ("customer", "issued_by", "withdrawal", "orders__sample")
    for row in _iterate(rows.defer("snapshot"), *related, *linked):
        orders, state = row.orders.all(), row.state
        reason = row.withdrawal.reason if state == Protocol.State.WITHDRAWN else row.reason
        yield [
            str(row), row.issued_at, str(row.customer or ""),
            _joined(order.sample.code for order in orders),
            _joined(names[order.method] for order in orders), str(row.issued_by),
            _("needs amending") if row.pk in flagged else str(state.label),
            str(row.replaces or ""), reason, row.pdf_id,
        ]  # fmt: skip


def _joined(texts: Iterable[object]) -> str:
    return "; ".join(dict.fromkeys(map(str, texts)))


def _tied(ties: Iterable[Tie]) -> str:
    def named(tie: Tie) -> str:
        if tie.is_expired or tie.is_unrecorded:
            return f"{tie.equipment} ({_('no valid certificate')})"
        return f"{tie.equipment} ({tie.certificate})" if tie.certificate else str(tie.equipment)

    return _joined(map(named, listed(ties)))


def _room(rows: QuerySet[RoomLog]) -> Table:
    yield [_("Date"), _("room").capitalize(), *map(translate, CONDITIONS.values()), _("Equipment")]
    ties = Ties.load()
    for row in rows.order_by("day", "room"):  # one a day: few enough to read at once
        yield [row.day, row.room, *row.readings.values(), _tied(ties.of_room(row))]


def _solutions(rows: QuerySet[Solution]) -> Table:
    yield [
        _("Made on"), _("Code"), _("Name"), _("Kind"), _("Method"), _("Assigned values"), _("Unit"),
        _("Taken"), _("Made from"), _("Equipment"), _("Analyst"), _("Use until"), _("Discarded"),
    ]  # fmt: skip
    names, ties, translator = _standards(), Ties.load(), get_translator()

    def taken(name: Any, part: dict[str, str]) -> str:
        unit = _("cm³") if part.get("by") == "volume" else _("g")
        return f"{translator.translate(name)}: {translator.digits(part.get('amount', ''))} {unit}"

    for row in _iterate(rows, "prepared_by", "materials", "parents"):
        values = (f"{translate(name)} {translator.number(x)}" for name, x in row.named_values)
        lots = (
            ", ".join(filter(None, (str(each), each.gso_number, f"{_('lot')} {each.lot}")))
            for each in row.materials.all()
        )
        yield [
            row.prepared_on, row.code, translate(row.title), row.get_kind_display(),
            names[row.method], "; ".join(values), translate(row.sheet.unit) if row.values else "",
            "; ".join(taken(*part) for part in row.named_parts),
            _joined([*lots, *row.parents.all()]), _tied(ties.of_solution(row)),
            str(row.prepared_by), row.expires_on, row.discarded_because,
        ]  # fmt: skip


def _equipment(rows: QuerySet[Equipment]) -> Table:
    """Instruments and columns too, with a row for each certificate."""
    yield [
        _("Kind"), _("Name"), _("serial number").capitalize(), _("Periods of use"),
        _("Certificate"), _("Issued by"), _("Valid from"), _("Valid until"),
    ]  # fmt: skip

    def uses(item: Equipment) -> Iterator[str]:
        for use in item.uses.all():
            end = f"{use.valid_until:%d.%m.%Y}" if use.valid_until else _("no end set")
            limits = [*(names[method] for method in use.methods), *filter(None, [use.room])]
            yield f"{use.valid_from:%d.%m.%Y} – {end}: {', '.join(use.purpose_names + limits)}"

    names = _standards()
    instruments, columns = (_iterate(m.objects.all(), "certificates") for m in (Instrument, Column))
    for item, kind, name, used in chain(
        ((x, _("Instrument"), f"{x.code} {x.name}".strip(), "") for x in instruments),
        ((x, str(labels.SUBJECTS["column"][0]), x.name, "") for x in columns),
        (
            (x, _("Equipment"), x.name, _joined(uses(x)))
            for x in _iterate(rows, "certificates", "uses")
        ),
    ):
        papers = [
            [c.number, c.issuer, c.valid_from, c.valid_until] for c in item.certificates.all()
        ]
        for paper in papers or [["", "", None, None]]:
            yield [kind, name, item.serial, used, *paper]


def _authorisations(rows: QuerySet[Authorisation]) -> Table:
    yield [
        _("person").capitalize(), _("Position"), _("Authorised to"), _("Methods"), _("Valid from"),
        _("Valid until"), _("basis").capitalize(), _("Instrument client"),
    ]  # fmt: skip
    names = _standards()
    for row in _iterate(rows, "user", "client"):
        yield [
            str(row.user), row.user.position, _joined(row.action_names),
            _joined(names[method] for method in row.methods), row.valid_from, row.valid_until,
            row.basis, str(row.client or ""),
        ]  # fmt: skip


def _audit(rows: QuerySet[Entry]) -> Table:
    yield [
        "№", _("When"), _("Who"), _("Kind"), _("Record"), _("Action"), _("Before and after"),
        _("Reason"),
    ]  # fmt: skip
    program = _("the program")
    for row in _iterate(rows, "user"):
        changes = "\n".join(
            f"{name}: {before} → {after or '—'}" if before else f"{name}: {after or '—'}"
            for name, before, after in described_changes(row)
        )
        yield [
            row.pk, row.at, str(row.user or program), subject_kind(row), row.label,
            labels.verb(row), changes, row.reason,
        ]  # fmt: skip


@dataclass(frozen=True)
class Journal:
    rows: QuerySet
    filters: type[FilterSet]
    table: Callable[[Any], Table]


JOURNALS = {
    "samples": Journal(Sample.objects.all(), filters.SampleFilterSet, _samples),
    "results": Journal(Result.objects.filter(standing=True), filters.ResultFilterSet, _results),
    "checks": Journal(Check.objects.filter(Check.ON_RECORD), filters.CheckFilterSet, _checks),
    "protocols": Journal(
        Protocol.objects.exclude(issued_at=None), filters.ProtocolFilterSet, _protocols
    ),
    "room": Journal(RoomLog.objects.all(), filters.RoomLogFilterSet, _room),
    "solutions": Journal(Solution.objects.all(), filters.SolutionFilterSet, _solutions),
    "equipment": Journal(Equipment.objects.all(), FilterSet, _equipment),
    "authorisations": Journal(Authorisation.objects.all(), FilterSet, _authorisations),
    "audit": Journal(Entry.objects.all(), filters.EntryFilterSet, _audit),
}
