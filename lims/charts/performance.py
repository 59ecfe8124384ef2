"""A period's precision and accuracy beside the standard's, for the QC report and a verification."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Count, Q
from django.utils.translation import gettext_lazy as _

from lims.charts.models import Chart, Kind, Point, procedure_of
from lims.charts.periods import ESTIMATED, Period, observations
from lims.lab.models import Instrument
from methods.charts import LEAST_POINTS
from methods.charts import performance as rules
from methods.charts.performance import Conclusion, Observation, Performance
from methods.common.text import Message, Name
from methods.definitions.lab_rules import Method
from methods.oils import repeatability

CONCLUSIONS = {
    Conclusion.CONFIRMED: _("confirmed"),
    Conclusion.PARTLY: _("confirmed in part"),
    Conclusion.TOO_FEW: _("too few series"),
    Conclusion.NOT_CONFIRMED: _("not confirmed"),
}
_STATEMENTS = {
    Conclusion.CONFIRMED: Message(
        "The lab achieves the method's figures for the analytes and contents in the table."
    ),
    Conclusion.PARTLY: Message(
        "The lab achieves the method's figures only where the table says “confirmed”. For the "
        "rest there are too few series to conclude."
    ),
    Conclusion.TOO_FEW: Message("There are too few series to conclude."),
    Conclusion.NOT_CONFIRMED: Message(
        "The lab does not achieve the method's figures where the table says “not confirmed”."
    ),
}


@dataclass(frozen=True)
class Row:
    analyte: str
    name: Name
    unit: Name
    performance: Performance
    band: Message | None = None  # where the analyte has several

    @property
    def conclusion_name(self) -> str:
        return str(CONCLUSIONS[self.performance.conclusion])


@dataclass(frozen=True)
class Summary:
    rows: tuple[Row, ...]
    conclusion: Conclusion
    statement: Message
    series: int  # the runs that gave points
    remarks: tuple[Message, ...]  # what limits the conclusion
    criteria: tuple[Message, ...]

    @property
    def has_steps(self) -> bool:
        return any(row.performance.steps for row in self.rows)


def summarize(instrument: Instrument, method: str, oil: str, period: Period) -> Summary:
    procedure = procedure_of(method, oil)
    charts = list(Chart.objects.filter(instrument=instrument, method=method, oil=oil))
    found: dict[str, dict[str, list[Observation]]] = defaultdict(dict)
    for chart in (chart for chart in charts if chart.kind in ESTIMATED):
        if points := observations(chart, period):
            found[chart.analyte][chart.kind] = points
    rows, lacking = [], list[Name | Message]()
    for analyte in procedure.analytes or sorted(found):
        name, unit, own = procedure.name_of(analyte), procedure.unit_of(analyte), found[analyte]
        if not own:
            lacking.append(name)
        elif procedure.method is None:
            limit = repeatability.sigma(procedure.profile, analyte)
            rows.append(Row(analyte, name, unit, rules.of_oil(own[Kind.REPEATABILITY], limit)))
        else:
            for band, performance in _by_band(procedure.method, analyte, own):
                if performance:
                    rows.append(Row(analyte, name, unit, performance, band))
                else:
                    lacking.append(Message("%(name)s (%(text)s)", name=name, text=band))
    tally = period.narrow(Point.objects.filter(chart__in=charts, replaced=False)).aggregate(
        series=Count("run", distinct=True),
        signalled=Count("pk", filter=Q(signals__isnull=False)),
        unanswered=Count("pk", filter=Q(signals__isnull=False, noted=False)),
        left_out=Count("pk", filter=Q(excluded=True, chart__kind__in=ESTIMATED)),
    )
    conclusion = rules.conclude(row.performance for row in rows)
    remarks = _remarks(lacking if rows else [], tally)
    criteria = _criteria(procedure.method)
    statement = _STATEMENTS[conclusion]
    return Summary(tuple(rows), conclusion, statement, tally["series"], remarks, criteria)


def _by_band(
    method: Method, analyte_id: str, points: dict[str, list[Observation]]
) -> list[tuple[Message | None, Performance | None]]:
    definition = method.definition
    analyte = definition.analyte(analyte_id)
    bands, found = definition.bands[analyte.bands], []
    inside = defaultdict(list)
    for kind, own in points.items():
        for point in own:
            inside[definition.band_index(analyte, Decimal(str(point.level))), kind].append(point)
    for index, band in enumerate(bands):
        low, unit = bands[index - 1].up_to if index else analyte.range[0], definition.unit()
        label = Message("%(low)s–%(high)s %(unit)s", low=low, high=band.up_to, unit=unit)
        series = [inside[index, kind] for kind in ESTIMATED]
        performance = rules.of_band(method, analyte, band, *series) if any(series) else None
        found.append((label if len(bands) > 1 else None, performance))
    return found


def _remarks(lacking: list[Name | Message], tally: dict[str, int]) -> tuple[Message, ...]:
    remarks = []
    if lacking:
        remarks.append(Message("No data, and so no conclusion, for: %(text)s.", text=lacking))
    if tally["signalled"]:
        remarks.append(
            Message(
                "The charts signalled in this period, so the work may not have been stable. "
                "Points with a signal: %(n)s; unanswered: %(open)s.",
                n=tally["signalled"],
                open=tally["unanswered"],
            )
        )
    if tally["left_out"]:
        text = Message("Points that were excluded and are not counted: %(n)s.", n=tally["left_out"])
        remarks.append(text)
    return tuple(remarks)


def _criteria(method: Method | None) -> tuple[Message, ...]:
    if method is None:
        return (
            Message(
                "The standard gives no intermediate precision or error, so only repeatability is "
                "compared. Its limit is the profile's tolerance divided by the critical range "
                "factor, 3.3 for three determinations. It needs %(n)s points.",
                n=LEAST_POINTS,
            ),
        )
    return (
        Message(
            "The limits are the standard's σr (r / 2.77 unless it prints σr), σR / %(divisor)s "
            "and 0.84·δ. A bias passes if Student's test finds it not significant, or if it is "
            "within the limit shown.",
            divisor=method.rules.charts.intermediate_divisor,
        ),
        Message(
            "Each figure needs %(n)s points. All but repeatability need them from at least "
            "%(days)s days, and Δл needs σRл.",
            n=LEAST_POINTS,
            days=rules.LEAST_DAYS,
        ),
    )
