"""What earlier runs have measured in a sample, and what of it still counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from methods.common.parallels import Parallel
from methods.common.thresholds import Thresholds


class Occasion(NamedTuple):
    instrument: int
    started_at: datetime


@dataclass(frozen=True)
class Repeatability:
    """Repeatability conditions (ISO 5725-1, 3.14): one instrument, within a short time."""

    occasions: Mapping[int | None, Occasion] = field(default_factory=dict)  # by run
    thresholds: Thresholds = field(default_factory=Thresholds.model_construct)

    def covers(self, first: Parallel, later: Parallel) -> bool:
        one, other = self.occasions.get(first.run), self.occasions.get(later.run)
        if one is None or other is None:
            return True
        limit = timedelta(hours=float(self.thresholds.parallel_hours))
        return one.instrument == other.instrument and other.started_at - one.started_at <= limit


@dataclass(frozen=True)
class KnownSample:
    """What the lab's records hold on a sample before this run."""

    analytes: tuple[str, ...] = ()  # those ordered; none means whatever the run measures
    density: Decimal | None = None
    earlier: Mapping[str, Sequence[Parallel]] = field(default_factory=dict)
    # The analytes whose earlier result is held: True where only a new measurement can cure it.
    held: Mapping[str, bool] = field(default_factory=dict)
    # Reported so long ago that the code may now mean another sample.
    is_closed: bool = False

    def before(self, analyte: str, new: int, needed: int) -> list[Parallel]:
        """The earlier parallels, set aside if ``new`` ones replace a result that is held.

        Where a check may still lift the hold, it takes a full set of ``needed`` to replace it.
        """
        earlier = list(self.earlier.get(analyte, ()))
        if analyte in self.held and new >= (1 if self.held[analyte] else needed):
            return [replace(parallel, set_aside=True) for parallel in earlier]
        return earlier
