"""An instrument's log, where it retires curves."""

from datetime import timedelta

from django.db.models import Q

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.calibrations.services import moment_of, retire
from lims.lab import catalog
from lims.supplies.models import Change


@trail.audited()
def log_change(*, user: User, change: Change) -> Change:
    """Write in the instrument's log, and retire the curves of each method that asks for that."""
    user.require(Permission.ANALYSE)
    change.instrument.lock()
    change.user = user
    change.full_clean()
    change.save()
    trail.record(user, "logged", change.instrument, after={"at": change.at, "change": change})
    in_use = Calibration.objects.filter(
        Q(retired_at=None) | Q(retired_at__gt=change.at),
        instrument=change.instrument,
        started_at__lt=change.at,
        replaced=False,
    )
    for method in set(in_use.order_by().values_list("method", flat=True).distinct()):
        rule = catalog.definition(method).changes.get(change.kind)  # type: ignore[call-overload]
        if not (rule and rule.retires_curve):
            continue
        then = moment_of(change.instrument, method, change.at - timedelta(microseconds=1))
        latest = [row.pk for row in Calibration.latest_before(then).values()]
        for row in in_use.filter(pk__in=latest):
            retire(user=user, calibration=row, reason=str(change), at=change.at)
        # The older ones too: a correction that withdraws the latest would bring them back.
        in_use.filter(method=method).update(retired_at=change.at, retired_because=str(change))
    return change
