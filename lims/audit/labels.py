"""Audit entries in a reader's words."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.utils.timezone import localtime
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.audit.models import Entry, kind_of
from lims.core.fields import ExactField
from lims.core.i18n import get_translator, translate
from methods.common.text import Name

VERBS = {
    "absorbed": _("Another sample merged into this one"),
    "acknowledged": _("Notes acknowledged"),
    "adopted_with_signals": _("Indicators adopted from a period with signals"),
    "annotated": _("Point annotated"),
    "answered": _("Question about the files answered"),
    "approved": _("Method approved"),
    "attached": _("Files put in a sequence"),
    "authorised": _("Batch authorised"),
    "backup_restored": _("Restored from a backup"),
    "centred": _("Chart centred on a base period"),
    "changed": _("Record changed"),
    "check_withdrawn": _("A failed check was excluded or corrected"),
    "checked": _("Checks recorded"),
    "clock_corrected": _("The server's clock had been ahead"),
    "closed": _("Investigation closed"),
    "copied": _("Files taken again"),
    "corrected": _("Run corrected"),
    "created": _("Record created"),
    "decided": _("An investigation's decision recorded"),
    "discarded": _("Record discarded"),
    "dismissed": _("Files put aside"),
    "drafted": _("Code first named by a run"),
    "entered": _("Entered from a sequence"),
    "evaluated": _("Evaluated"),
    "excluded": _("Point excluded"),
    "exported": _("Exported for FGIS"),
    "extended": _("Injections added"),
    "failed": _("Evaluation failed"),
    "flagged": _("Protocol flagged"),
    "forgot": _("Remembered answers cleared"),
    "included": _("Point taken back"),
    "issued": _("Protocol issued"),
    "judged": _("Result assessed"),
    "key_lost": _("The key was lost and replaced"),
    "logged": _("Change logged"),
    "merged": _("Merged into another sample"),
    "number_confirmed": _("The next protocol number confirmed"),
    "opened": _("Opened"),
    "order_cancelled": _("Test cancelled"),
    "ordered": _("Test ordered"),
    "password_set": _("Password set"),
    "recalled": _("Material recalled"),
    "received": _("Files received"),
    "recomputed": _("Values computed again"),
    "recorded": _("Calibration recorded"),
    "registered": _("Sample registered"),
    "reinstated": _("Curve reinstated"),
    "rejected": _("Sample rejected"),
    "released": _("Released past a hold"),
    "reopened": _("Investigation reopened"),
    "replaced": _("Protocol replaced"),
    "restored": _("Sample restored"),
    "resubmitted": _("Sent for verification again"),
    "retest_ordered": _("Retest ordered"),
    "retired": _("Curve retired"),
    "retried": _("Evaluation retried"),
    "returned": _("Results returned"),
    "revived": _("The failure stands again"),
    "set_aside": _("No FGIS file is needed"),
    "signature_attached": _("Signature file attached"),
    "signed": _("Report signed"),
    "submitted": _("Run stored"),
    "taught": _("Answers remembered"),
    "token_created": _("Token created"),
    "token_revoked": _("Token revoked"),
    "unverified": _("To be verified again"),
    "upgrade_read": _("The list of results that today's rules would hold was read"),
    "upheld": _("The protocol stands"),
    "verified": _("Results verified"),
    "voided": _("The failure no longer stands"),
    "withdrawal_accepted": _("A failed check's withdrawal accepted"),
    "withdrawn": _("Withdrawn"),
}
# By model: its name, and the URL name of its page.
SUBJECTS = {
    "application": (_("Application"), "application"),
    "authorisation": (_("Authorisation"), ""),
    "batch": (_("Batch"), "batch"),
    "calibration": (_("Calibration"), "calibration"),
    "certificate": (_("Certificate"), ""),
    "chart": (_("Chart"), "chart"),
    "column": (pgettext_lazy("chromatographic", "Column"), "column"),
    "comparison": (_("Comparison with another laboratory"), "comparison"),
    "customer": (_("Customer"), "customer"),
    "database": (_("Database"), ""),
    "equipment": (_("Equipment"), "equipment"),
    "equipmentuse": (_("Use of equipment"), ""),
    "sequence": (_("Sequence"), ""),
    "instrument": (_("Instrument"), "instrument"),
    "investigation": (_("Investigation"), "investigation"),
    "material": (_("Material"), "material"),
    "method_rules": (_("The lab's rules"), ""),
    "method_version": (_("Method"), "method-version"),
    "oil": (_("Oil profile"), "oil"),
    "portal_id": (_("FGIS id"), ""),
    "profile": (_("Laboratory"), ""),
    "protocol": (_("Protocol"), "protocol"),
    "room_log": (_("Room conditions"), "room-log"),
    "round": (_("Proficiency test"), "round"),
    "run": (_("Run"), "run"),
    "score": (_("Result in a proficiency test"), "score"),
    "sample": (_("Sample"), "sample"),
    "scopeline": (_("Scope of accreditation"), ""),
    "solution": (_("Solution"), "solution"),
    "specification": (_("Specification"), "specification"),
    "upload": (_("Files"), ""),
    "user": (_("User"), ""),
    "verification": (_("Method verification report"), "verification"),
}
_KEYS = {
    "accepted": _("accepted"),
    "added": _("added"),
    "aliases": _("other names"),
    "aliquot": _("Aliquot"),
    "amount": _("taken"),
    "analyte": _("Analyte"),
    "analytes": _("Analytes"),
    "area": _("Peak area"),
    "area_unit": _("Unit of area"),
    "at": _("when"),
    "by": _("Dilution by"),
    "certified": _("Assigned values"),
    "change": _("what changed"),
    "checks": _("Checks"),
    "common_mean": _("Common mean"),
    "components": _("components"),
    "compound": _("Substance"),
    "conditions": _("conditions"),
    "confirmed": _("confirmed"),
    "content": _("contents"),
    "dead_time": _("Dead time, min"),
    "decision": _("Decision"),
    "denominator": _("denominator"),
    "density": _("Density, g/cm³"),
    "determinations": _("Determinations"),
    "dilution": _("Dilution"),
    "draft": _("Sequence"),
    "excluded": _("excluded"),
    "expires_at": _("expires"),
    "expires_on": _("use until"),
    "export": _("FGIS export"),
    "failed": _("not passed"),
    "failed_in": _("Run"),
    "files": _("Files"),
    "form": _("form"),
    "guard": _("guard band"),
    "height": _("Height"),
    "hold": _("hold"),
    "index": _("Retention index"),
    "injection": _("injection"),
    "injections": _("Injections"),
    "instrument": _("Instrument"),
    "investigation": _("Investigation"),
    "kind": _("Kind"),
    "known": _("assigned"),
    "left_out": _("left out"),
    "limits": _("limits"),
    "masses": _("Mass, mg"),
    "maximum": _("at most"),
    "method": _("Method"),
    "minimum": _("at least"),
    "name": _("name"),
    "not_measured": _("Not measured"),
    "notes": _("Notes"),
    "number": _("number"),
    "numerator": _("numerator"),
    "oil": _("Oil profile"),
    "orders": _("Tests"),
    "parts": _("Parts"),
    "peak": _("peak"),
    "phase": _("Stationary phase"),
    "points": _("Points"),
    "profile": _("Oil profile"),
    "protocols": _("Protocols"),
    "purity": _("purity, %"),
    "quantitation": _("Quantitation"),
    "ratios": _("ratios"),
    "recalled_because": _("recalled"),
    "reference": _("Internal standard, or the neighbour peak"),
    "replicate": _("Parallel"),
    "results": _("Results"),
    "retired_at": _("Retired"),
    "round": _("Proficiency test"),
    "rule": _("Decision rule"),
    "rules": _("The lab's rules"),
    "run": _("Run"),
    "scan": _("Scan"),
    "sha256": "SHA-256",
    "signals": _("Signals"),
    "since": _("From"),
    "snapshot": _("content digest"),
    "solution": _("Solution"),
    "source": _("taken from"),
    "started_at": pgettext_lazy("a run", "Started"),
    "time": _("Time, min"),
    "token": _("token"),
    "told": _("The customer was told"),
    "tolerance": _("Tolerance, %"),
    "total": _("Total"),
    "unit": _("Unit"),
    "until": _("To"),
    "values": _("Assigned values"),
}
# Only these take the reader's decimal sign: a code or a lot of "1.2" stays as it was typed.
_FIGURES = {
    "added", "aliquot", "amount", "area", "certified", "dead_time", "density", "guard", "height",
    "index", "known", "masses", "maximum", "minimum", "purity", "time", "tolerance", "total",
    "values", "width_half", "z", "En", "common_mean",
}  # fmt: skip
_OF_FIGURES = ("sample.evaluated", "calibration.recorded")  # actions whose every value is one
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d( [\d:.]+[+-]\d\d:\d\d)?")
_MODELS = {kind_of(model): model for model in apps.get_models()}


def verb(entry: Entry) -> str:
    return str(VERBS.get(entry.action.partition(".")[2], entry.action))


def _local(text: str) -> str:
    """A day or a moment as pages write it; any other text as it is."""
    if found := _MOMENT.fullmatch(text):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(text)
            return f"{localtime(moment):%d.%m.%Y %H:%M}" if found[1] else f"{moment:%d.%m.%Y}"
    return text


def changes(entry: Entry, names: dict[str, str]) -> list[tuple[str, str, str]]:
    """Each changed thing with what it was and is.

    ``names`` gives the words for ids and statuses.
    """

    def field(key: str) -> Any:
        with suppress(KeyError, FieldDoesNotExist):
            return _MODELS[entry.subject_type]._meta.get_field(key)
        return None

    def label(key: str) -> str:
        if getattr(own := field(key), "_verbose_name", None):
            return str(own.verbose_name)
        word, _space, rest = key.partition(" ")
        named = names.get(key) or names.get(f"parts.{key}")
        return named or f"{_KEYS.get(word, word)} {rest}".strip()

    def text(value: Any, is_figure: bool) -> str:
        match value:
            case None:
                return ""
            case bool():
                return str(_("yes") if value else _("no"))
            case [dict(), *_more]:
                return "".join(f"\n{text(each, is_figure)}" for each in value)
            case list():
                return ", ".join(text(each, is_figure) for each in value)
            case {"ru": russian, "en": english}:
                return translate(Name(russian, english))
            case dict():
                given = ((k, names.get(f"{k}.{v}", v)) for k, v in value.items())
                parts = ((label(k), text(v, is_figure or k in _FIGURES)) for k, v in given)
                return "; ".join(f"{name}: {said}" if said else name for name, said in parts)
        shown = get_translator().digits(str(value)) if is_figure else str(value)
        return names.get(value) or _local(shown)

    def cell(key: str, values: dict[str, Any]) -> str:
        value = values.get(key)
        if isinstance(value, list):  # choices that mean something only in this field
            value = [names.get(f"{key}.{each}", each) for each in value]
        is_figure = entry.action in _OF_FIGURES or key in _FIGURES
        value = list(map(label, value)) if key == "supplied" and value else value
        return text(value, is_figure or isinstance(field(key), ExactField))

    keys = entry.before | entry.after
    rows = [(label(k), cell(k, entry.before), cell(k, entry.after)) for k in keys]
    return [(name, "" if before == after else before, after) for name, before, after in rows]
