"""The numbers of ГОСТ ISO 7359, which hold for every oil."""

from decimal import Decimal
from functools import cache
from typing import Annotated

from pydantic import BeforeValidator

from methods.common.document import Phase
from methods.common.schema import Count, Label, Model, Positive
from methods.common.text import Name
from methods.definitions.catalog import OILS, load_toml, source
from methods.definitions.models import BaseDefinition, Places, Slug

OIL = "oil"  # the sample's key among an injection's masses


def _in_both(name: object) -> object:
    return {"ru": name, "en": name} if isinstance(name, str) else name


AnyName = Annotated[Name, BeforeValidator(_in_both)]  # plain text serves for both languages


class Substance(Model):
    id: Slug
    name: AnyName
    aliases: tuple[Label, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.id, self.name.ru, self.name.en, *self.aliases)


class DeterminationsRule(Model):
    clause: str
    least: Count
    tolerance: Positive


class SubstanceTest(Model):
    clause: str
    substance: Slug
    minimum: Positive


class SeparationTest(Model):
    clause: str
    minimum: Positive
    pairs: dict[Phase, tuple[Slug, Slug]]


class OilDefinition(BaseDefinition):
    mass_unit: Name
    area_unit: Name
    decimals: Places
    time_window: Positive  # percent, around the time at which the run names a peak elsewhere
    unretained: Slug
    determinations: DeterminationsRule
    inertness: SubstanceTest
    plates: SubstanceTest
    separation: SeparationTest
    substances: tuple[Substance, ...]
    has_profiles = True

    @property
    def least(self) -> Decimal:
        """The smallest content that is printed as a number."""
        return Decimal(1).scaleb(-self.decimals)


@cache
def oil_definition() -> OilDefinition:
    return OilDefinition.parse(load_toml(source(OILS) or ""))
