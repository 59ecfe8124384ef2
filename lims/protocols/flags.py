"""A protocol whose paper may no longer be true is flagged until the QA manager decides."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Stale, require_reason
from lims.lab.models import Oil, Profile, ScopeLine
from lims.lab.signals import oil_changed, scope_narrowed
from lims.protocols.accreditation import no_longer_covered
from lims.protocols.differences import outdated_details
from lims.protocols.models import Flag, Protocol
from lims.results.gates import GATE_FIELDS, gates
from lims.results.models import IN_DOUBT, Result
from lims.results.signals import results_changed
from lims.runs.models import Run
from lims.runs.selectors import moves_of
from lims.runs.signals import run_moved
from lims.samples.models import Sample
from lims.samples.signals import details_changed
from lims.supplies.signals import evidence_changed
from methods.common.text import Message

_CHUNK = 5000
NO_RESULT = Message("no result")


def raise_flags(flags: Iterable[Flag]) -> None:
    """One that was raised before, answered or not, is not raised again."""
    new = {(flag.protocol_id, flag.key): flag for flag in flags}
    known = Flag.objects.filter(protocol__in={protocol for protocol, _key in new})
    for key in known.values_list("protocol", "key"):
        new.pop(key, None)
    Flag.objects.bulk_create(new.values(), ignore_conflicts=True)
    for protocol in Protocol.objects.filter(pk__in={pk for pk, _key in new}).only("number"):
        trail.record(None, "flagged", protocol)


@trail.audited()
def let_stand(
    *, user: User, protocol: Protocol, reason: str, seen: Collection[int] | None = None
) -> None:
    """Record why a flagged protocol stands. ``seen`` are the flags that the user read."""
    user.require(Permission.APPROVE)
    reason = require_reason(reason)
    flags = protocol.flags.filter(answered_at=None)
    if seen is not None and set(seen) != set(flags.values_list("pk", flat=True)):
        raise Stale(_("The protocol's flags have changed since you opened it. Read them again."))
    if protocol.state != Protocol.State.CURRENT or not answer(user, flags, reason):
        raise Stale(_("This protocol is not flagged."))
    trail.record(user, "upheld", protocol, reason=reason)


def answer(user: User, flags: QuerySet[Flag], reason: str) -> int:
    return flags.update(answered_by=user, answered_at=timezone.now(), answer=reason)


def _current_links(results: Iterable[int]) -> list[tuple[int, int]]:
    """The current protocols that print these results, as (protocol, result)."""
    ids = list(results)
    current = Protocol.printing(ids).filter(Protocol.current()) if ids else Protocol.objects.none()
    links = Protocol.results.through.objects.filter(result__in=ids, protocol__in=current)
    return list(links.values_list("protocol", "result"))


def _about(row: Result, text: Message) -> Message:
    return Message(
        "%(sample)s, %(analyte)s: %(text)s", sample=row.sample.code, analyte=row.name, text=text
    )


@receiver(results_changed)
def _follow_results(samples: Collection[int], **_kwargs: object) -> None:
    doubted = Result.objects.filter(IN_DOUBT, sample__in=samples).select_related("sample", "run")
    rows = {row.pk: row for row in doubted}
    if not (links := _current_links(rows)):
        return
    standing = Result.objects.filter(sample__in=samples, standing=True)
    present = {(row.sample_id, row.method, row.analyte): row.summary.text for row in standing}

    def flag(protocol: int, row: Result) -> Flag:
        """Keyed by the new value, so that an answer to one change does not cover the next."""
        was, now = row.summary.text, present.get((row.sample_id, row.method, row.analyte))
        if now == was:
            text = Message("The result has changed or been returned since issue.")
        else:
            text = Message("It prints %(was)s, and now: %(now)s.", was=was, now=now or NO_RESULT)
        key = f"result:{row.pk}:{trail.fingerprint(str(now))}"
        return Flag(protocol_id=protocol, key=key, cause=_about(row, text))

    raise_flags(flag(protocol, rows[pk]) for protocol, pk in links)


@receiver(evidence_changed)
def _follow_holds(holds: Collection[str], runs: Q, **_kwargs: object) -> None:
    """Holds are not stored, and nobody looks for them on what is reported."""
    # By sample, since a result may rest on an earlier run than its own.
    measured = Result.objects.filter(run__in=Run.objects.filter(runs)).values("sample")
    reported = Result.objects.filter(sample__in=measured, reported=True, standing=True)
    rows = iter(list(reported.order_by().only(*GATE_FIELDS)))
    while chunk := list(islice(rows, _CHUNK)):
        held = {
            pk: own
            for pk, gate in gates(chunk).items()
            if (own := [hold for hold in gate.holds if hold.code in holds])
        }
        raise_flags(
            Flag(protocol_id=protocol, key=hold.key, cause=hold.cause)
            for protocol, pk in _current_links(held)
            for hold in held[pk]
        )


@receiver(run_moved)
def _follow_run(run: Run, **_kwargs: object) -> None:
    """A protocol prints the day, the instrument and the method of its runs."""
    reported = Result.objects.filter(sample__in=run.injections.values("sample"), reported=True)
    rows = [row for row in reported.only("sources") if run.pk in dict(row.sources)]
    cause = Message(
        "Run %(run)s was corrected, and is now of %(day)s, on %(instrument)s, by %(method)s.",
        run=str(run),
        day=run.day,
        instrument=run.instrument.code,
        method=run.procedure.definition.standard,
    )
    key = f"run:{run.pk}:{moves_of([run.pk]).count()}"
    links = _current_links(row.pk for row in rows)
    raise_flags(Flag(protocol_id=protocol, key=key, cause=cause) for protocol, _result in links)


@receiver(details_changed)
def _follow_details(samples: QuerySet[Sample], **_kwargs: object) -> None:
    printed = Result.objects.filter(sample__in=samples, reported=True).values("pk")
    protocols = Protocol.printing(printed).filter(Protocol.current())
    raise_flags(flag for protocol in protocols.iterator(100) for flag in _changed_details(protocol))


def _changed_details(protocol: Protocol) -> Iterator[Flag]:
    for key, label, was, now in outdated_details(protocol):
        cause = Message(
            "%(label)s was “%(was)s” and is now “%(now)s”.", label=label, was=was, now=now
        )
        yield Flag(protocol=protocol, key=f"detail:{trail.fingerprint([key, now])}", cause=cause)


@receiver(oil_changed)
def _follow_oil(oil: Oil, **_kwargs: object) -> None:
    """A protocol prints the ranges that its runs had."""
    runs = Run.objects.filter(rules__code=oil.code)
    reported = Result.objects.filter(run__in=runs, reported=True).select_related("sample", "run")
    changed = {}
    for row in reported.defer("outcome"):
        old, new = row.run.procedure.component(row.analyte), oil.parsed.component(row.analyte)
        if old and new and (old.minimum, old.maximum) != (new.minimum, new.maximum):
            cause = _about(row, Message("The range in the oil's profile has changed."))
            changed[row.pk] = f"range:{row.pk}:{new.minimum}:{new.maximum}", cause
    raise_flags(
        Flag(protocol_id=protocol, key=changed[pk][0], cause=changed[pk][1])
        for protocol, pk in _current_links(changed)
    )


@receiver(scope_narrowed)
def _follow_scope(before: ScopeLine, **_kwargs: object) -> None:
    lab, lines = Profile.get(), list(ScopeLine.objects.all())
    since = Protocol.objects.filter(issued_at__gte=lab.bounds(before.valid_from)[0])
    printed = Protocol.results.through.objects.filter(
        protocol=OuterRef("pk"), result__method=before.method
    )

    def flags_of(protocol: Protocol) -> Iterator[Flag]:
        assert protocol.issued_at
        for key, code, label in no_longer_covered(protocol, lines, lab.day_of(protocol.issued_at)):
            cause = Message(
                "%(sample)s, %(analyte)s: the scope of accreditation no longer covers it.",
                sample=code,
                analyte=label,
            )
            yield Flag(protocol_id=protocol.pk, key=f"scope:{key}", cause=cause)

    protocols = since.filter(Protocol.current(), Exists(printed))
    raise_flags(flag for protocol in protocols.iterator(100) for flag in flags_of(protocol))
