"""Which points a run gives, and to which charts."""

import hashlib
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache

from lims.charts.models import Baseline, Kind, Point
from lims.qc.models import Check, Series
from lims.results.models import Result
from lims.runs.models import Run
from methods.common.numbers import mean, percent, relative_range
from methods.common.outcome import Outcome, Status
from methods.curves.determination import determine
from methods.definitions.lab_rules import Method
from methods.oils import repeatability
from methods.qc.check import CheckKind

Placed = tuple[str, Kind, Point]  # analyte, chart, point


class Plotter:
    def __init__(self, run: Run, method: Method) -> None:
        self.run, self.method = run, method
        self.limits = cache(self._limits)

    def _limits(self, analyte: str) -> str:
        rules = self.method.rules
        settings = (self.run.method_version, rules.indicators.get(analyte), rules.charts.to_json())
        return hashlib.sha256(repr(settings).encode()).hexdigest()[:16]

    def _point(self, analyte: str, **fields: object) -> Point:
        run = self.run
        return Point(run=run, started_at=run.started_at, limits=self.limits(analyte), **fields)

    def _sigma(self, name: str, analyte: str, level: Fraction) -> Fraction:
        return self.method.indicator(name, self.method.definition.analyte(analyte), level)

    def of_results(self, results: Sequence[Result]) -> Iterator[Placed]:
        ids = self.method.definition.analyte_ids
        repeats = {source.run for r in results for source in r.rests_on} - {self.run.pk}
        earlier = Run.objects.in_bulk(repeats)
        for result in (result for result in results if result.analyte in ids):
            is_repeat = all(source.run != self.run.pk for source in result.rests_on)
            own = self._alone(result) if is_repeat or not result.decisive else result.outcome
            if own is None:
                continue
            pair = [own.parallels[index] for index in own.first_pair]
            if pair and pair[1].run == self.run.pk and own.status != Status.BELOW_RANGE:
                values = [parallel.value or Decimal() for parallel in pair]
                yield self._range(result, Kind.REPEATABILITY, values, pair[1].injections[0])
            if is_repeat and result.status == own.status == Status.OK:
                first = earlier[result.rests_on[-1].run]
                if (first.day, first.analyst_id) != (self.run.day, self.run.analyst_id):
                    means = [result.outcome.mean or Fraction(), own.mean or Fraction()]
                    position = own.parallels[0].injections[0]
                    yield self._range(result, Kind.INTERMEDIATE, means, position)

    def _alone(self, result: Result) -> Outcome | None:
        """A finished sample that is measured again: the new parallels, judged by themselves."""
        own = [parallel for parallel in result.outcome.parallels if parallel.run == self.run.pk]
        analyte = self.method.definition.analyte(result.analyte)
        return determine(self.method, analyte, own) if own else None

    def _range(
        self,
        result: Result,
        kind: Kind,
        values: Sequence[Decimal] | Sequence[Fraction],
        position: int,
    ) -> Placed:
        level = mean(values)
        name = "sigma_repeatability" if kind == Kind.REPEATABILITY else "sigma_intermediate"
        point = self._point(
            result.analyte,
            result=result,
            position=position,
            label=result.sample.code,
            level=float(level),
            value=float(percent(abs(Fraction(values[0]) - Fraction(values[1])), level)),
            scale=float(percent(self._sigma(name, result.analyte, level), level)),
        )
        return result.analyte, kind, point

    def of_checks(self, checks: Sequence[Check]) -> Iterator[Placed]:
        controls = [check for check in checks if check.series == Series.ACCURACY and check.counts]
        controls = [check for check in controls if check.record.value is not None]
        baselines = self._baselines() if controls else {}
        for check in controls:
            record, analyte = check.record, check.analyte
            level = record.assigned
            if record.kind == CheckKind.DILUTION_CONTROL and record.found != record.assigned:
                level *= record.value / (record.found - record.assigned)  # back to the undiluted
            common = {
                "qc_check": check,
                "position": record.position,
                "label": record.name,
                "lot": record.lot or "",
                "level": float(level),
            }
            value, scale = (float(percent(x, level)) for x in (record.value, record.limit))
            for kind in (Kind.ACCURACY, Kind.CUSUM):
                yield analyte, kind, self._point(analyte, value=value, scale=scale, **common)
            if record.kind == CheckKind.CONTROL:
                lines = (float(level), float(self._sigma("sigma_intermediate", analyte, level)))
                centre, sigma = baselines.get((analyte, record.name, record.lot or ""), lines)
                figures = {"value": float(record.found), "centre": centre, "scale": sigma}
                yield analyte, Kind.MEAN, self._point(analyte, **figures, **common)

    def _baselines(self) -> dict[tuple[str, str, str], tuple[float, float]]:
        run = self.run
        rows = Baseline.objects.filter(
            chart__instrument=run.instrument_id, chart__method=run.method, since__lte=run.started_at
        )
        values = rows.values_list("chart__analyte", "label", "lot", "centre", "sigma")
        return {row[:3]: row[3:] for row in values}


def of_oil(run: Run, results: Sequence[Result]) -> Iterator[Placed]:
    """The standard has no controls, so an oil has only its repeatability."""
    profile = run.procedure.profile
    charted = repeatability.charted(profile, (result.analyte for result in results))
    for result in (result for result in results if result.analyte in charted):
        if group := repeatability.first_three(result.outcome, run.pk):
            amounts = [parallel.amount or Fraction() for parallel in group]
            sigma = float(repeatability.sigma(profile, result.analyte))
            point = Point(
                run=run,
                started_at=run.started_at,
                limits=f"{sigma:.6g}",
                result=result,
                position=group[-1].injections[0],
                label=result.sample.code,
                level=float(mean(amounts)),
                value=float(relative_range(amounts)),
                scale=sigma,
            )
            yield result.analyte, Kind.REPEATABILITY, point


def moving_ranges(means: Sequence[Point]) -> Iterator[Point]:
    """From each control sample's means to points of intermediate precision."""
    copied = ("run_id", "started_at", "position", "qc_check_id", "label", "lot", "level", "limits")
    last: dict[tuple[str, str], Point] = {}
    for point in (point for point in means if not point.excluded):
        if previous := last.get((point.label, point.lot)):
            yield Point(
                value=abs(point.value - previous.value) / point.level * 100,
                scale=point.scale / point.level * 100,
                **{name: getattr(point, name) for name in copied},
            )
        last[point.label, point.lot] = point
