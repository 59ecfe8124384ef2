"""A method as one run applies it. The two engines look alike from here on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from methods.common.document import RunDocument
from methods.common.names import fold
from methods.common.text import Name
from methods.common.thresholds import Thresholds
from methods.curves.validation import read_run
from methods.definitions.lab_rules import Method
from methods.definitions.models import BaseDefinition
from methods.oils import OilProfile, oil_definition, read_oil_run
from methods.oils.definition import OIL
from methods.oils.retention import carbons_of


class Procedure(ABC):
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
        return False

    @abstractmethod
    def unit_of(self, quantity: str) -> Name:
        """For a sample that is not diluted by mass."""

    @abstractmethod
    def match(self, name: str) -> str | None: ...

    @abstractmethod
    def expects(self, name: str) -> bool:
        """Whether a peak of this other substance is no surprise."""

    @abstractmethod
    def read(self, data: object) -> RunDocument:
        """Raises ``Invalid``."""

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def place_of(self, quantity: str) -> int:
        """In the order of a protocol; one that the method does not name comes last."""
        return self._places.get(quantity, len(self._places))

    def name_of(self, analyte: str) -> Name:
        return self.names.get(analyte) or Name(analyte, analyte)

    def source_of(self, quantity: str) -> str:
        return quantity


@dataclass(frozen=True)
class CurveProcedure(Procedure):
    method: Method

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

    @property
    def requires_checks(self) -> bool:
        return self.method.rules.require_control or self.method.rules.require_column_test

    def unit_of(self, quantity: str) -> Name:
        definition = self.method.definition
        return next((d.unit for d in definition.derived if d.id == quantity), definition.unit())

    def match(self, name: str) -> str | None:
        return self.method.match(name)

    def expects(self, name: str) -> bool:
        return fold(name) in map(fold, self.method.companions)

    def read(self, data: object) -> RunDocument:
        return read_run(data, lambda _id: self.method)[0]

    def source_of(self, quantity: str) -> str:
        return self.method.definition.source_of(quantity)


@dataclass(frozen=True)
class OilProcedure(Procedure):
    code: str | None = None
    profile: OilProfile | None = None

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
        spellings = {
            fold(name): substance.id for substance in substances for name in substance.names
        }
        if profile and profile.reference:
            own = spellings.get(fold(profile.reference), profile.reference)
            spellings |= {
                fold(name): own for name in (profile.reference, *profile.reference_aliases)
            }
        return spellings

    @property
    def reference(self) -> str | None:
        return (
            self.match(self.profile.reference) if self.profile and self.profile.reference else None
        )

    def unit_of(self, quantity: str) -> Name:
        by_area = self.profile and self.profile.quantitation == "normalization"
        return oil_definition().area_unit if by_area else oil_definition().mass_unit

    def match(self, name: str) -> str | None:
        carbons = carbons_of(name)
        return self._spellings.get(fold(name)) or (f"C{carbons}" if carbons else None)

    def expects(self, name: str) -> bool:
        return True  # an oil holds more than any profile lists

    def read(self, data: object) -> RunDocument:
        return read_oil_run(data, lambda code: self.profile if code == self.code else None)[0]
