"""What the verifier and the signer are told about results whose numbers stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import groupby
from typing import Any

from django.db.models import Count, Max, Model, Q
from django.utils.translation import gettext_lazy as _

from lims.audit import trail
from lims.charts.models import Chart, Point
from lims.core.i18n import lazy_message
from lims.lab.models import Profile
from lims.qc.holds import ResultSource, SourceFindings
from lims.qc.models import Check, Investigation, Series
from lims.qc.overdue import Overdue
from lims.results.conformity import assess
from lims.results.gates import Gate
from lims.results.models import Result
from lims.runs.models import Injection, Run
from lims.runs.selectors import moves_of
from lims.samples.models import Sample
from lims.sequences.models import Upload
from lims.sequences.selectors import of_runs
from methods.common.findings import Finding, Group, notes_among
from methods.common.text import Message
from methods.conformity.assessment import Decision
from methods.qc.failure_periods import Place

GROUPS = {
    Group.LIMITS: _("Outside the limits"),
    Group.SIGNALS: _("Unanswered chart signals"),
    Group.INVESTIGATIONS: _("Open investigations"),
    Group.OVERDUE: _("Overdue controls"),
    Group.MEASUREMENT: _("On the measurement"),
    Group.NOT_RECORDED: _("Not recorded"),
}
_REGISTRATION = timedelta(minutes=1)  # a receipt that is this close to it was taken from it
_LISTED = 30  # of what one run's files left out

Found = tuple[Finding, Iterable[Result], Model | None]  # with the record that it is about


@dataclass
class Note:
    finding: Finding
    record: Model | None
    results: dict[int, Result] = field(default_factory=dict)  # that it concerns, by id


@dataclass(frozen=True)
class Notes:
    """Each said once, in the order of their groups."""

    notes: list[Note]
    results: Sequence[Result]

    @classmethod
    def of(cls, found: Iterable[Found], results: Sequence[Result]) -> "Notes":
        notes: dict[str, Note] = {}
        for finding, rows, record in found:
            if own := {row.pk: row for row in rows}:
                notes.setdefault(finding.key, Note(finding, record)).results |= own
        order = list(GROUPS)
        return cls(sorted(notes.values(), key=lambda n: order.index(n.finding.rule.group)), results)

    @classmethod
    def joined(cls, parts: Sequence["Notes"]) -> "Notes":
        found = ((n.finding, n.results.values(), n.record) for part in parts for n in part)
        return cls.of(found, [row for part in parts for row in part.results])

    def __iter__(self) -> Iterator[Note]:
        return iter(self.notes)

    def __len__(self) -> int:
        return len(self.notes)

    @property
    def groups(self) -> list[tuple[Any, list[Note]]]:
        grouped = groupby(self.notes, key=lambda note: note.finding.rule.group)
        return [(GROUPS[group], list(notes)) for group, notes in grouped]

    @property
    def digest(self) -> str:
        """Tells whether the notes that are acknowledged are those that were shown."""
        return trail.fingerprint(sorted((n.finding.key, sorted(n.results)) for n in self.notes))

    def on(self, results: Iterable[Result]) -> list[Note]:
        ids = {row.pk for row in results}
        return [note for note in self.notes if not ids.isdisjoint(note.results)]


def notes_on(results: Sequence[Result], gates: Mapping[int, Gate]) -> Notes:
    """``results`` are finished ones, loaded with their runs and samples."""
    by_source: dict[ResultSource, list[Result]] = defaultdict(list)
    sources: dict[ResultSource, SourceFindings] = {}
    for row in results:
        for source, found in zip(row.rests_on, gates[row.pk].sources, strict=True):
            sources[source] = found
            by_source[source].append(row)
    measured = [(sources[source], rows) for source, rows in by_source.items()]
    runs = list({each.conditions.run.pk: each.conditions.run for each in sources.values()}.values())
    found_all = (
        *_of_results(results),
        *_of_samples(results),
        *_of_sources(measured, runs),
        *_late_checks(measured),
        *_corrections(measured, runs),
        *_moves(measured),
        *_left_out(measured),
        *_signals(results, runs),
        *_investigations(results, runs),
    )
    return Notes.of(found_all, results)


def _of_results(results: Sequence[Result]) -> Iterator[Found]:
    for row in results:
        headline = row.summary
        for note in notes_among(headline.findings, headline.warnings):
            yield note, [row], None
        component = row.run.procedure.component(row.analyte)
        if component and component.admits(headline) is False:
            cause = Message("%(result)s is outside the profile's range.", result=headline.text)
            yield Finding("outside_limits", cause), [row], None


def _of_samples(results: Sequence[Result]) -> Iterator[Found]:
    by_sample: dict[Sample, list[Result]] = defaultdict(list)
    for row in results:
        by_sample[row.sample].append(row)
    for sample, rows in by_sample.items():
        received = sample.received_at
        if sample.receipt_assumed and received and received < sample.created_at - _REGISTRATION:
            what = Message("the date of receipt, for which the day of the test is taken")
            yield Finding("missing_record", what), rows, None
        conformity = assess(sample, rows)
        for name, verdict in conformity.lines if conformity else ():
            if verdict.result and verdict.decision not in (Decision.PASS, Decision.UNDECIDED):
                cause = Message(
                    "%(name)s: %(result)s, where the limit is %(limit)s; %(verdict)s.",
                    name=name,
                    result=verdict.result,
                    limit=verdict.requirement,
                    verdict=verdict.text,
                )
                judged = verdict.method, verdict.analyte
                own = [row for row in rows if (row.method, row.analyte) == judged]
                yield Finding("outside_limits", cause), own, sample


Measured = list[tuple[SourceFindings, list[Result]]]


def _of_sources(measured: Measured, runs: Sequence[Run]) -> Iterator[Found]:
    overdue = Overdue(runs)
    replaced = Check.objects.filter(replaced=True, day__in={run.day for run in runs})
    withdrawn = list(replaced.exclude(withdrawal=""))
    for source, rows in measured:
        run, curve = source.conditions.run, source.calibration
        yield from ((Finding("missing_record", gap), rows, None) for gap in source.gaps)
        yield from ((Finding("run_warning", text), rows, None) for text in run.findings.warnings)
        due = overdue.findings(run, curve.started_at if curve else None)
        yield from ((note, rows, run.instrument) for note in notes_among(due))
        solutions = (*source.conditions.solution_notes(), *source.origin.solution_notes())
        yield from ((note, rows, None) for note in solutions)
        for note in notes_among(curve.findings if curve else ()):
            cause = Message("Calibration: %(text)s", text=note.cause)
            yield Finding(note.code, cause), rows, curve
        for check in withdrawn:
            if (check.instrument_id, check.method, check.day) == (*run.instrument_method, run.day):
                cause = Message(
                    "A failed check of that day, in run № %(run)s, was withdrawn.", run=check.run_id
                )
                yield Finding("check_withdrawn", cause), _of_analytes(rows, check), check


def _of_analytes(rows: Iterable[Result], about: Check | Investigation | Chart) -> list[Result]:
    """A column's test concerns every analyte."""
    if getattr(about, "series", None) == Series.COLUMN:
        return list(rows)
    names = about.analytes if isinstance(about, Investigation) else [about.analyte]
    return [row for row in rows if row.run.procedure.source_of(row.analyte) in names]


