"""Filters that pages and PDFs share, so that both print a number or a date alike."""

from collections.abc import Iterable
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
from methods.common.numbers import round_to, to_decimal
from methods.common.text import Message, Step

register = template.Library()
NOTHING = "—"
_AREA_FIGURES, _TIME_PLACES = 6, 3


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
    """Here, since a dossier has hundreds of rows, and a template takes several times as long."""
    translator = get_translator()
    rows = "\n".join(
        f"<tr><td>{escape(translator.translate(step.title))}</td>"
        f'<td class="nowrap">{escape(step.clause)}</td>'
        f'<td class="math">{escape(translator.digits(step.formula))}</td>'
        f'<td class="math">{escape(translator.digits(step.numbers))}</td></tr>'
        for step in steps or ()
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
