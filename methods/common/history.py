"""What earlier runs have measured in a sample, and what of it still counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from methods.common.findings import NOT_LOOKED_FOR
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

    def continued(self, series: list[Parallel], run: list[Parallel]) -> list[Parallel]:
        """The series with a later run's parallels, or those alone if the conditions differ."""
        first = self.occasions.get(series[0].run) if series else None
        if first and (later := self.occasions.get(run[0].run)):
            limit = timedelta(hours=float(self.thresholds.parallel_hours))
            if first.instrument != later.instrument or later.started_at - first.started_at > limit:
                return run
        return [*series, *run]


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

    def parallels(
        self, analyte: str, new: list[Parallel], needed: int
    ) -> tuple[list[Parallel], list[Parallel]]:
        """The new parallels that count, and the earlier ones.

        New parallels replace a held result: one is enough if nothing else can cure the hold;
        otherwise it takes a full set of ``needed``.
        """
        earlier = list(self.earlier.get(analyte, ()))
        looked_for = [parallel for parallel in new if NOT_LOOKED_FOR not in parallel.findings]
        new = looked_for if looked_for or earlier else new
        if analyte in self.held and len(new) >= (1 if self.held[analyte] else needed):
            earlier = [replace(parallel, set_aside=True) for parallel in earlier]
        return new, earlier
