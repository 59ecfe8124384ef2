"""A period of an analyte's charts, and the lab's own indicators that follow from it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.db.models import QuerySet

from lims.accounts.models import User
from lims.charts.models import Chart, Kind, Point
from lims.lab.models import Instrument, Profile
from methods import charts
from methods.charts.performance import Observation
from methods.common.text import Message
from methods.definitions.lab_rules import Indicators, Method
from methods.definitions.models import Band

USUAL_PERIOD = timedelta(days=92)
ESTIMATED = (Kind.REPEATABILITY, Kind.INTERMEDIATE, Kind.ACCURACY)


def usual_start(chart: Chart) -> date | None:
    """Three months before its last point."""
    last = chart.points.filter(replaced=False).values_list("started_at", flat=True).last()
    return last and Profile.get().day_of(last) - USUAL_PERIOD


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


def observations(chart: Chart, period: Period) -> list[Observation]:
    """The points that estimates are made from."""
    points = period.points(chart).filter(excluded=False)
    if chart.kind == Kind.ACCURACY:  # a dilution's Kк shows no proportional bias
        points = points.exclude(qc_check__kind="dilution_control")
    return list(map(Observation._make, points.values_list("value", "level", "run__day")))


def signal_warning(chart: Chart, period: Period) -> Message | None:
    """For whoever would adopt the period's indicators. An answered signal still happened."""
    own = chart.instrument.charts.filter(method=chart.method, oil=chart.oil, analyte=chart.analyte)
    points = Point.objects.filter(chart__in=own, replaced=False, signals__isnull=False)
    if not (count := period.narrow(points).count()):
        return None
    return Message(
        "Points with a signal on this analyte's charts in this period: %(n)s. Indicators from "
        "unstable work may be wrong; a period without signals is safer.",
        n=count,
    )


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
        standard, adopted = self.standard, self.adopted
        return [
            (symbols[name], standard[name], getattr(adopted, name, None), x, name in self.adoptable)
            for name, x in self.estimate.indicators
        ]


def estimate_for(chart: Chart, period: Period) -> list[BandEstimate]:
    """None for an oil, whose standard has no indicators for a lab's to replace."""
    method = chart.procedure.method
    return estimate(chart.instrument, method, chart.analyte, period) if method else []


def estimate(
    instrument: Instrument, method: Method, analyte_id: str, period: Period
) -> list[BandEstimate]:
    """One for each band of the analyte, since the standard's indicators differ between them."""
    definition = method.definition
    if analyte_id not in definition.analyte_ids:  # a later version has dropped it
        return []
    analyte = definition.analyte(analyte_id)
    own = Chart.objects.filter(instrument=instrument, method=definition.id, analyte=analyte_id)
    values = defaultdict(list)
    for chart in own.filter(kind__in=ESTIMATED):
        for value, level, _day in observations(chart, period):
            values[definition.band_index(analyte, Decimal(str(level))), chart.kind].append(value)
    found = []
    for index, band in enumerate(definition.bands[analyte.bands]):
        result = charts.estimate(*(values[index, kind] for kind in ESTIMATED))
        standard = method.standard_indicators(analyte, band.up_to)
        adoptable = {name: x for name, x in result.indicators if x and x <= standard[name]}
        adopted = method.own_indicators(analyte, band.up_to)
        found.append(BandEstimate(band, result, standard, adopted, adoptable))
    return found
