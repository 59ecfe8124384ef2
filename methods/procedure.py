"""The one interface of the two engines: a method with the lab's rules, as a run applies it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from methods.common.document import Kind, RunDocument
from methods.common.evaluation import Context, Evaluation, InjectionReading
from methods.common.findings import Finding
from methods.common.outcome import Outcome
from methods.common.text import Name, Translator
from methods.common.thresholds import Thresholds
from methods.curves.windows import Times, Window
from methods.definitions.lab_rules import Method
from methods.definitions.models import BaseDefinition
from methods.serialization import Json

if TYPE_CHECKING:
    from methods.oils import Component, OilProfile


class Procedure(ABC):
    kinds: ClassVar[tuple[Kind, ...]]  # of injection that a run may have, the commonest first
    identifies_by_index: ClassVar[bool] = False  # so a file need not name what it measured
    method: Method | None = None  # where there are curves: their limits, for checks and charts
    profile: "OilProfile | None" = None  # where the definition has profiles: the one in use
    code: str | None = None  # that profile's

    @property
    @abstractmethod
    def definition(self) -> BaseDefinition: ...

    @property
    @abstractmethod
    def analytes(self) -> tuple[str, ...]:
        """What can be ordered and has a peak."""

    @property
    @abstractmethod
    def names(self) -> dict[str, Name]:
        """Everything that can be reported, in the order of a protocol."""

    @property
    @abstractmethod
    def rules(self) -> dict[str, Any]:
        """The lab's part of it, as a run stores it."""

    @property
    @abstractmethod
    def thresholds(self) -> Thresholds: ...

    @property
    def requires_checks(self) -> bool:
        """Whether the lab holds results for an overdue control or column test."""
        rules = self.method.rules if self.method else None
        return rules is not None and (rules.require_control or rules.require_column_test)

    @property
    def has_column_test(self) -> bool:
        return self.method is None or self.method.definition.column is not None

    def component(self, analyte: str) -> "Component | None":
        """Its row in the profile, with the range that it is allowed."""
        return self.profile.component(analyte) if self.profile else None

    @abstractmethod
    def unit_of(self, quantity: str) -> Name:
        """For a sample that is not diluted by mass."""

    @abstractmethod
    def match(self, name: str) -> str | None: ...

    @abstractmethod
    def expects(self, name: str) -> bool:
        """Whether a peak of this other substance is no surprise."""

    @abstractmethod
    def windows(self, times: Times) -> dict[str, Window]:
        """Where the peaks with these expected retention times may lie."""

    @abstractmethod
    def read(self, data: object) -> RunDocument:
        """Raises ``Invalid``."""

    @abstractmethod
    def evaluate(self, run: RunDocument, context: Context | None = None) -> Evaluation:
        """``run`` is as ``read`` returns it."""

    @abstractmethod
    def holds_within(
        self, evaluation: Evaluation, outcome: Outcome, day: date
    ) -> Iterable[Finding]:
        """Those that the run's own checks show, with no lab records behind them."""

    @abstractmethod
    def to_json(self, evaluation: Evaluation, translator: Translator) -> Json:
        """Its calibrations, and whatever else only this engine gives."""

    def readings(
        self, run: RunDocument, evaluation: Evaluation
    ) -> Iterator[tuple[int, str, InjectionReading]]:
        """Each injection's own figures, with its position and the analyte."""
        for position, injection in run.numbered(*Kind):
            named = (peak for peak in injection.peaks if not peak.excluded)
            yield from ((position, p.analyte, InjectionReading(p)) for p in named if p.analyte)

    def place_of(self, quantity: str) -> int:
        """In the order of a protocol; one that the method does not name comes last."""
        return self._places.get(quantity, len(self._places))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def name_of(self, analyte: str) -> Name:
        return self.names.get(analyte) or Name(analyte, analyte)

    def source_of(self, quantity: str) -> str:
        return quantity
