"""A lab's own settings for a method, and the limits in force once they are applied."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated

from pydantic import Field

from methods.common.names import fold
from methods.common.numbers import Exact, share
from methods.common.schema import Count, Invalid, Label, Model, Positive, Problem
from methods.common.text import Message
from methods.common.thresholds import Thresholds
from methods.definitions.models import LIMIT_FACTOR, Analyte, Definition

# Internal control works at P = 0.90, the standards' δ at 0.95 (РМГ 76).
INTERNAL_FACTOR = Fraction("0.84")


class Limits(Model):
    """Limits tighter than the standard's. Where it has bands, each caps every band."""

    correlation: Annotated[Positive, Field(le=1)] | None = None
    area_rsd: Positive | None = None
    window: Positive | None = None
    repeatability: Positive | None = None
    critical_range: Positive | None = None
    reproducibility: Positive | None = None
    stability: Positive | None = None
    level: Positive | None = None  # how far off a calibration level may read back
    resolution: Positive | None = None
    plates: Positive | None = None


class Indicators(Model):
    """What a lab has established from its own data, in percent, for one band."""

    sigma_repeatability: Positive | None = None
    sigma_intermediate: Positive | None = None
    error: Positive | None = None


class ChartRules(Model):
    """Constants that come from guidance, not from the methods, so a lab may set its own."""

    intermediate_divisor: Annotated[Positive, Field(ge=1)] = Decimal("1.2")
    cusum_reference: Positive = Decimal("0.5")
    cusum_interval: Positive = Decimal("4.79")
    run_length: Annotated[int, Field(ge=3, le=20)] = 9
    trend_length: Annotated[int, Field(ge=3, le=20)] = 6
    spread_length: Annotated[int, Field(ge=3, le=20)] = 8


class LabRules(Model):
    aliases: dict[Label, tuple[Label, ...]] = {}
    limits: Limits = Limits.model_construct()
    stability_by_error: bool = False
    nearest_standard: bool = False
    spike_by_addition: bool = False
    reference_peak: Label | None = None  # identity then goes by relative retention
    require_control: bool = False  # on each new curve
    require_column_test: bool = False  # whenever one is due
    thresholds: Thresholds = Thresholds.model_construct()
    accuracy_every_days: Count = 30
    column_every_days: Count | None = None
    indicators: dict[Label, tuple[Indicators, ...]] = {}  # by analyte, one a band
    charts: ChartRules = ChartRules.model_construct()


_LARGER_IS_TIGHTER = {"correlation", "resolution", "plates"}


