"""A method as data. The TOML files beside this one are instances of these models."""

import calendar
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from methods.common.bounds import Bounds
from methods.common.numbers import Exact, round_to
from methods.common.schema import BadValue, Count, Label, Model, Positive
from methods.common.text import Message, Name

Basis = Literal["volume", "mass"]
Slug = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]*$", max_length=40)]
Places = Annotated[int, Field(ge=0, le=8)]
Percent = Annotated[Positive, Field(le=100)]
# A repair or a replacement; a new column; a new lot; another composition, not a fresh batch.
ChangeKind = Literal["instrument", "column", "reagent", "mobile_phase"]

# A limit for two results is 2.77 standard deviations (ISO 5725-6, 4.1).
LIMIT_FACTOR = Fraction("2.77")


class Band(Model):
    """Precision and accuracy, in percent, for results up to and including ``up_to``."""

    up_to: Positive
    repeatability: Positive
    reproducibility: Positive
    error: Positive
    sigma_repeatability: Positive | None = None
    sigma_reproducibility: Positive | None = None


class Quantity(Model):
    """Anything that is reported: an analyte, or a value derived from one."""

    id: Slug
    name: Name
    full_name: Name | None = None  # of the quantity, for a protocol: "Mass concentration of …"
    full_name_by_mass: Name | None = None  # where a dilution by mass gives another unit
    range: tuple[Positive, Positive]

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise BadValue(Message("The range must go from the lower limit to the upper."))
        return self


class Analyte(Quantity):
    aliases: tuple[Label, ...] = ()
    bands: Slug  # a key of Definition.bands
    levels: tuple[Positive, ...] = ()  # the nominal standards, for a proposed sequence
    stability_limit: Positive | None = None
    extra_decimal_up_to: Positive | None = None


class Derived(Quantity):
    """A volume fraction: the analyte's mass fraction × sample density / ``density``."""

    source: Slug
    density: Positive
    unit: Name
    clause: str = ""


class CalibrationRule(Model):
    clause: str = ""
    intercept: bool = False
    levels: Annotated[int, Field(ge=2, le=20)]
    injections: Count
    points: Literal["injections", "level_means"]
    criterion: Literal["r_squared", "r"]
    minimum: Annotated[Positive, Field(le=1)]
    area_rsd: Positive | None = None
    valid_months: Count | None = None
    # Weighed standards miss their nominal values. One this close to an end of the range, in
    # percent, stands for that end.
    weighing_tolerance: Positive | None = None

    def too_few_levels(self, n: int) -> Message:
        return Message("Too few levels: %(n)s of the %(needed)s needed.", n=n, needed=self.levels)


class IdentificationRule(Model):
    clause: str = ""
    window: Positive = Decimal("2.5")
    strict: bool = False  # a named peak must lie in the window too
    companions: tuple[Label, ...] = ()  # other compounds that the method expects to see


class QuantitationRule(Model):
    clause: str = ""
    range_clause: str = ""
    range_applies_to: Literal["sample", "solution"]
    decimals: Places = 3
    nearest_standard_clause: str | None = None  # set where the standard offers that option
    largest_dilution: Positive | None = None
    dilute_by: Basis | None = None
    two_steps: bool = False  # a dilution by mass may be followed by one by volume


class ParallelsRule(Model):
    clause: str = ""
    count: Annotated[int, Field(ge=1, le=2)] = 2
    on_failure: Literal["new_pair", "four"] = "new_pair"
    failure_clause: str = ""
    critical_range: Positive | None = None
    critical_range_warning: Positive | None = None

    @model_validator(mode="after")
    def _four_need_a_limit(self) -> Self:
        if self.on_failure == "four" and self.critical_range is None:
            raise BadValue(Message("Judging four parallels needs critical_range."))
        return self


class ReportingRule(Model):
    clause: str = ""
    decimals: Places = 2  # with error_figures, the most that are printed
    error_figures: Annotated[int, Field(ge=1, le=3)] | None = None
    expanded_uncertainty: bool = False
    lab_error_allowed: bool = False
    mass_unit_is_ours: bool = False  # the standard gives no unit for a dilution by mass


