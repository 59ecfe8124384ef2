import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, cached_property
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from stdnum.ru import inn, ogrn

from lims.accounts.models import User
from lims.core.fields import ExactField
from lims.core.models import Blob
from lims.core.periods import Period
from lims.core.request_cache import request_cached
from lims.core.search import fold
from methods.definitions.catalog import OILS
from methods.oils import OilProfile


@cache
def zone_names() -> list[str]:
    return sorted(name for name in available_timezones() if "/" in name or name == "UTC")


def validate_zone(name: str) -> None:
    if name not in zone_names():
        raise ValidationError(_("Give a time zone such as Europe/Moscow."))


NUMBER_PARTS = re.compile(r"\{(n+|year|yy)\}")


def validate_numbering(pattern: str) -> None:
    counts = [part for part in NUMBER_PARTS.findall(pattern) if part.startswith("n")]
    if len(counts) != 1 or re.search("[{}]", NUMBER_PARTS.sub("", pattern)):
        raise ValidationError(_("Use {n} or {nnnn} once, and otherwise only {year} and {yy}."))


def counting_year(pattern: str, year: int) -> int:
    """Whose count a number takes: with no year in the pattern it never restarts, and that is 0."""
    return 0 if {"year", "yy"}.isdisjoint(NUMBER_PARTS.findall(pattern)) else year


def spell_number(pattern: str, count: int, year: int) -> str:
    years = {"year": str(year), "yy": f"{year % 100:02}"}
    return NUMBER_PARTS.sub(lambda part: years.get(part[1]) or f"{count:0{len(part[1])}}", pattern)


class Profile(models.Model):
    """The one laboratory that this installation serves."""

    name = models.CharField(_("laboratory"), max_length=300)
    address = models.CharField(_("address"), max_length=300, blank=True)
    location = models.CharField(
        _("place of testing"),
        max_length=300,
        blank=True,
        help_text=_("Only if it differs from the address."),
    )
    contact = models.CharField(_("telephone and e-mail"), max_length=200, blank=True)
    accreditation = models.CharField(_("accreditation number"), max_length=100, blank=True)
    is_accredited = models.BooleanField(
        _("accredited laboratory"),
        default=False,
        help_text=_("Turns on what accreditation requires, and lists what is still missing."),
    )
    legal_name = models.CharField(
        _("legal entity"),
        max_length=300,
        blank=True,
        help_text=_("The organisation that the laboratory is part of."),
    )
    legal_address = models.CharField(_("legal address"), max_length=300, blank=True)
    inn = models.CharField(_("INN"), max_length=12, blank=True)
    ogrn = models.CharField(_("OGRN"), max_length=15, blank=True)
    fgis_address_id = models.PositiveIntegerField(
        _("FGIS id of the place of testing"),
        null=True,
        blank=True,
        help_text=_("If the portal has given one. Otherwise the address is sent as text."),
    )
    time_zone = models.CharField(
        _("time zone"), max_length=60, default="Europe/Moscow", validators=[validate_zone]
    )
    separate_verifier = models.BooleanField(
        _("the verifier must not be the analyst"),
        default=True,
        help_text=_("Switch this off only in a one-person laboratory. Protocols will say so."),
    )
    require_certificate = models.BooleanField(
        _("hold results if the instrument's verification is not recorded"), default=False
    )
    require_solutions = models.BooleanField(
        _("hold results if a standard has no worksheet"), default=False
    )
    require_room = models.BooleanField(
        _("hold results if the room's conditions are not recorded"), default=False
    )
    numbering = models.CharField(
        _("protocol numbers"),
        max_length=60,
        default="{n}/{year}",
        validators=[validate_numbering],
        help_text=_(
            "{n} is the count, {nnnn} the count with zeros, {year} or {yy} the year. With a "
            "year, the count restarts each January."
        ),
    )
    first_number = models.PositiveIntegerField(
        _("count protocols from"),
        null=True,
        blank=True,
        help_text=_("To go on from a paper register. The count never goes back."),
    )
    # When first_number was given: a count that restarts each January ignores it in other years.
    first_number_year = models.PositiveSmallIntegerField(
        _("year of that count"), null=True, blank=True
    )
    sample_codes = models.CharField(
        _("sample codes"),
        max_length=40,
        blank=True,
        validators=[validate_numbering],
        help_text=_("A pattern like that of protocol numbers, for samples that come with no code."),
    )
    public_url = models.URLField(
        _("address for QR codes"),
        blank=True,
        help_text=_("Where customers reach this program, such as https://lims.example.org."),
    )
    logo = models.ForeignKey(Blob, models.PROTECT, null=True, editable=False, related_name="+")
    is_demo = models.BooleanField(default=False, editable=False)

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        for name, kind in (("inn", inn), ("ogrn", ogrn)):
            text = getattr(self, name)
            is_number = text.isascii() and text.isdigit() and text.strip("0")
            if text and not (is_number and kind.is_valid(text)):
                raise ValidationError({name: _("A digit is missing, extra or mistyped.")})

    @classmethod
    @request_cached
    def get(cls) -> "Profile":
        return cls.objects.first() or cls(pk=1)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def bounds(self, day: date) -> tuple[datetime, datetime]:
        """From its midnight to the next."""
        day = min(max(day, date(1900, 1, 1)), date(9000, 1, 1))  # so that a zone cannot overflow
        start = datetime.combine(day, time(), self.zone)
        return start, start + timedelta(days=1)

    @property
    def today(self) -> date:
        return self.day_of(timezone.now())


