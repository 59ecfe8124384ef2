"""Filters that pages and PDFs share, so that both print a number or a date alike."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from html import escape
from typing import Any

from django import template
from django.utils import timezone
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from lims.core.i18n import get_translator
from methods.common.numbers import SHOWN_FIGURES, round_to, to_decimal
from methods.common.text import Message, Step

register = template.Library()
NOTHING = "—"
_AREA_FIGURES, _TIME_PLACES = 6, 3
_AREA = re.compile(r"(?:^|; )(?:S|A′?[A-Z]) = ([0-9]+\.[0-9]+)$")
_LONG_NUMBER = re.compile(
    r"(?P<before>\bt = )?(?<![\w.,])(?P<digits>[0-9]+[.,][0-9]+)(?P<after> (?:min|мин)\b)?"
)


@register.filter
def translate(text: Any) -> str:
    return "" if text is None else get_translator().translate(text)


@register.filter
def digits(text: str) -> str:
    return get_translator().digits(text)


@register.filter
def number(value: Any, figures: int | None = None) -> str:
    """As written, or with ``figures`` significant figures for a computed value."""
    if value is None or value == "":
        return NOTHING
    exact = value if isinstance(value, Fraction) else Decimal(str(value))
    if figures and exact:
        magnitude = to_decimal(Fraction(exact)).adjusted()
        exact = round_to(exact, max(figures - 1 - magnitude, 0)).normalize()
    return get_translator().number(exact).replace("-", "−")


@register.filter
def fixed(value: Any, places: int) -> str:
    return NOTHING if value is None else number(round_to(Fraction(value), places))


def rounded_area(value: Any) -> str:
    """To six significant figures. Whole units are never rounded away, and no zeros are added."""
    if value is None or value == "":
        return NOTHING
    exact = _decimal(value)
    return _at_most(exact, max(_AREA_FIGURES - 1 - exact.adjusted(), 0))


def rounded_minutes(value: Any) -> str:
    return NOTHING if value is None or value == "" else _at_most(_decimal(value), _TIME_PLACES)


def _decimal(value: Any) -> Decimal:
    return to_decimal(value) if isinstance(value, Fraction) else Decimal(str(value))


def _at_most(exact: Decimal, places: int) -> str:
    return number(round_to(exact, places) if -int(exact.as_tuple().exponent) > places else exact)


@register.filter
def area(value: Any) -> SafeString:
    return _titled(rounded_area(value), number(value))


@register.filter
def minutes(value: Any) -> SafeString:
    return _titled(rounded_minutes(value), number(value))


def _titled(shown: str, exact: str) -> SafeString:
    """Both are only digits, so there is nothing to escape."""
    return mark_safe(shown if shown == exact else f'<span title="{exact}">{shown}</span>')


@register.filter
def day(value: date | None) -> str:
    if isinstance(value, datetime):
        value = timezone.localtime(value)
    return f"{value:%d.%m.%Y}" if value else NOTHING


@register.filter
def moment(value: datetime | None) -> str:
    return f"{timezone.localtime(value):%d.%m.%Y %H:%M}" if value else NOTHING


@register.filter
def at(mapping: Any, key: Any) -> Any:
    return mapping.get(key)


@register.filter
def translate_all(texts: Any) -> str:
    return ", ".join(map(translate, texts))


@register.filter
def name_of(procedure: Any, analyte: str) -> str:
    return translate(procedure.name_of(analyte))


@register.filter
def steps_table(steps: Iterable[Step] | None) -> SafeString:
    """With every digit, as a dossier prints it."""
    return _steps_table(steps or (), str)


@register.filter
def rounded_steps(steps: Sequence[Step] | None) -> SafeString:
    """For a page. Only areas and times are rounded: a figure beside its limit needs its digits."""
    areas = {_decimal(x) for step in steps or () for x in _AREA.findall(step.numbers)}
    # A formula has an area to ten figures, however many its file gave.
    known = {number(form) for x in areas for form in (x, Fraction(x))}
    return _steps_table(steps or (), lambda html: _rounded(html, known))


@register.filter
def rounded_text(text: Any) -> SafeString:
    """A message in which a peak's time may be quoted whole."""
    return mark_safe(_rounded(escape(translate(text)), ()))


def _rounded(html: str, areas: Container[str]) -> str:
    def shorter(found: re.Match[str]) -> str:
        value = Decimal(found["digits"].replace(",", "."))
        if found["before"] or found["after"]:
            return f"{found['before'] or ''}{minutes(value)}{found['after'] or ''}"
        # Nothing computed is written to more figures, so such a number came from a file.
        is_measured = len(value.as_tuple().digits) > SHOWN_FIGURES
        return area(value) if is_measured or found[0] in areas else found[0]

    return _LONG_NUMBER.sub(shorter, html)


def _steps_table(steps: Iterable[Step], shown: Callable[[str], str]) -> SafeString:
    """Here, since a dossier has hundreds of rows, and a template takes several times as long."""
    translator = get_translator()
    rows = "\n".join(
        f"<tr><td>{shown(escape(translator.translate(step.title)))}</td>"
        f'<td class="nowrap">{escape(step.clause)}</td>'
        f'<td class="math">{escape(translator.digits(step.formula))}</td>'
        f'<td class="math">{shown(escape(translator.digits(step.numbers)))}</td></tr>'
        for step in steps
    )
    titles = (_("Step"), _("Clause"), _("Formula"), _("Numbers"))
    head = "".join(f"<th>{escape(title)}</th>" for title in titles)
    return mark_safe(rows and f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>")


@register.filter
def areas_of(procedure: Any, peaks: Iterable[dict[str, str]] | None) -> str:
    """An injection's peaks in a line, each by its analyte or by whatever its file gave."""

    def name(peak: dict[str, str]) -> str:
        if analyte := peak.get("analyte"):
            return name_of(procedure, analyte)
        return peak.get("compound") or digits(peak.get("time", ""))

    return "; ".join(f"{name(peak)}: {digits(peak['area'])}" for peak in peaks or ())


@register.filter
def remarks(record: Any) -> list[Message]:
    """The causes of a stored outcome's or curve's findings. A ladder of alkanes has none."""
    findings, warnings = (getattr(record, name, ()) for name in ("findings", "warnings"))
    return [*(finding.cause for finding in findings), *warnings]
