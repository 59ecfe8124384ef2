from collections.abc import Sequence
from decimal import Decimal

from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.core.i18n import get_translator, translate
from lims.drawing.plot import GREEN, GRID, INK, RED, Plot, Scale
from methods.oils import Component

_ROW = 22
_ROWS = 30


def oil_profile(found: Sequence[tuple[Component, Decimal]]) -> list[SafeString]:
    """Each component against its allowed range, in pictures that each fit on a page."""
    limited = [(c, value) for c, value in found if c.allows(value) is not None]
    return [_picture(limited[start : start + _ROWS]) for start in range(0, len(limited), _ROWS)]


def _picture(limited: Sequence[tuple[Component, Decimal]]) -> SafeString:
    """Each row has a scale of its own, so that a trace shows as well as a main component."""
    plot = Plot(_("Profile of the oil"), len(limited) * _ROW + 8, width=720)
    number = get_translator().number
    for row, (component, value) in enumerate(limited):
        y = row * _ROW + 15
        low = float(component.minimum or 0)
        maximum = component.maximum
        high = max(float(value), low * 2, 1) if maximum is None else float(maximum)
        span = high - low or high or 1
        x = Scale(low - span * 0.6, high + span * 0.6, 210, 640)
        plot.text(0, y + 4, translate(component.name)[:32], colour=INK)
        plot.line([(x.start, y), (x.end, y)], GRID, 2)
        right = x(high) if maximum is not None else x.end
        plot.area([(x(low), y - 6), (right, y - 6), (right, y + 6), (x(low), y + 6)], GREEN, 0.2)
        if component.minimum is not None:
            plot.text(x(low) - 9, y - 3, number(component.minimum), "end")
        if maximum is not None:
            plot.text(x(high) + 9, y - 3, number(maximum))
        colour, shape = (GREEN, "") if component.allows(value) else (RED, "diamond")
        at = (x(min(max(float(value), x.low), x.high)), y)
        plot.mark(at, colour, number(value), shape=shape, size=4.5)
        plot.text(716, y + 4, number(value), "end", INK if component.allows(value) else RED)
    return plot.svg()
