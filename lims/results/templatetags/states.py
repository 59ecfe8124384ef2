"""A result's state in one badge: the standard's verdict first, then the lab's."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from lims.core.i18n import translate
from lims.results.gates import Gate
from lims.results.models import STATUS_NAMES, Result
from methods.common.outcome import Status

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
    "held": ("bad", _("held")),
    "reported": ("good", _("reported")),
}


def _state(result: Result, gate: Gate) -> str:
    if result.replaced:
        return "replaced"
    if not result.standing:
        return "superseded" if result.decisive else "unused"
    if not result.finished:
        return result.status
    if gate.holds:
        return "held"
    returned = result.review == Result.Review.RETURNED
    return "reported" if result.reported and not returned else result.review


@register.filter
def badge(result: Result, gate: Gate) -> SafeString:
    return _badge(_state(result, gate), get_language())


@cache
def _badge(state: str, _language: str) -> SafeString:
    return format_html('<span class="badge {}">{}</span>', *_BADGES[state])


@register.filter
def concerning(results: Iterable[Result]) -> str:
    """Their samples and analytes, in short."""
    rows = list(results)
    samples = list(dict.fromkeys(row.sample.code for row in rows))
    names = list(dict.fromkeys(translate(row.name) for row in rows))
    return ": ".join(
        ", ".join(texts[:_MOST_NAMED]) + ("…" if texts[_MOST_NAMED:] else "")
        for texts in (samples, names)
    )
