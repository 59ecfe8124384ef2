"""Instruments' certificates, logs and rooms, as they stand today."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db.models import QuerySet

from lims.core.queries import last_of_each
from lims.lab import catalog
from lims.lab.models import Profile
from lims.runs.models import Run
from lims.supplies.models import Change
from lims.supplies.selectors import certificates_of, room_logs_on
from methods.common.text import Message
from methods.procedure import Procedure
from methods.qc import room

_NOTICE = timedelta(days=30)


def _last_changes(instruments: set[int]) -> QuerySet[Change]:
    """One of each kind, the newest first."""
    last = last_of_each(Change.objects.all(), ("instrument_id", "kind"), ("at", "id"))
    return last.filter(instrument__in=instruments).select_related("solution")


class EquipmentStatus:
    def __init__(self, instruments: set[int]) -> None:
        self.lab, self.changes = Profile.get(), list(_last_changes(instruments))
        columns = {change.column_id for change in self.changes if change.column_id}
        self.certificates = certificates_of(instruments, columns)
        self.rooms = {log.room: log for log in room_logs_on({self.lab.today})}

    def _last(self, now: Run, *kinds: str) -> Change | None:
        own = (c for c in self.changes if c.instrument_id == now.instrument_id)
        return next((change for change in own if change.kind in kinds), None)

    def changed_since(self, now: Run, moment: datetime, effect: str) -> date | None:
        """The day of the last change that has this effect under the method, if it is later."""
        rules = catalog.definition(now.method).changes
        change = self._last(now, *(kind for kind, rule in rules.items() if getattr(rule, effect)))
        return self.lab.day_of(change.at) if change and change.at > moment else None

    def faults(self, now: Run, procedure: Procedure) -> Iterator[tuple[Message, bool]]:
        """Each with whether it will hold results."""
        own = [c for c in self.certificates if c.instrument_id == now.instrument_id]
        if not any(certificate.covers(now.day) for certificate in own):
            if own or self.lab.require_certificate:
                yield Message("The instrument has no valid certificate."), True
        elif (end := own[0].valid_until) - now.day <= _NOTICE:
            yield Message("The certificate ends on %(day)s.", day=end), False

        fitted = self._last(now, Change.Kind.COLUMN)
        own = [c for c in self.certificates if fitted and c.column_id == fitted.column_id]
        if own and not any(certificate.covers(now.day) for certificate in own):
            yield Message("The column has no valid certificate."), True

        poured = self._last(now, Change.Kind.FRESH_PHASE, Change.Kind.MOBILE_PHASE)
        phase = poured.solution if poured else None
        if phase and phase.method == now.method and phase.discarded_because:
            yield Message("The mobile phase %(code)s was discarded.", code=phase.code), True
        elif phase and phase.method == now.method and phase.expires_on < now.day:
            yield Message("The mobile phase %(code)s has expired.", code=phase.code), True

        rule, today = procedure.definition.room, self.rooms.get(now.room)
        if today:
            yield from ((breach, True) for breach in room.breaches(rule, today.readings))
        if self.lab.require_room and not (today and today.covers(rule)):
            yield Message("Today's room conditions are not recorded."), True
