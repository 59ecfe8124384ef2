"""Audit entries on pages and in dossiers. Here, where analytes and statuses have their names."""

from functools import cache
from html import escape

from django import template
from django.db.models import Model, QuerySet
from django.urls import reverse
from django.utils import translation
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.accounts.models import Action, Role
from lims.audit import labels as audit_labels
from lims.audit import selectors
from lims.audit.models import Entry
from lims.calibrations.models import LADDER, Calibration
from lims.core.i18n import translate
from lims.qc.models import KIND_NAMES
from lims.results.models import STATUS_NAMES
from lims.runs.labels import KINDS, OIL_CONDITIONS, PHASES, QUANTITATIONS
from lims.supplies.models import Purpose
from methods import conformity
from methods.definitions.catalog import BUILT_IN, built_in
from methods.oils import oil_definition

_LONGEST = 600
# In general words: several substances share each of these ids.
_FORMS = {
    "anhydrous": gettext_lazy("anhydrous"),
    "monohydrate": gettext_lazy("monohydrate"),
    "dihydrate": gettext_lazy("dihydrate"),
    "trihydrate": gettext_lazy("trihydrate"),
    "potassium": gettext_lazy("potassium salt"),
    "sodium": gettext_lazy("sodium salt"),
    "trisodium": gettext_lazy("trisodium salt"),
    "trisodium-dihydrate": gettext_lazy("trisodium salt, dihydrate"),
}

register = template.Library()
register.filter("verb", audit_labels.verb)


@register.inclusion_tag("parts/history.html")
def history(record: Model) -> dict[str, QuerySet[Entry]]:
    return {"history": selectors.history(record)}


@cache
def _names(_language: str | None) -> dict[str, str]:
    definitions = [definition for name in BUILT_IN if (definition := built_in(name))]
    parts = [part for d in definitions for recipe in d.recipes for part in recipe.parts]
    names = {f"parts.{part.id}": translate(part.name) for part in parts if part.name}
    names |= {f"form.{key}": str(label) for key, label in _FORMS.items()}
    names |= {key: translate(q.name) for d in definitions for key, q in d.quantities.items()}
    names[LADDER] = translate(Calibration(analyte=LADDER).name)
    names |= {substance.id: translate(substance.name) for substance in oil_definition().substances}
    names |= {d.id: translate(d.standard) for d in (*definitions, oil_definition())}
    names |= {key: translate(title) for key, title in conformity.RULES.items()}
    names |= {
        "stands": _("it stands"),
        "replaced": _("it is replaced"),
        "withdrawn": _("it is withdrawn"),
    }
    for labels in (KIND_NAMES, STATUS_NAMES, KINDS, OIL_CONDITIONS, PHASES, QUANTITATIONS):
        names |= {str(key): str(label) for key, label in labels.items()}
    names |= {f"actions.{key}": str(label) for key, label in Action.choices}
    names |= {f"purposes.{key}": str(label) for key, label in Purpose.choices}
    return names | {f"roles.{role}": str(label) for role, label in Role.choices}


def _names_for(entry: Entry) -> dict[str, str]:
    """A dossier gives its entries the names of its oils' components and the lab's own analytes."""
    names, own = _names(translation.get_language()), getattr(entry, "analyte_names", None)
    return names | own if own else names


def described_changes(entry: Entry) -> list[tuple[str, str, str]]:
    return audit_labels.changes(entry, _names_for(entry))


@register.filter
def subject_label(entry: Entry) -> str:
    """A calibration's label is stored as its analyte's id and its day."""
    if entry.subject_type != "calibration":
        return entry.label
    analyte, _space, day = entry.label.rpartition(" ")
    return f"{_names_for(entry).get(analyte, analyte)} {day}"


@register.filter
def changes(entry: Entry) -> SafeString:
    """A line for each. Here, since a page has hundreds, and a template is slow over them."""
    lines = []
    for name, before, after in described_changes(entry):
        was = before and f"<del>{_shown(before)}</del> → "
        lines.append(f'<div><span class="muted">{escape(name)}:</span> {was}{_shown(after)}</div>')
    return mark_safe("".join(lines))


def _shown(text: str) -> str:
    return escape(text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…") or "—"


@register.filter
def subject_kind(entry: Entry) -> str:
    return str(audit_labels.SUBJECTS[entry.subject_type][0])


@register.filter
def subject_address(entry: Entry) -> str:
    name = audit_labels.SUBJECTS[entry.subject_type][1]
    return reverse(name, args=[entry.subject_id]) if name else ""
