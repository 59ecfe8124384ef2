"""An oil's profile: what that oil's own standard adds to the general method."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field

from methods.common import schema
from methods.common.document import MAX_PEAKS, Phase, Quantitation
from methods.common.names import fold
from methods.common.outcome import OutcomeSummary, Status
from methods.common.text import Message
from methods.common.thresholds import Thresholds
from methods.definitions.consistency import id_problems, name_problems, text_problems
from methods.definitions.models import Percent
from methods.oils.definition import OIL, AnyName, Substance

Share = Annotated[schema.NotNegative, Field(le=100)]


class Component(Substance):
    index: Annotated[schema.Positive, Field(ge=100, le=9900)] | None = None  # expected
    minimum: Share | None = None
    maximum: Share | None = None
    tolerance: Percent | None = None  # in place of the profile's, as a trace component needs

    def allows(self, value: Decimal) -> bool | None:
        """Whether a reported value is in the allowed range, ends included. None: there is none."""
        if self.minimum is None and self.maximum is None:
            return None
        return (self.minimum or 0) <= value and (self.maximum is None or value <= self.maximum)

    def admits(self, result: OutcomeSummary) -> bool | None:
        """The same for a result, which may be «менее». None too where that cannot tell."""
        if result.status != Status.BELOW_RANGE or result.printed_bound is None:
            return None if result.value is None else self.allows(result.value)
        if self.minimum and self.minimum >= result.printed_bound:
            return False
        return (self.allows(Decimal()) and self.allows(result.printed_bound)) or None


class Conditions(schema.Model):
    """What section 12 wants a protocol to say of the measurement."""

    equipment: schema.Remark | None = None
    column: schema.Remark | None = None
    injector: schema.Remark | None = None
    detector: schema.Remark | None = None
    carrier_gas: schema.Remark | None = None
    recorder: schema.Remark | None = None


class OilProfile(schema.Model):
    name: AnyName
    components: Annotated[tuple[Component, ...], Field(min_length=1, max_length=MAX_PEAKS)]
    quantitation: Quantitation
    reference: schema.Label | None = None  # the internal standard, or the neighbour peak Y
    reference_aliases: tuple[schema.Label, ...] = ()
    # Where these two are absent, the standard's apply.
    determinations: Annotated[schema.Count, Field(ge=3, le=20)] | None = None
    tolerance: Percent | None = None
    error: Percent | None = None  # the lab's own δ, percent
    index_window: Percent = Decimal(10)  # ± this many index units
    phase: Phase | None = None
    conditions: Conditions = Conditions.model_construct()
    thresholds: Thresholds = Thresholds.model_construct()

    @classmethod
    def parse(cls, data: object) -> Self:
        profile = super().parse(data)
        if problems := list(_problems(profile)):
            raise schema.Invalid(problems)
        return profile

    def component(self, component_id: str) -> Component | None:
        return next((c for c in self.components if c.id == component_id), None)


def _problems(profile: OilProfile) -> Iterator[schema.Problem]:
    components = list(enumerate(profile.components))
    yield from text_problems(profile.model_dump(include={"name", "components"}))
    yield from id_problems((("components", index, "id"), c.id) for index, c in components)
    yield from name_problems(
        (("components", index), c.id, name) for index, c in components for name in set(c.names)
    )
    for index, component in components:
        if OIL in map(fold, component.names):
            yield schema.Problem(("components", index), RESERVED)
        low, high = component.minimum, component.maximum
        if low is not None and high is not None and high < low:
            message = Message("Must be at least %(limit)s.", limit=low)
            yield schema.Problem(("components", index, "maximum"), message)
    own = {fold(name) for _, component in components for name in component.names}
    reference = profile.reference
    if reference is None and profile.quantitation != "normalization":
        yield schema.Problem(("reference",), NO_REFERENCE)
    elif reference and profile.quantitation == "internal_standard" and fold(reference) in own:
        yield schema.Problem(("reference",), OWN_REFERENCE)
    for index, alias in enumerate(profile.reference_aliases):
        if fold(alias) in own:
            yield schema.Problem(("reference_aliases", index), OWN_REFERENCE)


RESERVED = Message("The name “oil” is kept for the sample's mass.")
NO_REFERENCE = Message("Name the internal standard or, for an addition, the neighbour peak.")
OWN_REFERENCE = Message("The reference cannot be one of the components determined against it.")
