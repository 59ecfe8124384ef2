"""Which equipment served a run, a solution or a room reading. It follows from dated uses."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from lims.supplies.models import Certificate, Equipment, EquipmentUse, Purpose, RoomLog, Solution


@dataclass(frozen=True)
class Tie:
    equipment: Equipment
    purpose: Purpose
    day: date  # of the run or the reading, or on which the solution was made
    solution: Solution | None = None

    @property
    def certificate(self) -> Certificate | None:
        """The one that was valid on that day."""
        return self.equipment.certificate_on(self.day)

    @property
    def is_expired(self) -> bool:
        """It has certificates, but none for that day."""
        return bool(self.equipment.certificates.all()) and not self.certificate

    @property
    def is_unrecorded(self) -> bool:
        return self.equipment.needs_certificate and not self.equipment.certificates.all()


def listed(ties: Iterable[Tie]) -> list[Tie]:
    """For a reader: an item comes once with each certificate that it had."""
    return list({(tie.equipment, tie.certificate): tie for tie in ties}.values())


class Ties:
    """Reads the lab's equipment once, and answers for any number of records."""

    def __init__(self, uses: Collection[EquipmentUse]) -> None:
        self.uses = uses

    @classmethod
    def load(cls) -> "Ties":
        uses = EquipmentUse.objects.select_related("equipment").order_by("equipment", "pk")
        return cls(list(uses.prefetch_related("equipment__certificates")))

    def serving(
        self, purpose: Purpose, day: date, method: str | None = None, room: str | None = None
    ) -> list[Tie]:
        used = (use.equipment for use in self.uses if use.serves(purpose, day, method, room))
        return [Tie(equipment, purpose, day) for equipment in dict.fromkeys(used)]

    def of_room(self, log: RoomLog, method: str | None = None) -> list[Tie]:
        return self.serving(Purpose.ROOM, log.day, method, log.room)

    def of_solution(self, solution: Solution) -> list[Tie]:
        own = self.serving(Purpose.SOLUTIONS, solution.prepared_on, solution.method)
        return [Tie(tie.equipment, tie.purpose, tie.day, solution) for tie in own]

    def of_chains(self, solutions: Collection[Solution]) -> dict[int, list[Tie]]:
        """By solution id: what made it and all that it was made from."""
        if not any(Purpose.SOLUTIONS in use.purposes for use in self.uses):
            return {}
        links, parents = Solution.parents.through.objects.order_by("pk"), defaultdict(list)
        seen = latest = {solution.pk for solution in solutions}
        while latest:
            rows = list(links.filter(from_solution__in=latest).select_related("to_solution"))
            for row in rows:
                parents[row.from_solution_id].append(row.to_solution)
            latest = {row.to_solution_id for row in rows} - seen
            seen = seen | latest

        def chain(solution: Solution) -> Iterator[Tie]:
            yield from self.of_solution(solution)
            for parent in parents[solution.pk]:
                yield from chain(parent)

        return {solution.pk: list(dict.fromkeys(chain(solution))) for solution in solutions}