def _late_checks(measured: Measured) -> Iterator[Found]:
    """Results that were measured before the day's first check of their curve."""
    checked = [
        (source.conditions.run, first, rows)
        for source, rows in measured
        if source.stability
        and (first := source.stability.first_rounds.get(source.conditions.run.day))
        if first > Place(*source.conditions.run.place, 1)
    ]
    early = Q(pk=None)
    for pk, position in {(run.pk, at.position) for run, at, _rows in checked if at.run == run.pk}:
        early |= Q(run=pk, position__lt=position)
    injections = Injection.objects.filter(early, is_current=True, sample__isnull=False)
    before = list(injections.values_list("run", "position", "sample")) if checked else []
    note = Finding("late_check", Message("The day's stability check came only after the sample."))
    for run, first, rows in checked:
        samples = {sample for pk, n, sample in before if pk == run.pk and n < first.position}
        yield note, [row for row in rows if first.run != run.pk or row.sample_id in samples], None


def _corrections(measured: Measured, runs: Sequence[Run]) -> Iterator[Found]:
    origins = {source.origin.run.pk for source, _rows in measured}
    current = Injection.objects.filter(
        run__in=origins.union(run.pk for run in runs), is_current=True
    )
    for injection in current.exclude(reason="").order_by("run", "position"):
        about = {"name": injection.content["name"], "reason": injection.reason}
        if is_added := injection.version == 1:
            cause = Message(
                "Injections of %(name)s were added after the run was saved: %(reason)s", **about
            )
        else:
            cause = Message(
                "Injections of %(name)s were corrected or excluded: %(reason)s", **about
            )
        for source, rows in measured:
            is_own = injection.run_id == source.conditions.run.pk
            if injection.sample_id:
                own = [row for row in rows if is_own and row.sample_id == injection.sample_id]
                yield Finding("corrected", cause), own, injection
            elif injection.run_id == source.origin.run.pk or (is_own and is_added):
                yield Finding("corrected", cause), rows, injection


