"""How many of a run's results are in each state, and which of them a filter shows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from lims.results.gates import Gate
from lims.results.models import Result
from lims.results.templatetags.states import state_of

# By their key in ``?state=``: the badge's look, and the word.
_STATES = {
    "pending": ("open", _("to verify")),
    "held": ("bad", _("held")),
    "unfinished": ("warn", _("unfinished")),
    "returned": ("warn", _("returned")),
    "verified": ("good", _("verified")),
    "unused": ("idle", _("not used")),
}


class Count(NamedTuple):
    key: str
    look: str
    label: Any
    number: int


class Tally:
    """Each result is in exactly one state."""

    def __init__(self, rows: Sequence[Result], gates: Mapping[int, Gate]) -> None:
        self.by_state: dict[str, list[Result]] = {key: [] for key in _STATES}
        for row in rows:
            self.by_state[_key(row, gates[row.pk])].append(row)
        self.total = len(rows)
        self.finished = sum(row.standing and row.finished for row in rows)

    @property
    def counts(self) -> list[Count]:
        return [Count(key, *_STATES[key], len(own)) for key, own in self.by_state.items() if own]


def _key(row: Result, gate: Gate) -> str:
    if not row.standing:
        return "unused"
    if not row.finished:
        return "unfinished"
    state = state_of(row, gate)
    return "verified" if state == "reported" else state