class ScopeLine(Period):
    """One line of the scope of accreditation. A line that no longer holds is given its end."""

    method = models.CharField(_("method"), max_length=40)
    object_kinds = models.JSONField(_("kinds of object"))
    analytes = models.JSONField(
        _("analytes"), default=list, blank=True, help_text=_("If none is chosen, it covers all.")
    )
    lower = ExactField(
        _("lower end of the range"),
        validators=[MinValueValidator(0)],
        help_text=_("In the sample, and in the unit that the protocol prints."),
    )
    upper = ExactField(_("upper end of the range"))
    # One of the method's own, by its Russian spelling.
    unit = models.CharField(
        _("unit of the range"),
        max_length=100,
        blank=True,
        help_text=_("Results in another unit, as after a dilution by mass, need their own line."),
    )

    class Meta:
        verbose_name = _("line of the scope")
        ordering = ["method", "id"]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("scope-edit", args=[self.pk])

    def clean(self) -> None:
        super().clean()
        ends = self.lower, self.upper
        if all(isinstance(end, Decimal) for end in ends) and self.upper <= self.lower:
            raise ValidationError({"upper": _("It must be above the lower end.")})

    def has_kind(self, kind: str) -> bool:
        return fold(kind) in map(fold, self.object_kinds)


CONDITIONS = {
    "flow": _("Mobile phase and its flow"),
    "temperature": _("Column temperature"),
    "detector": _("Detector and its settings"),
}


class Instrument(models.Model):
    code = models.CharField(
        pgettext_lazy("of equipment", "code"),
        max_length=40,
        unique=True,
        help_text=_("Runs name it by this: HPLC-1."),
    )
    name = models.CharField(_("make and model"), max_length=200, blank=True)
    serial = models.CharField(_("serial number"), max_length=100, blank=True)
    room = models.CharField(
        _("room"), max_length=60, blank=True, help_text=_("Only if the lab records more than one.")
    )
    methods = models.JSONField(_("methods"), default=list, blank=True)
    is_active = models.BooleanField(_("in service"), default=True)
    # By method: the texts of CONDITIONS. Each run keeps them as they were.
    conditions = models.JSONField(_("chromatographic conditions"), default=dict, blank=True)
    # What the analyst once answered about this instrument's tables and its unit of area.
    remembered = models.JSONField(default=dict, editable=False)

    class Meta:
        verbose_name = _("instrument")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("instrument", args=[self.pk])

    def clean(self) -> None:
        self.code = " ".join(self.code.split())

    def area_unit(self, method: str) -> str:
        return str(self.remembered.get(f"area_unit:{method}", ""))

    def lock(self) -> None:
        """Whatever changes this instrument's runs, curves or checks goes one at a time."""
        Instrument.objects.select_for_update(no_key=True).values("pk").get(pk=self.pk)


class MethodSettings(models.Model):
    method = models.CharField(max_length=40, unique=True)
    rules = models.JSONField(default=dict, blank=True)  # methods.definitions.lab_rules.LabRules

    def __str__(self) -> str:
        return self.method


class MethodVersion(models.Model):
    """A lab's own method file. Once approved it never changes; a change is the next version."""

    method = models.CharField(max_length=40)
    version = models.PositiveIntegerField()
    source = models.TextField()
    approved_by = models.ForeignKey(
        User, models.PROTECT, null=True, editable=False, related_name="+"
    )
    approved_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["method", "-version"]
        constraints = [models.UniqueConstraint("method", "version", name="one_method_a_version")]

    def __str__(self) -> str:
        return f"{self.method} v{self.version}"

    def get_absolute_url(self) -> str:
        return reverse("method-version", args=[self.pk])


class Oil(models.Model):
    """An essential oil's profile. A run keeps its own copy, so editing it changes no result."""

    code = models.SlugField(
        pgettext_lazy("of equipment", "code"),
        max_length=40,
        unique=True,
        help_text=_("Runs name it by this: lavender."),
    )
    profile = models.JSONField()  # methods.oils.OilProfile
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("oil profile")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("oil", args=[self.pk])

    @classmethod
    def is_missing(cls) -> bool:
        """Whether an instrument is meant for oils, and no profile says what to look for."""
        methods = Instrument.objects.filter(is_active=True).values_list("methods", flat=True)
        return not cls.objects.exists() and any(OILS in own for own in methods)

    @cached_property
    def parsed(self) -> OilProfile:
        return OilProfile.parse(self.profile)
