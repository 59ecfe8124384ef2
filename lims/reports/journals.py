"""The lab's journals as rows for a spreadsheet, read from the database a little at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django_filters import FilterSet

from lims import filters
from lims.core.i18n import get_translator, translate
from lims.lab import catalog
from lims.qc.models import Check
from lims.results.models import STATUS_NAMES, Result
from lims.runs.models import Run
from lims.samples.models import Sample

Table = Iterator[list[Any]]  # the headings first
_CHUNK = 500


def _chunks(rows: QuerySet) -> Iterator[list[Any]]:
    """By id, so that no cursor or transaction stays open while the file is written."""
    ids = list(rows.order_by("pk").values_list("pk", flat=True))
    for start in range(0, len(ids), _CHUNK):
        yield list(rows.filter(pk__in=ids[start : start + _CHUNK]).order_by("pk"))


def _with_runs(rows: QuerySet) -> Iterator[Any]:
    for chunk in _chunks(rows):
        runs = Run.objects.select_related("instrument", "analyst").in_bulk(
            {row.run_id for row in chunk}
        )
        for row in chunk:
            row.run = runs[row.run_id]
            yield row


def _samples(rows: QuerySet[Sample]) -> Table:
    yield [
        _("Code"),
        _("Description"),
        _("Customer"),
        _("Received"),
        _("Condition on receipt"),
        _("Batch and maker"),
        _("Due"),
        _("Tests"),
    ]
    names = {
        key: translate(definition.standard) for key, definition in catalog.definitions().items()
    }
    for chunk in _chunks(rows.select_related("customer").prefetch_related("orders")):
        for s in chunk:
            tests = "; ".join(f"{names[o.method]}: {o.get_state_display()}" for o in s.orders.all())
            yield [
                s.code,
                s.description,
                str(s.customer or ""),
                s.received_at,
                s.condition,
                s.batch,
                s.due_on,
                tests,
            ]


def _results(rows: QuerySet[Result]) -> Table:
    yield [
        _("Started"), _("Sample"), _("Method"), _("Analyte"), _("Result"), _("Value"), "Δ",
        _("Unit"),
        _("Status"), _("Instrument"), _("Run"), _("Analyst"), _("Verification"), _("Verified by"),
    ]  # fmt: skip
    statuses, reviews = (
        {key: str(name) for key, name in names}
        for names in (STATUS_NAMES.items(), Result.Review.choices)
    )
    translate = get_translator().translate
    for row in _with_runs(rows.prefetch_related("sample", "reviewer")):
        run, outcome = row.run, row.headline
        yield [
            row.started_at, row.sample.code, translate(run.procedure.definition.standard),
            translate(row.name),
            translate(outcome.text or ""), outcome.value, outcome.error,
            translate(outcome.unit),
            statuses[row.status], run.instrument.code, run.pk, str(run.analyst),
            reviews[row.review], str(row.reviewer) if row.verified else "",
        ]  # fmt: skip


def _checks(rows: QuerySet[Check]) -> Table:
    yield [
        _("Started"), _("Instrument"), _("Method"), _("Check"), _("Solution"), _("Analyte"),
        _("Assigned"),
        _("Found"), _("Control result"), _("Limit"), _("Verdict"), _("Counts"), _("Clause"),
        _("Run"), _("Analyst"), _("Comments"),
    ]  # fmt: skip
    verdicts = {True: _("passed"), False: _("not passed"), None: _("no verdict")}
    for row in _with_runs(rows):
        run, check = row.run, row.record
        counts = check.counts and not row.replaced
        figures = (check.assigned, check.found, check.value, check.limit)
        yield [
            row.started_at, run.instrument.code, translate(run.procedure.definition.standard),
            row.kind_name,
            check.name, translate(row.name), *(None if x is None else float(x) for x in figures),
            verdicts[check.passed], _("yes") if counts else _("no"), check.clause, run.pk,
            str(run.analyst), row.get_withdrawal_display(),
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
