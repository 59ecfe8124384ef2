"""Correcting a sample's code, and merging two samples. Here, since their runs must follow."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.codes import key_of
from lims.core.errors import Refused, Stale, require_reason
from lims.lab.models import Instrument
from lims.results.recording import update_standing
from lims.runs.models import Injection, Run
from lims.runs.services import Correction, correct_run
from lims.samples import services as samples
from lims.samples.merging import merge_facts, move_orders
from lims.samples.models import Sample
from lims.samples.selectors import find_sample
from lims.samples.signals import details_changed, inputs_changed


class CodeTaken(ValidationError):
    def __init__(self, other: Sample) -> None:
        text = _("Another sample has this code. If they are one and the same, merge them.")
        super().__init__({"code": text})
        self.other = other


@trail.audited()
def edit_sample(*, user: User, sample: Sample, code: str | None = None, reason: str = "") -> Sample:
    """Save it. A new ``code`` needs a reason, and reaches its injections, results and protocols.

    The old code becomes free, since it may well be another sample's. A run that gives it later
    makes a stray, whose page points to this sample.
    """
    user.require(Permission.ANALYSE)
    if code is not None and (code := " ".join(code.split())) != sample.code:
        (stored,) = _lock_with_instruments(sample.pk)
        samples.require_current(sample, stored)
        if (other := find_sample(code)) and other != stored:
            raise CodeTaken(other)
        reason = require_reason(reason)
        _set_code(user, stored, code, reason)
        for run, injections in _injections_by_run(stored).items():
            _rename(user, run, injections, code, reason)
        sample.code = code
    return samples.save_sample(user=user, sample=sample, reason=reason)


@trail.audited()
def merge_samples(
    *,
    user: User,
    source: Sample,
    target: Sample,
    reason: str,
    keep: Mapping[str, str] | None = None,
    same_parallels: bool = False,
) -> Sample:
    """Give all that ``source`` has to ``target``. It stays on record, and its code becomes free.

    ``keep`` gives a ``Side`` for each fact in which they differ. Where both have a parallel of one
    number in one run, they count as two unless ``same_parallels`` says that one was injected twice.
    """
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    source, target = _lock_with_instruments(source.pk, target.pk)
    require_mergeable(source, target)
    shifts = {} if same_parallels else clashing_runs(source, target)
    had, density = _tests(target), target.density
    record = trail.filled(trail.state_of(source)) | {"orders": _tests(source)}

    move_orders(source, target)
    merge_facts(source, target, keep or {})
    trail.save(user, target, reason=reason)
    target.save(update_fields=["former_codes", "words", "is_draft", "receipt_assumed"])
    trail.record(user, "absorbed", target, after=record, reason=reason)
    for run, injections in _injections_by_run(source).items():
        _rename(user, run, injections, target.code, reason, shifts.get(run, 0))

    samples.close(user, [source], Sample.Closure.MERGED, reason)
    _set_code(user, source, _merged_code(source, target), reason)
    Sample.objects.filter(pk=source.pk).update(merged_into=target)

    tests = _tests(target)
    for method in tests:
        update_standing([target.pk], method)
    if target.density != density or any(tests[method] != had[method] for method in had):
        inputs_changed.send(Sample, ids=[target.pk])
    details_changed.send(Sample, samples=Sample.objects.filter(pk=target.pk))
    return target


def require_mergeable(source: Sample, target: Sample) -> None:
    if source == target:
        raise Refused(_("Choose another sample."))
    samples.require_open(source, target)
    if source.results.filter(reported=True).exists():
        text = _("A current protocol prints %(code)s. Withdraw it, or merge the other way round.")
        raise Refused(text % {"code": source})
    if source.retests.exists():  # what a retest has set aside would count again in the other
        text = _("A retest was ordered for %(code)s. Merge the other way round.")
        raise Refused(text % {"code": source})


def clashing_runs(source: Sample, target: Sample) -> dict[Run, int]:
    """The runs in which both have a parallel of one number, each with ``target``'s last number."""

    def numbers(injections: Sequence[Injection]) -> set[tuple[str, int]]:
        return {(i.parsed.kind, i.parsed.replicate) for i in injections if not i.parsed.excluded}

    taken = {run: numbers(own) for run, own in _injections_by_run(target).items()}
    return {
        run: max(number for _kind, number in taken[run])
        for run, own in _injections_by_run(source).items()
        if numbers(own) & taken.get(run, set())
    }


def _lock_with_instruments(*ids: int) -> list[Sample]:
    """In the order given. Their runs will be corrected, and instruments are locked first."""
    runs = Injection.objects.filter(sample__in=ids, is_current=True).values("run__instrument")
    instruments = list(Instrument.objects.filter(pk__in=runs).order_by("pk"))
    for instrument in instruments:
        instrument.lock()
    locked = {sample.pk: sample for sample in samples.lock(ids)}
    if runs.exclude(run__instrument__in=instruments).exists():
        raise Stale(_("A run of this sample has just arrived. Try again."))
    return [locked[pk] for pk in ids]


def _injections_by_run(sample: Sample) -> dict[Run, list[Injection]]:
    found = defaultdict(list)
    injections = sample.injections.filter(is_current=True).select_related("run")
    for injection in injections.order_by("run__started_at", "run_id", "position"):
        found[injection.run].append(injection)
    return found


def _rename(
    user: User, run: Run, injections: Sequence[Injection], code: str, reason: str, shift: int = 0
) -> None:
    corrections = [
        Correction(
            i.position,
            i.version,
            i.content | {"name": code, "replicate": i.parsed.replicate + shift},
        )
        for i in injections
    ]
    correct_run(user=user, run=run, corrections=corrections, reason=reason)


def _set_code(user: User, sample: Sample, code: str, reason: str) -> None:
    codes = dict.fromkeys([*sample.former_codes, sample.code])
    sample.code, sample.former_codes = code, [old for old in codes if key_of(old) != key_of(code)]
    try:
        with transaction.atomic():
            trail.save(user, sample, reason=reason)
            sample.save(update_fields=["key", "words", "former_codes"])
    except IntegrityError:
        raise Stale(_("Someone has just registered one of these codes. Try again.")) from None


def _merged_code(source: Sample, target: Sample) -> str:
    """Codes are unique, and wherever this one is still shown it says where the sample went."""
    code = f"{source.code[:38]} → {target.code[:38]}"
    return f"{code} ({source.pk})" if find_sample(code) else code


def _tests(sample: Sample) -> dict[str, list[str]]:
    return dict(sample.orders.values_list("method", "analytes"))
