import io
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from pydantic import TypeAdapter

from lims.accounts.models import Permission, Role, User
from lims.accounts.services import save_user
from lims.audit import trail
from lims.core.codes import key_of
from lims.core.errors import Refused, Stale, require_reason
from lims.core.i18n import translate
from lims.core.models import Blob
from lims.core.search import fold
from lims.lab import catalog, scope
from lims.lab.models import (
    CONDITIONS,
    Instrument,
    MethodSettings,
    MethodVersion,
    Oil,
    Profile,
    ScopeLine,
)
from lims.lab.signals import oil_changed, scope_narrowed
from methods.common.schema import Invalid, Problem, Remark
from methods.common.text import Message
from methods.definitions.catalog import BUILT_IN, parse_definition
from methods.definitions.lab_rules import parse_rules
from methods.oils import OilProfile

_CONDITIONS = TypeAdapter(dict[str, dict[str, Remark]])


def first_run_key() -> str:
    """Guards the first-run page. It opens nothing once the lab has a user."""
    return salted_hmac("first run", "", algorithm="sha256").hexdigest()[:32]


@trail.audited()
def create_lab(*, profile: Profile, head: User, password: str) -> User:
    """The first run: the lab and its first user, who holds every staff role."""
    if User.objects.exists():
        raise Refused(_("This laboratory is already set up."))
    head.roles = [Role.ANALYST, Role.QA, Role.ADMIN]
    save_user(user=None, account=head, password=password)
    trail.save(head, profile)
    return head


@trail.audited()
def save_profile(
    *, user: User, profile: Profile, logo: bytes | None = None, reason: str = ""
) -> Profile:
    """An empty ``logo`` removes it."""
    user.require(Permission.MANAGE_LAB)
    if not Profile.objects.filter(first_number=profile.first_number).exists():
        profile.first_number_year = timezone.localdate().year if profile.first_number else None
    trail.save(user, profile, reason=reason)
    if logo is not None:
        before = {"logo": profile.logo_id}
        profile.logo_id = Blob.keep(_as_png(logo)) if logo else None
        profile.save(update_fields=["logo"])
        trail.record(user, "changed", profile, before=before, after={"logo": profile.logo_id})
    return profile


def _as_png(content: bytes) -> bytes:
    """Drawn again, so that only pixels reach pages and PDFs."""
    from PIL import Image

    try:
        image = Image.open(io.BytesIO(content), formats=["PNG", "JPEG"])
        if image.width * image.height > 25_000_000:
            raise ValueError("too large")
        image.thumbnail((900, 300))
        image.convert("RGBA").save(png := io.BytesIO(), "PNG")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        text = _("Give a PNG or JPEG picture of at most 25 megapixels.")
        raise ValidationError({"logo": text}) from None
    return png.getvalue()


@trail.audited()
def save_scope_line(*, user: User, line: ScopeLine, reason: str = "") -> ScopeLine:
    """A change needs a reason, and flags the protocols that it leaves outside the scope."""
    user.require(Permission.MANAGE_LAB)
    if line.method not in catalog.definitions():
        raise ValidationError({"method": _("Choose among the listed methods.")})
    before = ScopeLine.objects.filter(pk=line.pk or 0).first()
    # A component may since have left its oil's profile.
    kept = before.analytes if before and before.method == line.method else []
    if set(line.analytes) - {*scope.quantities(line.method), *kept}:
        raise ValidationError({"analytes": _("Choose among the analytes of this method.")})
    # A line must still be given its end after the method's next version has changed the unit.
    if not (
        before
        and before.unit == line.unit
        and kept == line.analytes
        and before.method == line.method
    ):
        if (unit := scope.unit_of(line)) is None:
            text = _("Choose a unit that the results of all these analytes come in: %(units)s.")
            known = "; ".join(map(translate, scope.units(line.method).values()))
            raise ValidationError({"unit": text % {"units": known}})
        line.unit = unit
    kinds = {fold(kind): " ".join(kind.split()) for kind in line.object_kinds if fold(kind)}
    line.object_kinds = list(kinds.values())
    trail.save(user, line, reason=require_reason(reason) if before else "")
    if before and scope.is_narrowed(before, line):
        scope_narrowed.send(ScopeLine, before=before)
    return line