@dataclass(frozen=True)
class Method:
    """A definition as one lab applies it."""

    definition: Definition
    rules: LabRules = field(default_factory=LabRules.model_construct)

    @cached_property
    def _names(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for analyte in self.definition.analytes:
            own = self.rules.aliases.get(analyte.id, ())
            for name in (analyte.id, analyte.name.ru, analyte.name.en, *analyte.aliases, *own):
                names.setdefault(fold(name), analyte.id)
        return names

    def match(self, name: str) -> str | None:
        """The analyte that a name means: by id, Russian or English name, or alias."""
        return name if name in self.definition.analyte_ids else self._names.get(fold(name))

    @cached_property
    def window(self) -> Decimal:
        return self.limit("window", self.definition.identification.window)

    @property
    def companions(self) -> tuple[str, ...]:
        """Other substances whose peaks are expected."""
        own = (self.rules.reference_peak,) if self.rules.reference_peak else ()
        return (*self.definition.identification.companions, *own)

    @property
    def column_every_days(self) -> int | None:
        column = self.definition.column
        return self.rules.column_every_days or (column.every_days if column else None)

    def level_limit(self, analyte: Analyte, assigned: Exact) -> Decimal:
        """How far off a calibration level may read back: δ, or the lab's own limit."""
        return self.limit("level", self.definition.band(analyte, assigned).error)

    def limit(self, name: str, standard: Decimal) -> Decimal:
        """The tighter of the standard's limit and the lab's."""
        own: Decimal | None = getattr(self.rules.limits, name)
        if own is None:
            return standard
        return max(own, standard) if name in _LARGER_IS_TIGHTER else min(own, standard)

    def standard_stability_limit(self, analyte: Analyte, assigned: Exact) -> Decimal:
        """K: the fixed limit (``stability.clause``), or 0.5 δ (as in ГОСТ 32771, А.1)."""
        fixed = analyte.stability_limit or self.definition.stability.limit
        if fixed and not self.rules.stability_by_error:
            return fixed
        return self.definition.band(analyte, assigned).error / 2

    def stability_limit(self, analyte: Analyte, assigned: Exact) -> Decimal:
        return self.limit("stability", self.standard_stability_limit(analyte, assigned))

    def own_indicators(self, analyte: Analyte, value: Exact) -> Indicators | None:
        bands = self.rules.indicators.get(analyte.id)
        return bands[self.definition.band_index(analyte, value)] if bands else None

    def standard_indicators(self, analyte: Analyte, value: Exact) -> dict[str, Fraction]:
        """σ = limit / 2.77 unless printed (ISO 5725-6, 4.1); σRл = σR / 1.2; Δл = 0.84·δ; in %."""
        band = self.definition.band(analyte, value)

        def sigma(printed: Decimal | None, limit: Decimal) -> Fraction:
            return Fraction(printed) if printed else Fraction(limit) / LIMIT_FACTOR

        divisor = Fraction(self.rules.charts.intermediate_divisor)
        return {
            "sigma_repeatability": sigma(band.sigma_repeatability, band.repeatability),
            "sigma_intermediate": sigma(band.sigma_reproducibility, band.reproducibility) / divisor,
            "error": INTERNAL_FACTOR * Fraction(band.error),
        }

    def indicator(self, name: str, analyte: Analyte, value: Exact) -> Fraction:
        """σr, σRл or Δл at ``value``, in its unit: the lab's own if established."""
        own = getattr(self.own_indicators(analyte, value), name, None)
        return share(own or self.standard_indicators(analyte, value)[name], value)

    def standard_limits(self) -> dict[str, Decimal]:
        """The loosest value of each limit that this method has."""
        definition = self.definition
        bands = [band for table in definition.bands.values() for band in table]
        stability = (self.standard_stability_limit(a, a.range[0]) for a in definition.analytes)
        limits = {
            "correlation": definition.calibration.minimum,
            "area_rsd": definition.calibration.area_rsd,
            "window": definition.identification.window,
            "repeatability": max(band.repeatability for band in bands),
            "critical_range": definition.parallels.critical_range,
            "reproducibility": max(band.reproducibility for band in bands),
            "stability": max(stability),
            "level": max(band.error for band in bands),
            "resolution": definition.column and definition.column.resolution,
            "plates": definition.column and definition.column.plates,
        }
        return {name: value for name, value in limits.items() if isinstance(value, Decimal)}


def lab_limit_note(applied: Decimal, standard: Decimal) -> tuple[Message, ...]:
    """Names the lab's limit wherever it, not the standard's, decided."""
    note = Message(
        "The lab's limit of %(applied)s applies in place of the standard's %(standard)s.",
        applied=applied,
        standard=standard,
    )
    return () if applied == standard else (note,)


def parse_rules(definition: Definition, data: object) -> LabRules:
    rules = LabRules.parse(data)
    method = Method(definition, rules)
    problems = [*_limit_problems(method), *_alias_problems(method), *_indicator_problems(method)]
    if problems:
        raise Invalid(problems)
    return rules


def _limit_problems(method: Method) -> Iterator[Problem]:
    definition, rules = method.definition, method.rules
    unavailable = Message("This method has no such setting.")
    standard = method.standard_limits()
    for name, own in rules.limits:
        if own is not None and name not in standard:
            yield Problem(("limits", name), unavailable)
        elif own is not None and method.limit(name, standard[name]) != own:
            yield Problem(("limits", name), _looser(standard[name]))
    if rules.nearest_standard and definition.quantitation.nearest_standard_clause is None:
        yield Problem(("nearest_standard",), unavailable)
    if rules.stability_by_error and definition.stability.half_error_clause is None:
        yield Problem(("stability_by_error",), unavailable)
    if rules.spike_by_addition and definition.accuracy.by_addition_clause is None:
        yield Problem(("spike_by_addition",), unavailable)
    if rules.reference_peak and not definition.identification.strict:
        yield Problem(("reference_peak",), unavailable)
    elif rules.reference_peak and method.match(rules.reference_peak):
        yield Problem(("reference_peak",), Message("This is one of the method's analytes."))
    if rules.require_column_test and definition.column is None:
        yield Problem(("require_column_test",), unavailable)
    days = definition.column.every_days if definition.column else None
    if days and (rules.column_every_days or 0) > days:
        yield Problem(("column_every_days",), _looser(days))


def _looser(standard: Exact) -> Message:
    return Message("A limit may be tightened, not loosened past %(limit)s.", limit=standard)


def _alias_problems(method: Method) -> Iterator[Problem]:
    taken = dict(Method(method.definition)._names)
    for analyte, aliases in method.rules.aliases.items():
        if analyte not in method.definition.analyte_ids:
            yield Problem(("aliases", analyte), Message("The method has no such analyte."))
            continue
        for alias in aliases:
            if not fold(alias) or taken.setdefault(fold(alias), analyte) != analyte:
                message = Message("“%(name)s” cannot tell this analyte from others.", name=alias)
                yield Problem(("aliases", analyte), message)


def _indicator_problems(method: Method) -> Iterator[Problem]:
    definition = method.definition
    for analyte_id, own in method.rules.indicators.items():
        path = ("indicators", analyte_id)
        if analyte_id not in definition.analyte_ids:
            yield Problem(path, Message("The method has no such analyte."))
            continue
        analyte = definition.analyte(analyte_id)
        bands = definition.bands[analyte.bands]
        if len(own) != len(bands):
            yield Problem(path, Message("Give one entry for each of %(n)s bands.", n=len(bands)))
            continue
        for index, (band, indicators) in enumerate(zip(bands, own, strict=True)):
            standard = method.standard_indicators(analyte, band.up_to)
            for name, value in indicators:
                if value is not None and value > standard[name]:
                    yield Problem((*path, index, name), _looser(standard[name]))
