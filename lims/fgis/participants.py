"""Which records the people and equipment on an issued protocol are.

The snapshot has them only as text, and the portal wants ids. So the records behind its results are
found, named as they were on the day of issue, and held against that text.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import TypeVar

from django.db.models import Model, Subquery

from lims.accounts.models import User
from lims.audit.models import Entry, kind_of
from lims.audit.selectors import history
from lims.lab.models import Instrument
from lims.protocols.models import Protocol
from lims.qc.holds import SourceFindings
from lims.qc.operators import operators_of
from lims.supplies.models import Equipment

M = TypeVar("M", bound=Model)
_NAMING = ("full_name", "username", "position", "code", "name", "serial")


@dataclass
class Participants:
    testers: list[User] = field(default_factory=list)
    instruments: list[Instrument] = field(default_factory=list)
    equipment: list[Equipment] = field(default_factory=list)
    # What the protocol prints and the records no longer bear out.
    unmatched_people: list[str] = field(default_factory=list)
    unmatched_equipment: list[str] = field(default_factory=list)


def participants(
    protocol: Protocol, sources: Collection[SourceFindings], facts: Sequence[dict[str, str]]
) -> Participants:
    """``facts`` are the printed ones of each of its tests, by name."""
    runs = [source.conditions.run for source in sources]
    # Both, since the profile's switch decided which of them was printed.
    operators = [each.user for own in operators_of(runs).values() for each in own]
    users = _as_issued(protocol, [*operators, *(run.analyst for run in runs)])
    instruments = _as_issued(protocol, (run.instrument for run in runs))
    ties = [tie for x in sources for tie in (*x.conditions.equipment, *x.origin.solution_equipment)]
    equipment = _as_issued(protocol, (tie.equipment for tie in ties))

    found = Participants(instruments=instruments)
    for text in dict.fromkeys(test["analysts"] for test in facts):
        named, rest = _people_in(text, users)
        found.testers += [user for user in named if user not in found.testers]
        found.unmatched_people += [rest] if rest else []
    text = "; ".join(dict.fromkeys(test["equipment"] for test in facts))
    parts = text.split("; ")
    tails = ["; ".join(parts[n:]) for n in range(len(parts))]  # a name may have "; " in it
    if not all(any(_names(t, x.name or x.code, x.serial) for t in tails) for x in instruments):
        found.unmatched_equipment.append(text)
    lines = (line for test in facts for line in test.get("other_equipment", "").splitlines())
    for line in dict.fromkeys(lines):
        own = [each for each in equipment if _names(line, each.name, each.serial)]
        # "Pipette" also begins the line of "Pipette, 1 cm³".
        longest = max((len(str(each)) for each in own), default=0)
        found.equipment += [x for x in own if len(str(x)) == longest and x not in found.equipment]
        found.unmatched_equipment += [] if own else [line]
    return found


def _people_in(text: str, users: Iterable[User]) -> tuple[list[User], str]:
    """Those whom it lists, and what is left of it without them."""
    named, whole = [], f", {text}, "
    rest = whole
    for user in users:
        # Version 0.1.0 printed no positions.
        forms = (f", {user} ({user.position}), ", f", {user}, ")
        if form := next((each for each in forms if each in whole), None):
            named.append(user)
            rest = rest.replace(form, ", ")
    return named, rest.strip(", ")


def _names(text: str, name: str, serial: str) -> bool:
    """Whether it begins "name, serial № serial", in any language."""
    number = rf", [^,]* {re.escape(serial)}" if serial else ""
    return bool(re.match(rf"{re.escape(name)}{number}(, |; |$)", text))


def _as_issued(protocol: Protocol, records: Iterable[M]) -> list[M]:
    """Copies of them, each once, with later changes of their names undone by the audit trail."""
    copies = {record.pk: copy(record) for record in records}
    if not copies:
        return []
    issue = history(protocol).filter(action="protocol.issued").values("pk")[:1]
    kind = kind_of(next(iter(copies.values())))
    later = Entry.objects.filter(subject_type=kind, subject_id__in=copies, pk__gt=Subquery(issue))
    undone = defaultdict[int, dict[str, str]](dict)
    changes = later.filter(action=f"{kind}.changed").order_by("-pk")
    for pk, before in changes.values_list("subject_id", "before"):
        undone[pk] |= {name: before[name] for name in _NAMING if name in before}
    for pk, names in undone.items():
        vars(copies[pk]).update(names)
    return [copies[pk] for pk in sorted(copies)]
