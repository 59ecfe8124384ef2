"""Axes and marks. Styles are attributes, which both a strict page and the PDF renderer accept."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape

from django.utils.safestring import SafeString, mark_safe

from lims.core.i18n import get_translator
from methods.common.text import Translator

INK, MUTED, GRID = "#1c2530", "#5b6775", "#e3e7ec"
BLUE, GREEN, AMBER, RED = "#155e9e", "#1b7a43", "#a15c00", "#b3261e"
WIDTH = 960
_SHAPES = {
    "diamond": "l6 6 -6 6 -6 -6z",
    "triangle": "l6 11 -12 0z",
    "cross": "m-4 2l8 8m0 -8l-8 8",
}
Point = tuple[float, float]


def digits(value: float, figures: int = 4, translator: Translator | None = None) -> str:
    text = f"{value:.{figures}g}"
    if "e" in text and 1e-6 <= abs(value) < 1e10:
        text = f"{float(text):.10f}".rstrip("0").rstrip(".")
    return (translator or get_translator()).digits(text).replace("-", "−")


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float  # where ``low`` is drawn
    end: float

    @classmethod
    def around(
        cls, values: Iterable[float], start: float, end: float, pad: float = 0.06
    ) -> "Scale":
        low, high = min(values := list(values)), max(values)
        margin = (high - low) * pad if high > low else abs(high) * 0.1 or 1
        return cls(low - margin if low else 0, high + margin, start, end)

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, most: int) -> list[float]:
        rough = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * m for m in (1, 2, 5, 10) if power * m >= rough)
        first, last = math.ceil(self.low / step), math.floor(self.high / step + 1e-9)
        return [step * n for n in range(first, last + 1)]


class Plot:
    def __init__(self, title: str, height: float, width: float = WIDTH) -> None:
        self.title, self.width, self.height = title, width, height
        self.parts: list[str] = []
        self.digits = partial(digits, translator=get_translator())  # found once: it is slow

    def text(
        self, x: float, y: float, text: str, anchor: str = "start", colour: str = MUTED
    ) -> None:
        self.parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">'
            f"{escape(text)}</text>"
        )

    def line(self, points: Sequence[Point], colour: str, width: float = 1, dash: str = "") -> None:
        self.lines([points], colour, width, dash)

    def lines(
        self, lines: Iterable[Sequence[Point]], colour: str, width: float = 1, dash: str = ""
    ) -> None:
        path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in ps) for ps in lines if ps)
        dashes = f' stroke-dasharray="{dash}"' if dash else ""
        self.parts.append(
            f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes}/>'
        )

    def area(self, points: Sequence[Point], colour: str, opacity: float = 0.15) -> None:
        path = "L".join(f"{x:.1f} {y:.1f}" for x, y in points)
        self.parts.append(f'<path d="M{path}z" fill="{colour}" fill-opacity="{opacity}"/>')

    def mark(
        self, at: Point, colour: str, title: str, href: str = "", shape: str = "", size: float = 3.5
    ) -> None:
        x, y = at
        tip = f"<title>{escape(title)}</title>"
        if shape:
            path = f"M{x:.1f} {y - 6:.1f}{_SHAPES[shape]}"
            look = f'fill="{colour}" stroke="{colour}" stroke-width="1.5"'
            mark = f'<path d="{path}" {look}>{tip}</path>'
        else:
            mark = f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{size}" fill="{colour}">{tip}</circle>'
        self.parts.append(f'<a href="{escape(href)}" tabindex="-1">{mark}</a>' if href else mark)

    def band(
        self,
        x: tuple[float, float],
        y: tuple[float, float],
        colour: str,
        opacity: float,
        **more: str,
    ) -> None:
        """A rectangle. ``more`` are further attributes, with an underscore for a hyphen."""
        given = "".join(f' {key.replace("_", "-")}="{escape(text)}"' for key, text in more.items())
        self.parts.append(
            f'<rect x="{min(x):.1f}" y="{min(y):.1f}" width="{abs(x[1] - x[0]):.1f}" '
            f'height="{abs(y[1] - y[0]):.1f}" fill="{colour}" fill-opacity="{opacity}"{given}/>'
        )

    def y_axis(self, x: Scale, y: Scale, label: str, most: int = 6) -> None:
        ticks = y.ticks(most)
        self.lines(([(x.start, y(tick)), (x.end, y(tick))] for tick in ticks), GRID)
        for tick in ticks:
            self.text(x.start - 6, y(tick) + 4, self.digits(tick, 6), "end")
        self.text(4, y.end - 10, label, colour=INK)

    def x_axis(
        self, x: Scale, y: Scale, label: str, ticks: Sequence[tuple[float, str]] = ()
    ) -> None:
        ticks = ticks or [(tick, self.digits(tick, 6)) for tick in x.ticks(10)]
        strokes = [[(x(tick), y.start), (x(tick), y.start + 4)] for tick, _text in ticks]
        self.lines([[(x.start, y.start), (x.end, y.start)], *strokes], MUTED)
        for tick, text in ticks:
            self.text(x(tick), y.start + 17, text, "middle")
        if label:
            self.text(x.end, y.start + 34, label, "end", INK)

    def svg(self) -> SafeString:
        """Every text in it has been escaped."""
        return mark_safe(
            f'<svg xmlns="http://www.w3.org/2000/svg" class="plot" role="group" font-size="12" '
            f'viewBox="0 0 {self.width:.0f} {self.height:.0f}" aria-label="{escape(self.title)}" '
            f'font-family="Liberation Sans, Arial, DejaVu Sans, sans-serif">'
            f"{''.join(self.parts)}</svg>"
        )
