from collections.abc import Callable
from typing import NamedTuple

from django.urls import reverse
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.calibrations.models import Calibration
from lims.core.i18n import translate
from lims.drawing.plot import AMBER, BLUE, INK, MUTED, Plot, Scale
from methods.curves.calibration import Curve
from methods.definitions.lab_rules import Method


class Frame(NamedTuple):
    """In the picture's units. The heights are those of the two plots."""

    width: int
    curve: int
    residuals: int


FULL, SMALL = Frame(720, 249, 100), Frame(470, 110, 60)


def calibration(row: Calibration) -> SafeString | None:
    curve, method = row.curve, row.run.procedure.method
    if not (curve and method):
        return None
    return curve_plot(
        curve, method, lambda position: reverse("injection", args=[row.run_id, position])
    )


def curve_plot(
    curve: Curve, method: Method, link: Callable[[int], str], frame: Frame = FULL
) -> SafeString | None:
    """The curve, and under it each injection's residual in percent. ``link`` takes a position."""
    if not curve.levels:
        return None
    points = [
        (float(level.assigned), float(area), position)
        for level in curve.levels
        for area, position in zip(level.areas, level.injections, strict=True)
    ]
    fitted = curve.line if curve.line and curve.line.slope > 0 else None
    upper = 26 + frame.curve
    lower = upper + (53 if frame == FULL else 44) + frame.residuals
    plot = Plot(_("Calibration curve"), (lower if fitted else upper) + 42, frame.width)
    x = Scale.around([0, *(point[0] for point in points)], 70, frame.width - 15)
    y = Scale.around([0, *(point[1] for point in points)], upper, 26)
    unit = translate(method.definition.unit())
    plot.y_axis(
        x,
        y,
        ", ".join(filter(None, (_("Peak area"), curve.area_unit))),
        most=6 if frame == FULL else 4,
    )
    plot.x_axis(x, y, "" if fitted else unit)
    links = {p: link(p) for _amount, _area, p in points}
    if fitted:
        slope, intercept = float(fitted.slope), float(fitted.intercept)
        ends = (max(0, -intercept / slope), min(points[-1][0], (y.high - intercept) / slope))
        plot.line([(x(c), y(slope * c + intercept)) for c in ends], INK, 1.2)
        off = [((area - intercept) / slope / amount - 1) * 100 for amount, area, _p in points]
        analyte = method.definition.analyte(curve.analyte)
        limits = {
            float(v.assigned): float(method.stability_limit(analyte, v.assigned))
            for v in curve.levels
        }
        reach = max(*map(abs, off), *limits.values()) * 1.2
        below = Scale(-reach, reach, lower, lower - frame.residuals)
        plot.y_axis(x, below, _("Residual, %"), most=4)
        plot.x_axis(x, below, ", ".join((_("Assigned value"), unit)))
        plot.line([(x.start, below(0)), (x.end, below(0))], MUTED)
        for sign in (1, -1):
            bound = [(x(c), below(sign * limit)) for c, limit in limits.items()]
            plot.line(bound, AMBER, dash="5 4")
        for (amount, _area, position), residual in zip(points, off, strict=True):
            far = abs(residual) > limits[amount]
            tip = f"№ {position}: {plot.digits(residual, 3)} %"
            at = (x(amount), below(residual))
            plot.mark(at, AMBER if far else BLUE, tip, links[position], "triangle" if far else "")
    for amount, area, position in points:
        tip = f"№ {position}: {plot.digits(amount, 7)}; {plot.digits(area, 8)}"
        plot.mark((x(amount), y(area)), BLUE, tip, links[position])
    return plot.svg()
