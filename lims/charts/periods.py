"""A period of an analyte's charts, and the lab's own indicators that follow from it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import QuerySet

from lims.accounts.models import User
from lims.charts.models import Chart, Kind, Point
from lims.lab.models import Instrument, Profile
from methods import charts
from methods.definition import Band
from methods.rules import Indicators, Method


@dataclass(frozen=True)
class Period:
    """Days in the lab's zone, both ends included."""

    since: date | None = None
    until: date | None = None
    analyst: User | None = None

    def narrow(self, rows: QuerySet, analyst: str = "run__analyst") -> QuerySet:
        """For any rows that copy their run's ``started_at``."""
        if self.since:
            rows = rows.filter(started_at__gte=Profile.get().bounds(self.since)[0])
        if self.until:
            rows = rows.filter(started_at__lt=Profile.get().bounds(self.until)[1])
        return rows.filter(**{analyst: self.analyst}) if self.analyst else rows

    def points(self, chart: Chart) -> QuerySet[Point]:
        return self.narrow(Point.objects.filter(chart=chart, replaced=False))


@dataclass(frozen=True)
class BandEstimate:
    band: Band
    estimate: charts.Estimate
    standard: dict[str, Fraction]
    adopted: Indicators | None
    # Those of the estimated indicators that are no looser than the standard's.
    adoptable: dict[str, Decimal]

    @property
    def lines(self) -> list[tuple[str, Fraction, Decimal | None, Decimal | None, bool]]:
        """For each indicator: its symbol, the standard's, the adopted and the estimated value."""
        symbols = {"sigma_repeatability": "σr", "sigma_intermediate": "σRл", "error": "Δл"}
        return [
            (
                symbols[name],
                self.standard[name],
                getattr(self.adopted, name, None),
                x,
                name in self.adoptable,
            )
            for name, x in self.estimate.indicators
        ]


def estimate(
    instrument: Instrument, method: Method, analyte_id: str, period: Period
) -> list[BandEstimate]:
    """One for each band of the analyte, since the standard's indicators differ between them."""
    definition = method.definition
    if analyte_id not in definition.analyte_ids:  # a later version has dropped it
        return []
    analyte = definition.analyte(analyte_id)
    points = Point.objects.filter(
        chart__instrument=instrument,
        chart__method=definition.id,
        chart__analyte=analyte_id,
        replaced=False,
        excluded=False,
    ).exclude(qc_check__kind="dilution_control")  # its Kк shows no proportional bias
    rows = list(period.narrow(points).values_list("chart__kind", "level", "value"))
    found = []
    for index, band in enumerate(definition.bands[analyte.bands]):
        own = [row for row in rows if definition.band_index(analyte, Decimal(str(row[1]))) == index]
        kinds = (Kind.REPEATABILITY, Kind.INTERMEDIATE, Kind.ACCURACY)
        result = charts.estimate(*([v for k, _, v in own if k == kind] for kind in kinds))
        standard = method.standard_indicators(analyte, band.up_to)
        adoptable = {name: x for name, x in result.indicators if x and x <= standard[name]}
        found.append(
            BandEstimate(
                band, result, standard, method.own_indicators(analyte, band.up_to), adoptable
            )
        )
    return found
