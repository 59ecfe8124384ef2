"""A result's state in one badge: the standard's verdict first, then the lab's."""

from collections.abc import Iterable
from functools import cache
from html import escape
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from lims.core.i18n import get_translator
from lims.results.gates import Gate
from lims.results.models import STATUS_NAMES, Result, caveat
from lims.samples.models import Sample
from methods.common.outcome import Status
from methods.common.text import Name, Translator

register = template.Library()
_MOST_NAMED = 6

_BADGES: dict[str, tuple[str, Any]] = {
    **{status: ("warn", name) for status, name in STATUS_NAMES.items()},
    Status.INVESTIGATE: ("bad", STATUS_NAMES[Status.INVESTIGATE]),
    Result.Review.PENDING: ("open", Result.Review.PENDING.label),
    Result.Review.RETURNED: ("warn", Result.Review.RETURNED.label),
    Result.Review.VERIFIED: ("good", Result.Review.VERIFIED.label),
    "replaced": ("idle", _("recalculated")),
    "superseded": ("idle", _("superseded")),
    "unused": ("idle", _("not used")),
    "discarded": ("idle", _("sample discarded")),
    "held": ("bad", _("held")),
    "reported": ("good", _("reported")),
}


def state_of(result: Result, gate: Gate) -> str:
    if result.replaced:
        return "replaced"
    if not result.standing:
        if result.sample.closed_as == Sample.Closure.DISCARDED:
            return "discarded"
        return "superseded" if result.decisive else "unused"
    if not result.finished:
        return result.status
    if gate.holds:
        return "held"
    returned = result.review == Result.Review.RETURNED
    return "reported" if result.reported and not returned else result.review


@register.filter
def badge(result: Result, gate: Gate) -> SafeString:
    return state_badge(state_of(result, gate))


@register.filter
def state_badge(state: str) -> SafeString:
    return _badge(state, get_language())


@cache
def _badge(state: str, _language: str) -> SafeString:
    return format_html('<span class="badge {}">{}</span>', *_BADGES[state])


@register.filter
def figure(result: Result) -> SafeString:
    return figure_in(result, get_translator())


def figure_in(result: Result, translator: Translator, unit: Name | None = None) -> SafeString:
    """For pages only: the result as a protocol would print it, or else its provisional value."""
    after = f" {escape(translator.translate(unit))}" if unit else ""
    if (value := result.provisional) is None:
        text = result.summary.text
        return mark_safe(escape(translator.translate(text)) + after if text else "")
    digits, words = translator.number(value), escape(caveat(result.status))
    return mark_safe(f'<span class="provisional">≈ {digits}{after} <small>{words}</small></span>')


@register.filter
def concerning(results: Iterable[Result]) -> str:
    """Their samples and analytes, in short."""
    rows = list(results)
    samples = list(dict.fromkeys(row.sample.code for row in rows))
    return f"{_in_short(samples)}: {analytes_of(rows)}"


def analytes_of(results: Iterable[Result]) -> str:
    heads = {row.analyte: row for row in results}.values()
    return _in_short([get_translator().translate(row.name) for row in heads])


def _in_short(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_NAMED]) + ("…" if texts[_MOST_NAMED:] else "")
