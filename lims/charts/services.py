from collections.abc import Collection

from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.charts.models import Baseline, Chart, Kind, Note, Point
from lims.charts.periods import Period, estimate_for, signal_warning
from lims.charts.recording import Change, rework
from lims.core.errors import Refused, require_reason
from lims.lab import catalog
from lims.lab.services import set_rules
from methods import charts
from methods.common.numbers import show
from methods.common.text import Message


@trail.audited()
def annotate(
    *, user: User, chart: Chart, points: Collection[int], text: str, excludes: bool | None = None
) -> None:
    """A note answers the points' signals. It may also take them out of the statistics, or back."""
    user.require(Permission.APPROVE)
    text = require_reason(text)
    chart.instrument.lock()
    rows = list(chart.points.filter(pk__in=points, replaced=False))
    if not rows:
        raise Refused(_("There are no such points on this chart."))
    if excludes is not None and chart.kind in (Kind.ACCURACY, Kind.CUSUM):
        # Both charts show the same controls.
        twins = Point.objects.filter(chart__kind__in=(Kind.ACCURACY, Kind.CUSUM), replaced=False)
        runs, checks = [p.run_id for p in rows], [p.qc_check_id for p in rows]
        rows = list(twins.filter(run__in=runs, qc_check__in=checks))
    Note.objects.bulk_create(Note(point=p, text=text, excludes=excludes, user=user) for p in rows)
    flags = {"noted": True} if excludes is None else {"noted": True, "excluded": excludes}
    Point.objects.filter(pk__in=[point.pk for point in rows]).update(**flags)
    verb = {None: "annotated", True: "excluded", False: "included"}[excludes]
    trail.record(user, verb, chart, after={"points": [point.pk for point in rows]}, reason=text)
    if excludes is not None:
        for own in Chart.objects.filter(pk__in={point.chart_id for point in rows}):
            rework({own: Change()}, min(point.started_at for point in rows))


@trail.audited()
def adopt_indicators(*, user: User, chart: Chart, period: Period, reason: str) -> Message | None:
    """Make the period's estimates the lab's own, where no looser than the standard's.

    Returns a warning if the period has signals; the audit trail keeps that too.
    """
    user.require(Permission.APPROVE)
    bands = estimate_for(chart, period)
    if not any(band.adoptable for band in bands):
        raise Refused(_("No estimate of this period is within the standard's limits."))
    indicators = catalog.method(chart.method).rules.to_json().get("indicators", {})
    old = indicators.get(chart.analyte) or [{} for _band in bands]
    indicators[chart.analyte] = [
        kept | {name: show(value) for name, value in band.adoptable.items()}
        for kept, band in zip(old, bands, strict=True)
    ]
    changes = {"indicators": indicators}
    set_rules(user=user, method=chart.method, changes=changes, reason=require_reason(reason))
    if warning := signal_warning(chart, period):
        after = {"since": period.since, "until": period.until, "signals": warning.values["n"]}
        trail.record(user, "adopted_with_signals", chart, after=after, reason=reason.strip())
    return warning


@trail.audited()
def set_baseline(*, user: User, chart: Chart, label: str, period: Period, reason: str) -> Baseline:
    """Centre a control sample's chart on a base period of its present lot."""
    user.require(Permission.APPROVE)
    points = list(period.points(chart).filter(label=label, excluded=False))
    points = [point for point in points if point.lot == points[-1].lot]
    if chart.kind != Kind.MEAN or len(points) < charts.LEAST_POINTS:
        text = _("A base period needs %(n)s means of one lot of one control sample.")
        raise Refused(text % {"n": charts.LEAST_POINTS})
    base = charts.base_period([[point.value] for point in points])
    method, last = catalog.method(chart.method), points[-1]
    level = last.qc_check.record.assigned if last.qc_check else 0
    definition = method.standard_indicators(method.definition.analyte(chart.analyte), level)
    if not 0 < base.sigma / last.level * 100 <= definition["sigma_intermediate"]:
        raise Refused(_("The period's σ is zero, or looser than the standard allows."))
    baseline = chart.baselines.create(label=label, lot=last.lot, centre=base.mean, sigma=base.sigma)
    after = {"material": label, "centre": base.mean, "sigma": base.sigma, "points": len(points)}
    trail.record(user, "centred", chart, after=after, reason=require_reason(reason))
    return baseline
