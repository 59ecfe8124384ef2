from decimal import Decimal
from functools import cached_property

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.codes import key_of
from lims.core.fields import ExactField
from lims.core.search import fold
from lims.lab import catalog
from methods import conformity
from methods.definitions.models import BaseDefinition


class Customer(models.Model):
    name = models.CharField(_("name"), max_length=300, unique=True)
    address = models.CharField(_("address"), max_length=300, blank=True)
    contact = models.CharField(_("telephone and e-mail"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("customer")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("customer", args=[self.pk])


class Specification(models.Model):
    """Limits that results are compared with, and the decision rule agreed with the customer."""

    name = models.CharField(_("name"), max_length=300, unique=True)
    content = models.JSONField()  # methods.conformity.assessment.Specification
    is_example = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("specification")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("specification", args=[self.pk])

    @cached_property
    def parsed(self) -> conformity.Specification:
        return conformity.Specification.parse(self.content)


SUPPLIED = {
    "description": _("description"),
    "batch": _("batch and maker"),
    "sampled_on": _("date of sampling"),
    "sampling": _("sampling plan and method"),
    "density": _("density, g/cm³"),
}


def usually_supplied() -> list[str]:
    return ["description", "batch"]


def validate_supplied(names: object) -> None:
    if not isinstance(names, list) or any(name not in list(SUPPLIED) for name in names):
        raise ValidationError(_("Choose among the listed details."))


class Sample(models.Model):
    class Closure(models.TextChoices):
        """Why nobody works on it. All that was measured stays on record."""

        REJECTED = "rejected", pgettext_lazy("sample", "rejected")  # unfit for testing
        DISCARDED = "discarded", pgettext_lazy("sample", "discarded")  # a stray that is no sample
        MERGED = "merged", pgettext_lazy("sample", "merged")  # it was another sample all along

    code = models.CharField(_("code"), max_length=100)
    key = models.CharField(max_length=300, unique=True, editable=False)
    # Before corrections and merges. They find the sample, but are free for other samples to take.
    former_codes = models.JSONField(default=list, blank=True, editable=False)
    # What a search looks in: folded, and with a space on both sides of every word.
    words = models.TextField(editable=False)
    description = models.CharField(_("description"), max_length=500, blank=True)
    customer = models.ForeignKey(
        Customer, models.PROTECT, null=True, blank=True, verbose_name=_("customer")
    )
    received_at = models.DateTimeField(_("received"), null=True, blank=True, db_index=True)
    # Nobody stated the receipt: it is the registration or, if a run came earlier, that run.
    receipt_assumed = models.BooleanField(default=False, editable=False)
    batch = models.CharField(_("batch and maker"), max_length=300, blank=True)
    condition = models.CharField(_("condition on receipt"), max_length=300, blank=True)
    sampled_on = models.DateField(_("date of sampling"), null=True, blank=True)
    sampling = models.CharField(
        _("sampling plan and method"),
        max_length=500,
        blank=True,
        help_text=_("Leave empty if the customer took the sample."),
    )
    density = ExactField(
        _("density, g/cm³"),
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal("0.5")), MaxValueValidator(2)],
    )
    due_on = models.DateField(_("due"), null=True, blank=True)
    supplied = models.JSONField(
        _("stated by the customer"),
        default=usually_supplied,
        blank=True,
        validators=[validate_supplied],
    )
    specification = models.ForeignKey(
        Specification, models.PROTECT, null=True, blank=True, verbose_name=_("specification")
    )
    # A run named this code before anyone registered it.
    is_draft = models.BooleanField(default=False, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    closed_as = models.CharField(max_length=10, choices=Closure, blank=True, editable=False)
    # The tests that closing cancelled have this very moment, and so reopening finds them.
    closed_at = models.DateTimeField(null=True, blank=True, editable=False)
    closed_because = models.TextField(blank=True, editable=False)
    merged_into = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="merged"
    )

    class Meta:
        verbose_name = _("sample")
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["id"], condition=models.Q(is_draft=True), name="draft_samples"),
            models.Index(fields=["closed_as", "id"], name="samples_by_closure"),
        ]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("sample", args=[self.pk])

    def derive_keys(self) -> None:
        self.key = key_of(self.code)
        text = " ".join([self.code, *self.former_codes, self.description, self.batch])
        self.words = f" {fold(text)} "

    def clean(self) -> None:
        self.code = " ".join(self.code.split())
        self.derive_keys()
        for name in ("received_at", "due_on"):
            if (day := getattr(self, name)) and not 1990 <= day.year <= 2200:
                raise ValidationError({name: _("The year must be from 1990 to 2200.")})
        received = self.received_at
        if received and self.sampled_on and self.sampled_on > timezone.localdate(received):
            raise ValidationError({"sampled_on": _("It cannot be later than the receipt.")})


class Order(models.Model):
    """One method to be run on one sample."""

    class State(models.TextChoices):
        WAITING = "waiting", _("waiting")
        MEASURED = "measured", _("to verify")
        VERIFIED = "verified", _("verified")
        REPORTED = "reported", _("reported")
        CANCELLED = "cancelled", _("cancelled")

    sample = models.ForeignKey(Sample, models.PROTECT, related_name="orders")
    method = models.CharField(max_length=40)
    analytes = models.JSONField(default=list, blank=True)  # none: whatever a run measures
    oil = models.CharField(max_length=40, blank=True)  # the code of an oil's profile
    # Follows from the results; kept here so that work lists stay quick.
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    cancelled_at = models.DateTimeField(null=True, editable=False)
    # When its discarded code was registered. Runs stored by then may be of something else.
    reclaimed_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint("sample", "method", name="one_order_a_method")]
        indexes = [models.Index(fields=["state", "method"])]

    def __str__(self) -> str:
        return f"{self.sample} {self.method}"

    @property
    def definition(self) -> BaseDefinition:
        return catalog.definition(self.method)