def _moves(measured: Measured) -> Iterator[Found]:
    resting: dict[Run, list[Result]] = defaultdict(list)
    for source, rows in measured:
        for run in {source.conditions.run, source.origin.run}:
            resting[run] += rows
    runs = {run.pk: run for run in resting}
    for entry in moves_of(runs):
        cause = Message(
            "The date, instrument or method of run № %(run)s was corrected: %(reason)s",
            run=entry.subject_id,
            reason=entry.reason,
        )
        run = runs[entry.subject_id]
        yield Finding("corrected", cause), resting[run], run


def _left_out(measured: Measured) -> Iterator[Found]:
    """What was not taken from the files of a result's run, and of its curve's."""
    by_run: dict[int, list[Result]] = defaultdict(list)
    for source, rows in measured:
        for pk in {source.conditions.run.pk, source.origin.run.pk}:
            by_run[pk] += rows
    runs = list(by_run)
    uploads = Upload.objects.filter(of_runs(runs)).order_by("pk")
    said: dict[int, dict[str, Any]] = defaultdict(dict)  # once, however many files say it
    for run, amended, skipped in uploads.values_list(
        "sequence__run", "sequence__amends", "skipped"
    ):
        said[amended or run] |= {repr(text): text for _file, text in skipped}
    for run, texts in said.items():
        listed = list(texts.values())[:_LISTED]
        if len(texts) > _LISTED:
            listed.append(Message("And %(count)s more.", count=len(texts) - _LISTED).to_json())
        for text in listed:
            cause = Message("Files of run № %(run)s: %(text)s", run=run)
            cause.values["text"] = text  # a message in its stored form
            yield Finding("run_warning", cause), by_run[run], None


def _measured_on(results: Sequence[Result], instrument: int, method: str) -> Iterator[Result]:
    return (row for row in results if row.run.instrument_method == (instrument, method))


def _signals(results: Sequence[Result], runs: Sequence[Run]) -> Iterator[Found]:
    points = Point.with_open_signals().filter(
        chart__instrument__in={run.instrument_id for run in runs},
        chart__method__in={run.method for run in runs},
    )
    tallies = list(points.order_by("chart").values_list("chart").annotate(Count("pk"), Max("pk")))
    charts = Chart.objects.in_bulk([chart for chart, _count, _last in tallies])
    for pk, count, last in tallies:
        chart = charts[pk]
        cause = Message(
            "%(chart)s, %(analyte)s: %(n)s",
            chart=lazy_message(chart.get_kind_display),
            analyte=chart.name,
            n=count,
        )
        rows = _of_analytes(_measured_on(results, chart.instrument_id, chart.method), chart)
        yield Finding("chart_signal", cause, f"{pk}.{count}.{last}"), rows, chart


def _investigations(results: Sequence[Result], runs: Sequence[Run]) -> Iterator[Found]:
    of_instruments = Q(sample=None, run__instrument__in={run.instrument_id for run in runs})
    # A typed result of a proficiency test names no instrument, so it concerns them all.
    of_methods = Q(run=None, method__in={run.method for run in runs})
    investigations = Investigation.objects.filter(
        of_instruments | of_methods | Q(sample__in={row.sample_id for row in results}),
        closed_at=None,
    )
    for investigation in investigations.select_related("run").order_by("pk"):
        cause = Message(
            "%(case)s of %(day)s: %(text)s",
            case=str(investigation),
            day=investigation.run.day
            if investigation.run_id
            else Profile.get().day_of(investigation.opened_at),
            text=[lazy_message(investigation.get_series_display), *investigation.names],
        )
        if investigation.sample_id:
            rows = [row for row in results if row.sample_id == investigation.sample_id]
        elif not investigation.run_id:
            tested = investigation.method, investigation.oil
            same = (row for row in results if (row.method, row.run.procedure.code or "") == tested)
            rows = _of_analytes(same, investigation)
        else:
            alike = _measured_on(results, *investigation.run.instrument_method)
            rows = _of_analytes(alike, investigation)
        yield Finding("open_investigation", cause, str(investigation.pk)), rows, investigation
