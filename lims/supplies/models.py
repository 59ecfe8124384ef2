from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.accounts.models import User
from lims.core.codes import key_of
from lims.core.fields import ExactField, FrozenField
from lims.core.models import Blob
from lims.core.periods import Period
from lims.core.validators import ListOf
from lims.lab import catalog
from lims.lab.models import Instrument
from methods.common.findings import Finding, notes_among
from methods.common.text import Message, Name
from methods.definitions.models import BaseDefinition, RoomRule
from methods.qc.room import CONDITIONS, limited
from methods.solutions.worksheet import part_name


def _named(method: str, values: dict[str, Decimal]) -> list[tuple[Name, Decimal]]:
    analytes = catalog.curve_definition(method).analytes if values else ()
    names = {analyte.id: analyte.name for analyte in analytes}
    return [(names.get(key) or Name(key, key), value) for key, value in values.items()]


class Documented(models.Model):
    """A record that may have the scan of its paper."""

    scan = models.ForeignKey(Blob, models.PROTECT, null=True, editable=False, related_name="+")
    scan_name = models.CharField(max_length=255, blank=True, editable=False)

    class Meta:
        abstract = True


class Column(models.Model):
    name = models.CharField(_("make and size"), max_length=200)
    serial = models.CharField(_("serial number"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("column")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.name}, № {self.serial}" if self.serial else self.name

    def get_absolute_url(self) -> str:
        return reverse("column", args=[self.pk])


class Equipment(models.Model):
    """A balance, a pipette, a thermohygrometer: whatever is neither instrument nor column."""

    name = models.CharField(_("name and model"), max_length=200)
    serial = models.CharField(_("serial number"), max_length=100, blank=True)
    needs_certificate = models.BooleanField(
        _("needs a certificate"),
        default=True,
        help_text=_("Switch this off for auxiliary equipment, such as a centrifuge."),
    )

    class Meta:
        verbose_name = _("equipment")
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return f"{self.name}, № {self.serial}" if self.serial else self.name

    def get_absolute_url(self) -> str:
        return reverse("equipment", args=[self.pk])

    def certificate_on(self, day: date) -> "Certificate | None":
        return next((each for each in self.certificates.all() if each.covers(day)), None)

    def purposes_on(self, day: date) -> list[str]:
        """In words."""
        names = (name for use in self.uses.all() if use.covers(day) for name in use.purpose_names)
        return list(dict.fromkeys(names))


class Purpose(models.TextChoices):
    SOLUTIONS = "solutions", _("making solutions")
    RUNS = "runs", _("preparing and measuring samples")
    ROOM = "room", _("room readings")


class EquipmentUse(Period):
    """What equipment served, and when. Records are tied to it by their own dates."""

    equipment = models.ForeignKey(Equipment, models.PROTECT, related_name="uses")
    purposes = models.JSONField(_("used for"), validators=[ListOf(Purpose.values)])
    methods = models.JSONField(
        _("methods"), default=list, blank=True, help_text=_("If none is chosen, it serves all.")
    )
    room = models.CharField(
        pgettext_lazy("of equipment", "only in the room"),
        max_length=60,
        blank=True,
        help_text=_("For runs and room readings, if the lab records more than one room."),
    )

    TERMS = ("equipment_id", "purposes", "methods", "room")

    class Meta:
        verbose_name = _("use of equipment")
        ordering = ["-valid_from", "-id"]

    def __str__(self) -> str:
        return str(self.equipment)

    def get_absolute_url(self) -> str:
        return reverse("equipment", args=[self.equipment_id])

    @property
    def purpose_names(self) -> list[str]:
        return [str(purpose.label) for purpose in Purpose if purpose in self.purposes]

    def serves(self, purpose: str, day: date, method: str | None, room: str | None) -> bool:
        """``method`` or ``room`` is None for a record that has none."""
        by_method = method is None or not self.methods or method in self.methods
        by_room = room is None or self.room in ("", room)
        return purpose in self.purposes and self.covers(day) and by_method and by_room


class Certificate(Documented):
    """The verification (поверка) of an instrument or of equipment, or a column's certificate."""

    instrument = models.ForeignKey(
        Instrument, models.PROTECT, null=True, blank=True, related_name="certificates"
    )
    column = models.ForeignKey(
        Column, models.PROTECT, null=True, blank=True, related_name="certificates"
    )
    equipment = models.ForeignKey(
        Equipment, models.PROTECT, null=True, blank=True, related_name="certificates"
    )
    number = models.CharField(_("certificate number"), max_length=100)
    issuer = models.CharField(_("issued by"), max_length=200, blank=True)
    valid_from = models.DateField(_("valid from"))
    valid_until = models.DateField(_("valid until"), help_text=_("That day included."))

    class Meta:
        verbose_name = _("certificate")
        ordering = ["-valid_until"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        if self.instrument_id:
            return reverse("instrument", args=[self.instrument_id])
        if self.equipment_id:
            return reverse("equipment", args=[self.equipment_id])
        return reverse("column", args=[self.column_id])

    def clean(self) -> None:
        if sum(map(bool, (self.instrument_id, self.column_id, self.equipment_id))) != 1:
            raise ValidationError({"instrument": _("Name an instrument, a column or equipment.")})
        if self.valid_from and self.valid_until and self.valid_until < self.valid_from:
            raise ValidationError({"valid_until": _("It cannot end before it begins.")})

    @property
    def owner(self) -> Instrument | Column | Equipment | None:
        return self.instrument or self.column or self.equipment

    def covers(self, day: date) -> bool:
        return self.valid_from <= day <= self.valid_until


class Material(Documented):
    """One lot of a reagent, or of a reference material with certified values."""

    code = models.CharField(
        _("code"), max_length=100, help_text=_("As on the bottle. A run may name it by this.")
    )
    key = models.CharField(max_length=300, unique=True, editable=False)
    name = models.CharField(_("name"), max_length=200)
    lot = models.CharField(_("lot"), max_length=100)
    maker = models.CharField(_("maker"), max_length=200, blank=True)
    purity = ExactField(
        _("purity, %"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(101)],
    )
    density = ExactField(
        _("density, g/cm³"), null=True, blank=True, validators=[MinValueValidator(Decimal("0.3"))]
    )
    expires_on = models.DateField(_("use until"))
    method = models.CharField(_("method"), max_length=40, blank=True)  # of the certified values
    certified = models.JSONField(default=dict, blank=True)  # by analyte, in the method's unit
    gso_number = models.CharField(
        _("reference material's number"),
        max_length=100,
        blank=True,
        help_text=_("As its passport gives it, with «ГСО» or «СОП»."),
    )
    uncertainty = ExactField(
        _("uncertainty of the value, % (relative)"),
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal("0.0001")), MaxValueValidator(100)],
        help_text=_("Expanded, or the error at P = 0.95. Of several values, give the largest."),
    )
    # Found to be wrong: results that rest on it, or on solutions made from it, are held.
    recalled_because = models.TextField(blank=True, editable=False)

    class Meta:
        verbose_name = _("material")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.code} · {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("material", args=[self.pk])

    def clean(self) -> None:
        self.code = " ".join(self.code.split())
        self.key = key_of(self.code)

    @property
    def values(self) -> dict[str, Decimal]:
        return {analyte: Decimal(text) for analyte, text in self.certified.items()}

    @property
    def definition(self) -> BaseDefinition | None:
        return catalog.find_definition(self.method)

    @property
    def named_values(self) -> list[tuple[Name, Decimal]]:
        return _named(self.method, self.values)


class Solution(models.Model):
    """A solution as it was made. A wrong one is discarded and entered again.

    Only a correction of what it was made from changes its values or its expiry.
    """

    class Kind(models.TextChoices):
        STOCK = "stock", _("stock solution")
        CALIBRATION = "calibration", _("calibration solution")
        TEST = "test", _("test solution")
        MOBILE_PHASE = "mobile_phase", _("mobile phase")

    code = models.CharField(max_length=100)
    key = models.CharField(max_length=300, unique=True)
    method = models.CharField(max_length=40)
    kind = models.CharField(max_length=20, choices=Kind)
    title = FrozenField("methods.common.text.Name")
    recipe = models.CharField(max_length=40, blank=True)
    parts = models.JSONField()  # as they were entered
    sheet = FrozenField("methods.solutions.worksheet.Solution")
    materials = models.ManyToManyField(Material, related_name="solutions")
    parents = models.ManyToManyField("self", symmetrical=False, related_name="dilutions")
    prepared_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    prepared_on = models.DateField()
    # No later than anything that it was made from, so this one date covers the whole chain.
    expires_on = models.DateField(db_index=True)
    # Found to be wrong: results that rest on it, or on its dilutions, are held.
    discarded_because = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("solution", args=[self.pk])

    @staticmethod
    def fit_on(day: date) -> models.Q:
        return models.Q(prepared_on__lte=day, expires_on__gte=day, discarded_because="")

    @property
    def values(self) -> dict[str, Decimal]:
        return dict(self.sheet.values)

    @property
    def findings(self) -> list[Finding]:
        """Each under the solution's code."""
        sheet = self.sheet
        found = sheet.findings or notes_among((), sheet.warnings)
        return [
            replace(each, cause=Message("%(part)s: %(text)s", part=self.code, text=each.cause))
            for each in found
        ]

    @property
    def definition(self) -> BaseDefinition:
        return catalog.definition(self.method)

    @property
    def named_values(self) -> list[tuple[Name, Decimal]]:
        return _named(self.method, self.values)

    @property
    def named_parts(self) -> list[tuple[Name | str, dict[str, str]]]:
        definition = catalog.curve_definition(self.method)
        recipe = definition.recipe(self.recipe)
        planned = {part.id: part for part in recipe.parts} if recipe else {}
        return [
            (part_name(definition, planned[key]), {"by": planned[key].by} | taken)
            if key in planned
            else (key, {"by": taken.get("by") or self._basis(taken.get("source"))} | taken)
            for key, taken in self.parts.items()
        ]

    def _basis(self, source: str | None) -> str:
        """Of a part that states none: a reagent is weighed, an aliquot taken as its unit says."""
        aliquots = {each.code: each.sheet.by for each in self.parents.all()}
        aliquots |= {each.code: self.sheet.by for each in self.materials.all() if each.certified}
        return str(aliquots.get(source or "", "mass"))


class Change(models.Model):
    """An entry in an instrument's log."""

    class Kind(models.TextChoices):
        FRESH_PHASE = "fresh_phase", _("A fresh batch of the mobile phase")
        COLUMN = "column", _("Another column")
        REAGENT = "reagent", _("A new lot of a reagent")
        MOBILE_PHASE = "mobile_phase", _("A mobile phase of another composition")
        INSTRUMENT = "instrument", _("Repair, or a part replaced")
        MAINTENANCE = "maintenance", _("Routine maintenance")

    instrument = models.ForeignKey(
        Instrument, models.PROTECT, related_name="changes", db_index=False
    )
    at = models.DateTimeField(_("when"), default=timezone.now)
    kind = models.CharField(_("what changed"), max_length=20, choices=Kind)
    column = models.ForeignKey(
        Column,
        models.PROTECT,
        null=True,
        blank=True,
        verbose_name=_("column"),
        related_name="changes",
    )
    material = models.ForeignKey(
        Material, models.PROTECT, null=True, blank=True, verbose_name=_("reagent")
    )
    solution = models.ForeignKey(
        Solution, models.PROTECT, null=True, blank=True, verbose_name=_("mobile phase")
    )
    note = models.CharField(_("note"), max_length=500, blank=True)
    user = models.ForeignKey(User, models.PROTECT, editable=False, related_name="+")

    class Meta:
        ordering = ["-at", "-id"]
        indexes = [
            models.Index(fields=["instrument", "kind", "at"]),
            models.Index(fields=["instrument", "at"]),
        ]

    def __str__(self) -> str:
        subject = self.column or self.material or self.solution
        return " · ".join(str(x) for x in (self.get_kind_display(), subject, self.note) if x)

    def clean(self) -> None:
        needs = {
            "column": self.kind == self.Kind.COLUMN,
            "solution": self.kind == self.Kind.FRESH_PHASE,
        }
        for name, needed in needs.items():
            if needed and not getattr(self, name):
                raise ValidationError({name: _("This is required.")})
        if self.column and self.kind != self.Kind.COLUMN:
            raise ValidationError({"column": _("This goes with another kind of change.")})
        if self.solution and self.kind not in (self.Kind.FRESH_PHASE, self.Kind.MOBILE_PHASE):
            raise ValidationError({"solution": _("This goes with another kind of change.")})
        if self.solution and self.solution.kind != Solution.Kind.MOBILE_PHASE:
            raise ValidationError({"solution": _("This is not a mobile phase.")})
        if self.at and self.at > timezone.now():
            raise ValidationError({"at": _("This date is in the future.")})


class RoomLog(models.Model):
    day = models.DateField(_("day"))
    room = models.CharField(_("room"), max_length=60, blank=True)
    temperature = ExactField(_("air temperature, °C"), null=True, blank=True)
    humidity = ExactField(_("relative humidity, %"), null=True, blank=True)
    pressure = ExactField(_("atmospheric pressure, kPa"), null=True, blank=True)
    voltage = ExactField(_("mains voltage, V"), null=True, blank=True)
    frequency = ExactField(_("mains frequency, Hz"), null=True, blank=True)

    class Meta:
        verbose_name = _("room conditions")
        ordering = ["-day", "room"]
        constraints = [
            models.UniqueConstraint(
                "day",
                "room",
                name="one_log_a_day",
                violation_error_message=_("This day is already recorded for this room."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.day:%d.%m.%Y} {self.room}".strip()

    def get_absolute_url(self) -> str:
        return reverse("room-log", args=[self.pk])

    @property
    def readings(self) -> dict[str, Decimal | None]:
        return {key: getattr(self, key) for key in CONDITIONS}

    def covers(self, rule: RoomRule | None) -> bool:
        """Whether every condition that the method limits is recorded."""
        return all(self.readings[key] is not None for key in limited(rule))
