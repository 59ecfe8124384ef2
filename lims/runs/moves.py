"""What the instruments and the samples keep of a run, and how it follows the run when that moves.

A run moves when its date, its instrument, its method or its oil profile is corrected.
"""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Min

from lims.accounts.models import User
from lims.audit import trail
from lims.audit.models import Entry
from lims.lab.models import Instrument, Profile
from lims.runs.models import Injection, Run
from lims.samples.models import Sample
from lims.samples.services import assume_receipt, drop_drafts_orders, ensure_samples
from lims.samples.signals import details_changed


def add_method(user: User, instrument: Instrument, method: str) -> None:
    if method not in instrument.methods:
        instrument.lock()
        instrument.refresh_from_db()
        instrument.methods = sorted({*instrument.methods, method})
        trail.save(user, instrument)


def follow_instruments(user: User, run: Run, old: Run) -> None:
    """The old instrument loses the method if only this run had given it that."""
    add_method(user, run.instrument, run.method)
    if Run.objects.filter(**old.instrument_method._asdict()).exists():
        return
    # The entries of one transaction share their time.
    moments = Entry.objects.filter(subject_type="run", subject_id=run.pk).values("at")
    changes = Entry.objects.filter(
        subject_type="instrument", subject_id=old.instrument_id, at__in=moments
    )
    instrument = Instrument.objects.get(pk=old.instrument_id)
    if any(old.method not in entry.before.get("methods", [old.method]) for entry in changes):
        instrument.methods = [name for name in instrument.methods if name != old.method]
        trail.save(user, instrument)


def follow_samples(user: User, run: Run, old: Run, samples: Collection[Sample]) -> None:
    """Their tests and their assumed times of receipt. ``samples`` are locked."""
    oil = run.header.get("oil", "")
    if (run.method, oil) != (old.method, old.header.get("oil", "")):
        others = Injection.objects.filter(is_current=True, run__method=old.method).exclude(run=run)
        named = set(others.filter(sample__in=samples).values_list("sample", flat=True))
        drop_drafts_orders({sample.pk for sample in samples} - named, old.method)
        ensure_samples(user, (sample.code for sample in samples), run.method, oil)
    for sample in samples:
        if sample.receipt_assumed and sample.received_at == old.started_at:
            _assume_receipt_anew(sample)
    assume_receipt(samples, run.started_at)


def _assume_receipt_anew(sample: Sample) -> None:
    """It was taken from the run's wrong date. Moving it back is for ``assume_receipt``."""
    entries = Entry.objects.filter(subject_type="sample", subject_id=sample.pk)
    registration = entries.filter(action="sample.registered").first()
    registered: datetime = registration.at if registration else sample.created_at
    first = sample.injections.filter(is_current=True).aggregate(at=Min("run__started_at"))["at"]
    day_of = Profile.get().day_of
    moment = first if day_of(first) < day_of(registered) else registered
    if sample.received_at and moment > sample.received_at:
        before, sample.received_at = {"received_at": sample.received_at}, moment
        sample.save(update_fields=["received_at"])
        trail.record(None, "changed", sample, before=before, after={"received_at": moment})
        details_changed.send(Sample, samples=Sample.objects.filter(pk=sample.pk))
