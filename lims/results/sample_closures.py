"""Taking samples out of work and back. Here, since their results must follow."""

from collections.abc import Collection, Sequence

from django.db.models import Q
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused, require_reason
from lims.results.identity import REJECTED
from lims.results.recording import update_standing
from lims.samples.models import Order, Sample
from lims.samples.selectors import tests_of
from lims.samples.services import close, lock, reopen, require_open
from lims.supplies.signals import evidence_changed


@trail.audited()
def reject_sample(*, user: User, sample: Sample, reason: str) -> None:
    """It is unfit for testing. Its results are held, and protocols that print them are flagged."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    close(user, lock([sample.pk]), Sample.Closure.REJECTED, reason)
    evidence_changed.send(Sample, holds=[REJECTED], runs=Q(pk__in=sample.results.values("run")))


@trail.audited()
def discard_strays(*, user: User, samples: Collection[int], reason: str) -> list[Sample]:
    """All of them or none. Their results stay in their runs, but no longer stand."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    strays = lock(samples)
    if registered := next((sample for sample in strays if not sample.is_draft), None):
        text = _("Sample %(code)s is registered, so it cannot be discarded. Reject it instead.")
        raise Refused(text % {"code": registered})
    close(user, strays, Sample.Closure.DISCARDED, reason)
    _update_results(strays)
    return strays


@trail.audited()
def restore_samples(*, user: User, samples: Collection[int], reason: str) -> list[Sample]:
    """Undo a rejection or a discarding, for all of them or none."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    closed = lock(samples)
    require_open(*(sample for sample in closed if sample.merged_into_id))
    if in_work := next((sample for sample in closed if not sample.closed_as), None):
        raise Refused(_("Sample %(code)s is neither rejected nor discarded.") % {"code": in_work})
    reopen(user, closed, reason)
    _update_results(closed)
    return closed


@trail.audited()
def reorder_tests(
    *, user: User, samples: Collection[int], methods: Collection[str] = (), reason: str
) -> list[Order]:
    """Undo the cancelling of these samples' tests: by these methods, or by any."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    if not (orders := list(tests_of(lock(samples), Order.State.CANCELLED, methods))):
        raise Refused(_("These samples have no cancelled tests."))
    revived = Order.objects.filter(pk__in=[order.pk for order in orders])
    revived.update(state=Order.State.WAITING, cancelled_at=None)
    for order in orders:
        after = {"orders": {order.method: order.analytes}}
        trail.record(user, "ordered", order.sample, after=after, reason=reason)
    for method in {order.method for order in orders}:
        update_standing(samples, method)
    return orders


def _update_results(samples: Sequence[Sample]) -> None:
    orders = Order.objects.filter(sample__in=samples).order_by()
    for method in orders.values_list("method", flat=True).distinct():
        update_standing([sample.pk for sample in samples], method)