class StabilityRule(Model):
    clause: str = ""  # empty where the check is the lab's rule, not the standard's
    limit: Positive | None = None  # absent: half of δ
    half_error_clause: str | None = None  # set where the standard also allows half of δ
    repeats: Annotated[int, Field(ge=0, le=3)] = 1
    retire_when_all_fail: bool = False
    low_up_to: Positive | None = None  # where both ends of the range must be checked
    high_from: Positive | None = None


class AccuracyRule(Model):
    clause: str = ""
    after_new_curve: bool = False
    retires_curve: bool = True
    by_addition_clause: str | None = None  # set where a spike's limit may use the addition
    two_labs_clause: str = ""
    two_labs: Literal["reproducibility", "critical_difference"] = "reproducibility"


class ColumnRule(Model):
    clause: str = ""
    resolution: Positive
    plates: Positive
    plates_for: Slug | None = None  # absent: every analyte
    length: Positive | None = None  # m; where set, plates are counted a metre
    no_foreign_peaks: bool = False
    drift: Positive | None = None  # of the baseline, in percent of the analyte's height
    every_days: Count | None = None


class Units(Model):
    volume: Name
    mass: Name


class RoomRule(Model):
    clause: str = ""
    temperature: Bounds | None = None  # °C
    pressure: Bounds | None = None  # kPa
    humidity: Bounds | None = None  # %
    voltage: Bounds | None = None  # V
    frequency: Bounds | None = None  # Hz


class ChangeRule(Model):
    clause: str = ""
    retires_curve: bool = False
    accuracy_due: bool = False
    column_test_due: bool = False


class Form(Model):
    """A salt or a hydrate in which a substance is weighed."""

    id: Slug
    name: Name
    molar_mass: Positive
    count: Count = 1  # molecules or ions of the substance in a formula unit


class Part(Model):
    """What goes into a solution: a reagent, or an aliquot of the recipe ``solution``."""

    id: Slug
    name: Name | None = None  # absent: the analyte's, or the solution's
    analyte: Slug | None = None
    solution: Slug | None = None
    by: Basis = "mass"  # g or cm³
    amount: Positive | None = None  # of the substance itself, not of its form; absent: as needed
    tolerance: Positive | None = None  # g or cm³
    tolerance_percent: Percent | None = None
    least_purity: Percent | None = None
    molar_mass: Positive | None = None  # of the substance itself
    forms: tuple[Form, ...] = ()

    def factor(self, form: Form | None) -> Fraction:
        """f = n·M / M′: the share of the substance itself in one of its forms."""
        if form is None or self.molar_mass is None:
            return Fraction(1)
        return form.count * Fraction(self.molar_mass) / Fraction(form.molar_mass)

    def amount_for(self, form: Form | None) -> Decimal | None:
        """How much of a form holds the nominal amount, to a tenth of a milligram."""
        if self.amount is None or self.factor(form) == 1:
            return self.amount
        return round_to(Fraction(self.amount) / self.factor(form), 4)


class ShelfLife(Model):
    days: Annotated[int, Field(ge=0, le=999)] | None = None  # 0: made just before use
    months: Count | None = None
    temperature: Bounds | None = None  # °C; absent: in the room

    @model_validator(mode="after")
    def _one_term(self) -> Self:
        if (self.days is None) == (self.months is None):
            raise BadValue(Message("Give either days or months."))
        return self

    def last_day(self, prepared: date) -> date:
        """The last day of use. A month from 31 January ends with February."""
        if self.months is None:
            return prepared + timedelta(days=self.days or 0)
        year, month = divmod(prepared.year * 12 + prepared.month - 1 + self.months, 12)
        return date(year, month + 1, min(prepared.day, calendar.monthrange(year, month + 1)[1]))

    @property
    def text(self) -> Message:
        if self.days == 0:
            return Message("made just before use")
        months, days = self.months, self.days
        term = Message("%(n)s mo", n=months) if months else Message("%(n)s d", n=days)
        if self.temperature is None:
            return Message("%(term)s at room temperature", term=term)
        return Message("%(term)s, kept %(range)s °C", term=term, range=self.temperature.text)


