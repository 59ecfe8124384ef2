"""Essential oils, behind the engines' common interface."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from methods.common.document import RunDocument
from methods.common.evaluation import Context, Evaluation
from methods.common.findings import Finding
from methods.common.names import fold
from methods.common.outcome import Outcome
from methods.common.text import Name, Translator
from methods.common.thresholds import Thresholds
from methods.curves.windows import Times, Window
from methods.definitions.models import BaseDefinition
from methods.oils.definition import OIL, oil_definition
from methods.oils.engine import evaluate_oil
from methods.oils.profile import OilProfile
from methods.oils.retention import carbons_of
from methods.oils.serialization import IndexJson, factor_json, ladder_json
from methods.oils.validation import KINDS, read_oil_run
from methods.procedure import Procedure
from methods.qc import run_holds
from methods.serialization import Json


@dataclass(frozen=True)
class OilProcedure(Procedure):
    code: str | None = None
    profile: OilProfile | None = None
    kinds = KINDS
    identifies_by_index = True

    @property
    def definition(self) -> BaseDefinition:
        return oil_definition()

    @cached_property
    def analytes(self) -> tuple[str, ...]:
        return tuple(c.id for c in self.profile.components) if self.profile else ()

    @cached_property
    def names(self) -> dict[str, Name]:
        own = {c.id: c.name for c in self.profile.components} if self.profile else {}
        own[OIL] = Name("Масло", "Oil")
        if self.profile and self.profile.reference_aliases and self.reference:
            own.setdefault(self.reference, Name(self.profile.reference_aliases[0], self.reference))
        return own | {s.id: s.name for s in oil_definition().substances if s.id not in own}

    @property
    def rules(self) -> dict[str, Any]:
        return {"code": self.code, "profile": self.profile.to_json()} if self.profile else {}

    @property
    def thresholds(self) -> Thresholds:
        return self.profile.thresholds if self.profile else Thresholds()

    @cached_property
    def _spellings(self) -> dict[str, str]:
        profile = self.profile
        substances = (*oil_definition().substances, *(profile.components if profile else ()))
        spellings = {fold(name): each.id for each in substances for name in each.names}
        if profile and profile.reference:
            own = spellings.get(fold(profile.reference), profile.reference)
            spellings |= {fold(n): own for n in (profile.reference, *profile.reference_aliases)}
        return spellings

    @property
    def reference(self) -> str | None:
        name = self.profile.reference if self.profile else None
        return self.match(name) if name else None

    def unit_of(self, quantity: str) -> Name:
        by_area = self.profile and self.profile.quantitation == "normalization"
        return oil_definition().area_unit if by_area else oil_definition().mass_unit

    def match(self, name: str) -> str | None:
        carbons = carbons_of(name)
        return self._spellings.get(fold(name)) or (f"C{carbons}" if carbons else None)

    def expects(self, name: str) -> bool:
        return True  # an oil holds more than any profile lists

    def windows(self, times: Times) -> dict[str, Window]:
        rate = oil_definition().time_window
        return {name: Window.around(time, rate) for name, time in times.items()}

    def read(self, data: object) -> RunDocument:
        return read_oil_run(data, lambda code: self.profile if code == self.code else None)[0]

    def evaluate(self, run: RunDocument, context: Context | None = None) -> Evaluation:
        return evaluate_oil(run, self.profile, context)

    def holds_within(
        self, evaluation: Evaluation, outcome: Outcome, day: date
    ) -> Iterable[Finding]:
        return run_holds.oil_holds_within(evaluation.checks, outcome, day)

    def to_json(self, evaluation: Evaluation, translator: Translator) -> Json:
        factors = evaluation.calibrations.values()
        return {
            "calibrations": [],
            "response_factors": [factor_json(factor, translator) for factor in factors],
            "ladder": ladder_json(evaluation.ladder, translator) if evaluation.ladder else None,
            "indices": [IndexJson.dump(index, translator) for index in evaluation.indices],
            "polarity": [IndexJson.dump(index, translator) for index in evaluation.polarity],
        }
