"""A method with a calibration curve, behind the engines' common interface."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from methods.common.document import Injection, RunDocument
from methods.common.evaluation import Context, Evaluation, InjectionReading
from methods.common.findings import Finding
from methods.common.names import fold
from methods.common.outcome import Outcome
from methods.common.text import Name, Translator
from methods.common.thresholds import Thresholds
from methods.curves import engine
from methods.curves.readings import readings
from methods.curves.validation import KINDS, read_run
from methods.curves.windows import RunWindows, Times, Window, windows_around
from methods.definitions.lab_rules import Method
from methods.definitions.models import BaseDefinition
from methods.procedure import Procedure
from methods.qc import run_holds
from methods.serialization import Json, curve_json


@dataclass(frozen=True)
class CurveProcedure(Procedure):
    method: Method = field()  # which has no default here
    kinds = KINDS

    @property
    def definition(self) -> BaseDefinition:
        return self.method.definition

    @cached_property
    def analytes(self) -> tuple[str, ...]:
        return self.method.definition.analyte_ids

    @cached_property
    def names(self) -> dict[str, Name]:
        return {key: quantity.name for key, quantity in self.method.definition.quantities.items()}

    @property
    def rules(self) -> dict[str, Any]:
        return self.method.rules.model_dump(mode="json")  # defaults too: they may change

    @property
    def thresholds(self) -> Thresholds:
        return self.method.rules.thresholds

    def unit_of(self, quantity: str) -> Name:
        definition = self.method.definition
        return next((d.unit for d in definition.derived if d.id == quantity), definition.unit())

    def match(self, name: str) -> str | None:
        return self.method.match(name)

    def expects(self, name: str) -> bool:
        return fold(name) in map(fold, self.method.companions)

    def windows(self, times: Times) -> dict[str, Window]:
        return windows_around(self.method, times)

    def windows_in(self, standard: Injection) -> dict[str, Window]:
        """Those that a standard gives by itself: its only peak, for one, needs no name."""
        run = RunDocument.model_construct(injections=(standard,))  # type: ignore[call-arg]
        return RunWindows(run, self.method, {}, {}).at(1)

    def read(self, data: object) -> RunDocument:
        return read_run(data, lambda _id: self.method)[0]

    def evaluate(self, run: RunDocument, context: Context | None = None) -> Evaluation:
        return engine.evaluate(run, self.method, context)

    def holds_within(
        self, evaluation: Evaluation, outcome: Outcome, day: date
    ) -> Iterable[Finding]:
        return run_holds.holds_within(evaluation, self.method, outcome, day)

    def readings(
        self, run: RunDocument, evaluation: Evaluation
    ) -> Iterator[tuple[int, str, InjectionReading]]:
        return readings(run, evaluation)

    def to_json(self, evaluation: Evaluation, translator: Translator) -> Json:
        curves = [curve_json(curve, translator) for curve in evaluation.calibrations.values()]
        return {"calibrations": curves, "indices": []}

    def source_of(self, quantity: str) -> str:
        return self.method.definition.source_of(quantity)