class Recipe(Model):
    id: Slug
    name: Name
    kind: Literal["stock", "calibration", "test", "mobile_phase"]
    clause: str = ""
    by: Basis = "volume"
    total: Positive | None = None  # the flask, cm³, or a mass, g; absent: the sum of the parts
    parts: Annotated[tuple[Part, ...], Field(min_length=1, max_length=60)]
    shelf_life: tuple[ShelfLife, ...] = ()  # one for each way of keeping it
    note: Name | None = None


class BaseDefinition(Model):
    """What every method has, whatever it computes."""

    id: Slug
    version: Count
    standard: Name
    title: Name
    short_title: Name
    full_title: Name | None = None  # as on the standard's cover, for a protocol
    readings: tuple[Name, ...] = ()  # how the product reads what the standard leaves open
    room: RoomRule | None = None
    changes: dict[ChangeKind, ChangeRule] = {}  # a kind that is absent asks for nothing
    # Whether a test and a run name a profile, which then gives the analytes and the conditions.
    has_profiles: ClassVar[bool] = False

    def changes_with(self, effect: str) -> list[str]:
        """The kinds of change whose rule has this flag, such as ``accuracy_due``."""
        return [kind for kind, rule in self.changes.items() if getattr(rule, effect)]


class Definition(BaseDefinition):
    units: Units
    analytes: Annotated[tuple[Analyte, ...], Field(min_length=1, max_length=60)]
    derived: tuple[Derived, ...] = ()
    bands: dict[Slug, Annotated[tuple[Band, ...], Field(min_length=1)]]
    calibration: CalibrationRule
    identification: IdentificationRule = IdentificationRule.model_construct()
    quantitation: QuantitationRule
    parallels: ParallelsRule = ParallelsRule.model_construct()
    reporting: ReportingRule = ReportingRule.model_construct()
    stability: StabilityRule = StabilityRule.model_construct()
    accuracy: AccuracyRule = AccuracyRule.model_construct()
    column: ColumnRule | None = None
    recipes: Annotated[tuple[Recipe, ...], Field(max_length=200)] = ()

    @property
    def analyte_ids(self) -> tuple[str, ...]:
        return tuple(analyte.id for analyte in self.analytes)

    @property
    def quantities(self) -> dict[str, Quantity]:
        return {quantity.id: quantity for quantity in (*self.analytes, *self.derived)}

    def analyte(self, analyte_id: str) -> Analyte:
        return next(analyte for analyte in self.analytes if analyte.id == analyte_id)

    def recipe(self, recipe_id: str | None) -> Recipe | None:
        return next((recipe for recipe in self.recipes if recipe.id == recipe_id), None)

    def source_of(self, quantity_id: str) -> str:
        """The analyte whose peak a reported quantity comes from."""
        return next((d.source for d in self.derived if d.id == quantity_id), quantity_id)

    def unit(self, basis: Basis | None = None) -> Name:
        return self.units.mass if basis == "mass" else self.units.volume

    def full_name(self, quantity_id: str, unit: Name) -> Name:
        """A concentration and a mass fraction are different quantities: the unit tells which."""
        quantity = self.quantities[quantity_id]
        by_mass = unit == self.units.mass != self.units.volume
        return (quantity.full_name_by_mass if by_mass else quantity.full_name) or quantity.name

    def band_index(self, analyte: Analyte, value: Exact) -> int:
        """The band that holds ``value``; outside the range, the nearest."""
        bands = self.bands[analyte.bands]
        return next((i for i, band in enumerate(bands) if value <= band.up_to), len(bands) - 1)

    def band(self, analyte: Analyte, value: Exact) -> Band:
        return self.bands[analyte.bands][self.band_index(analyte, value)]
