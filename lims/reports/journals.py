"""The lab's journals as rows for a spreadsheet, read from the database a little at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import pgettext
from django_filters import FilterSet

from lims import filters
from lims.core.i18n import get_translator, translate
from lims.lab import catalog
from lims.qc.models import Check
from lims.results.models import STATUS_NAMES, Result, caveat
from lims.samples.models import Sample

Table = Iterator[list[Any]]  # the headings first
_CHUNK = 500


def _iterate(rows: QuerySet, *related: str) -> Iterator[Any]:
    """In chunks by id, so that no cursor or transaction stays open while the file is written."""
    rows = rows.prefetch_related(*related).order_by("pk")
    ids = list(rows.values_list("pk", flat=True))
    for start in range(0, len(ids), _CHUNK):
        yield from rows.filter(pk__in=ids[start : start + _CHUNK])


def _samples(rows: QuerySet[Sample]) -> Table:
    yield [
        _("Code"), _("Description"), _("Customer"), _("Received"), _("Condition on receipt"),
        _("Batch and maker"), _("Due"), _("Tests"), _("Out of work"), _("Reason"),
    ]  # fmt: skip
    names = {key: translate(each.standard) for key, each in catalog.definitions().items()}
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
        _("Verified by"), _("Provisional value"), _("Comments"),
    ]  # fmt: skip
    statuses = {key: str(name) for key, name in STATUS_NAMES.items()}
    reviews = {key: str(name) for key, name in Result.Review.choices}
    translate = get_translator().translate
    for row in _iterate(rows, "sample", "reviewer", "run__instrument", "run__analyst"):
        run, outcome = row.run, row.summary
        yield [
            row.started_at, row.sample.code, translate(run.procedure.definition.standard),
            translate(row.name), translate(outcome.text or ""), outcome.value, outcome.error,
            translate(outcome.unit), statuses[row.status], run.instrument.code, run.pk,
            str(run.analyst), reviews[row.review], str(row.reviewer) if row.verified else "",
            row.provisional, "" if row.provisional is None else caveat(row.status),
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


@dataclass(frozen=True)
class Journal:
    rows: QuerySet
    filters: type[FilterSet]
    table: Callable[[Any], Table]


JOURNALS = {
    "samples": Journal(Sample.objects.all(), filters.SampleFilterSet, _samples),
    "results": Journal(Result.objects.filter(standing=True), filters.ResultFilterSet, _results),
    "checks": Journal(Check.objects.filter(Check.ON_RECORD), filters.CheckFilterSet, _checks),
}