@trail.audited()
def save_instrument(*, user: User, instrument: Instrument) -> Instrument:
    user.require(Permission.MANAGE_LAB)
    known = list(catalog.definitions())
    if not isinstance(instrument.methods, list) or any(m not in known for m in instrument.methods):
        raise ValidationError({"methods": _("Choose among the listed methods.")})
    instrument.conditions = _conditions(instrument.conditions)
    others = Instrument.objects.exclude(pk=instrument.pk or 0).values_list("code", flat=True)
    if key_of(instrument.code) in map(key_of, others):
        raise ValidationError({"code": _("Another instrument has this code, or one like it.")})
    return trail.save(user, instrument)


def _conditions(given: Any) -> dict[str, dict[str, str]]:
    """Without what is empty."""
    try:
        texts = _CONDITIONS.validate_python(given)
    except ValueError:
        texts = None
    known = catalog.definitions()
    if texts is None or any(m not in known or c.keys() - CONDITIONS for m, c in texts.items()):
        text = _("Give texts by method, under these keys: %(keys)s.")
        raise ValidationError({"conditions": text % {"keys": ", ".join(CONDITIONS)}})
    return {method: own for method, own in texts.items() if own}


@trail.audited()
def remember_area_unit(*, user: User, instrument: Instrument, method: str, unit: str) -> None:
    """Later runs that state no unit take this one."""
    instrument.lock()
    instrument.refresh_from_db(fields=["remembered"])
    if instrument.area_unit(method) != unit:
        instrument.remembered[f"area_unit:{method}"] = unit
        instrument.save(update_fields=["remembered"])
        trail.record(user, "taught", instrument, after={"method": method, "area_unit": unit})


@trail.audited()
def set_rules(*, user: User, method: str, changes: dict[str, Any], reason: str) -> None:
    """Replace the given keys of the lab's rules; None clears one.

    Runs already stored keep theirs.
    """
    user.require(Permission.APPROVE)
    settings, _created = MethodSettings.objects.select_for_update().get_or_create(method=method)
    rules = {key: value for key, value in (settings.rules | changes).items() if value is not None}
    settings.rules = parse_rules(catalog.curve_definition(method), rules).to_json()
    trail.save(user, settings, reason=reason)


@trail.audited()
def save_oil(*, user: User, oil: Oil, reason: str = "") -> Oil:
    user.require(Permission.APPROVE)
    oil.profile = OilProfile.parse(oil.profile).to_json()
    if oil.pk and Oil.objects.get(pk=oil.pk).code != oil.code:
        raise ValidationError({"code": _("The code cannot be changed: runs and orders bear it.")})
    trail.save(user, oil, reason=reason)
    oil_changed.send(Oil, oil=oil)
    return oil


@trail.audited()
def save_method_file(*, user: User, source: str) -> MethodVersion:
    """Keep a valid file as the draft of the version that it names."""
    user.require(Permission.APPROVE)
    definition = parse_definition(source)
    if definition.id in BUILT_IN:
        message = Message("This id is a built-in method's. Choose your own.")
        raise Invalid([Problem(("id",), message)])
    latest = catalog.find_definition(definition.id)
    if definition.version != (following := latest.version + 1 if latest else 1):
        message = Message("An approved version never changes. This one must be %(n)s.", n=following)
        raise Invalid([Problem(("version",), message)])
    key = {"method": definition.id, "version": definition.version}
    draft = MethodVersion.objects.select_for_update().filter(**key).first() or MethodVersion(**key)
    if draft.approved_at:
        raise Stale(_("This version is already approved."))
    draft.source = source
    return trail.save(user, draft)


@trail.audited()
def approve_method(*, user: User, version: MethodVersion, reason: str = "") -> None:
    user.require(Permission.APPROVE)
    stored = MethodVersion.objects.select_for_update().get(pk=version.pk)
    if stored.approved_at:
        raise Stale(_("This version is already approved."))
    if stored.source != version.source:
        raise Stale(_("The file has changed since you opened it. Look at it again."))
    settings = MethodSettings.objects.filter(method=version.method).first()
    try:
        parse_rules(parse_definition(version.source), settings.rules if settings else {})
    except Invalid as error:
        text = _(
            "The lab's rules for this method do not fit the new version. Clear these: %(keys)s."
        )
        raise Refused(text % {"keys": ", ".join(p.field for p in error.problems)}) from None
    version.approved_by, version.approved_at = user, timezone.now()
    version.save()
    trail.record(user, "approved", version, reason=reason)
