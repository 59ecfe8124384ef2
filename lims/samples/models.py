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
from lims.lab.models import Profile
from lims.samples.inn import validate_inn
from methods import conformity
from methods.definitions.models import BaseDefinition


class Customer(models.Model):
    """Two may bear one name if each has its own ИНН."""

    name = models.CharField(_("name"), max_length=300)
    inn = models.CharField(_("INN"), max_length=12, blank=True, validators=[validate_inn])
    legal_address = models.CharField(_("legal address"), max_length=300, blank=True)
    address = models.CharField(_("address"), max_length=300, blank=True)  # the actual one
    contact = models.CharField(_("telephone and e-mail"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("customer")
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint("name", "inn", name="one_customer_a_name"),
            models.UniqueConstraint("inn", condition=~models.Q(inn=""), name="one_customer_an_inn"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("customer", args=[self.pk])

    @property
    def label(self) -> str:
        """For lists to choose from, where namesakes must differ."""
        return f"{self.name} ({self.inn})" if self.inn else self.name

    def clean(self) -> None:
        others = Customer.objects.exclude(pk=self.pk)
        if self.inn and (owner := others.filter(inn=self.inn).first()):
            raise ValidationError({"inn": _("This INN belongs to %(name)s.") % {"name": owner}})
        if any(not (self.inn and other.inn) for other in others.filter(name=self.name)):
            text = _("A customer has this name already. Namesakes must each have an INN.")
            raise ValidationError({"name": text})


class Application(models.Model):
    """A customer's request for tests. It groups the samples that came with it."""

    number = models.CharField(_("number"), max_length=100)
    date = models.DateField(_("date"), db_index=True)
    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="applications", verbose_name=_("customer")
    )

    class Meta:
        verbose_name = _("application")
        ordering = ["-id"]
        # Customers number their own requests, and many start again each year.
        constraints = [
            models.UniqueConstraint(
                "customer",
                "number",
                "date",
                name="one_application_a_number",
                violation_error_message=_("This application is already registered."),
            )
        ]

    def __str__(self) -> str:
        return f"№ {self.number}, {self.date:%d.%m.%Y}"

    def get_absolute_url(self) -> str:
        return reverse("application", args=[self.pk])

    def clean(self) -> None:
        self.number = " ".join(self.number.lstrip("№").split())
        if self.date and not (self.date.year >= 1990 and self.date <= Profile.get().today):
            raise ValidationError({"date": _("The date must be from 1990 to today.")})
        that_day = Application.objects.filter(customer=self.customer_id, date=self.date)
        numbers = that_day.exclude(pk=self.pk).values_list("number", flat=True)
        if key_of(self.number) in map(key_of, numbers):  # in another case or alphabet too
            raise ValidationError({"number": _("This application is already registered.")})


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
    "manufacturer": _("manufacturer"),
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
    application = models.ForeignKey(
        Application,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="samples",
        verbose_name=_("application"),
    )
    object_kind = models.CharField(
        _("kind of object"),
        max_length=200,
        blank=True,
        help_text=_("As the scope of accreditation names it."),
    )
    received_at = models.DateTimeField(_("received"), null=True, blank=True, db_index=True)
    # Nobody stated the receipt: it is the registration or, if a run came earlier, that run.
    receipt_assumed = models.BooleanField(default=False, editable=False)
    batch = models.CharField(_("batch and maker"), max_length=300, blank=True)
    manufacturer = models.CharField(_("manufacturer"), max_length=300, blank=True)
    condition = models.CharField(_("condition on receipt"), max_length=300, blank=True)
    sampled_on = models.DateField(_("date of sampling"), null=True, blank=True)
    sampling = models.CharField(
        _("sampling plan and method"),
        max_length=500,
        blank=True,
        help_text=_("Leave empty if the customer took the sample."),
    )
    sampling_act = models.CharField(_("number of the sampling act"), max_length=100, blank=True)
    sampling_act_on = models.DateField(_("date of the sampling act"), null=True, blank=True)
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
        for name in ("received_at", "due_on", "sampling_act_on"):
            if (day := getattr(self, name)) and not 1990 <= day.year <= 2200:
                raise ValidationError({name: _("The year must be from 1990 to 2200.")})
        received = self.received_at
        if received and self.sampled_on and self.sampled_on > timezone.localdate(received):
            raise ValidationError({"sampled_on": _("It cannot be later than the receipt.")})
        if self.sampling_act_on and self.sampling_act_on > timezone.localdate(received):
            text = _("The sampling act cannot be dated after the receipt.")
            raise ValidationError({"sampling_act_on": text})
        if self.application and self.customer_id not in (None, self.application.customer_id):
            raise ValidationError({"application": _("This is another customer's application.")})
        if self.application and self.customer_id is None:
            self.customer = self.application.customer


class CodeCounter(models.Model):
    """How far the codes by the lab's pattern have got."""

    year = models.PositiveIntegerField(primary_key=True)  # 0 where the pattern has no year
    last = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.year}: {self.last}"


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
