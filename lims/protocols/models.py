import re
import secrets
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.core.fields import FrozenField
from lims.core.models import Blob
from lims.qc.models import Investigation
from lims.results.models import Result
from lims.samples.models import Customer, Order


def new_token() -> str:
    return secrets.token_urlsafe(18)


class Protocol(models.Model):
    """A draft shows the records as they are. Once issued, the database refuses to change it."""

    class State(models.TextChoices):
        DRAFT = "draft", _("draft")
        CURRENT = "current", _("current")
        REPLACED = "replaced", _("replaced")
        WITHDRAWN = "withdrawn", _("withdrawn")

    orders = models.ManyToManyField(Order, related_name="protocols")
    language = models.CharField(
        _("language"), max_length=2, choices=[("ru", "Русский"), ("en", "English")], default="ru"
    )
    chromatograms = models.BooleanField(_("attach chromatograms"), default=False)
    remarks = models.TextField(_("remarks"), blank=True, max_length=10_000)
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, editable=False, related_name="replacement"
    )
    reason = models.TextField(_("why it is replaced"), blank=True, max_length=2000)
    reasons = models.JSONField(default=dict, blank=True)  # of single changes, by their keys
    token = models.CharField(max_length=40, unique=True, default=new_token, editable=False)
    site = models.CharField(max_length=300, blank=True, editable=False)  # for its QR code
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    number = models.CharField(max_length=100, blank=True, editable=False, db_index=True)
    issued_at = models.DateTimeField(null=True, editable=False, db_index=True)
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, editable=False, related_name="+")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, editable=False)
    results = models.ManyToManyField(Result, editable=False, related_name="protocols")
    snapshot = models.JSONField(null=True, editable=False)  # everything that it prints
    pdf = models.ForeignKey(Blob, models.PROTECT, null=True, editable=False, related_name="+")
    # The records behind it, as they were at issue: see protocols.dossier.
    dossier = models.ForeignKey(Blob, models.PROTECT, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["number"], condition=~Q(number=""), name="one_protocol_a_number"
            )
        ]

    def __str__(self) -> str:
        return f"№ {self.number}" if self.number else f"({self.pk})"

    def get_absolute_url(self) -> str:
        return reverse("protocol", args=[self.pk])

    @classmethod
    def codes_of(cls, protocols: Iterable["Protocol"]) -> dict[int, list[str]]:
        """Their samples' codes, by protocol id."""
        links = cls.orders.through.objects.filter(protocol__in=[p.pk for p in protocols])
        codes = defaultdict(list)
        pairs = links.order_by("order_id").values_list("protocol", "order__sample__code")
        for pk, code in dict.fromkeys(pairs):
            codes[pk].append(code)
        return codes

    @property
    def file_name(self) -> str:
        return "protocol-" + (re.sub(r"[^\w.-]+", "-", self.number) or f"draft-{self.pk}")

    @property
    def state(self) -> State:
        if self.issued_at is None:
            return self.State.DRAFT
        if hasattr(self, "withdrawal"):
            return self.State.WITHDRAWN
        replaced = hasattr(self, "replacement") and self.replacement.issued_at
        return self.State.REPLACED if replaced else self.State.CURRENT

    @cached_property  # so that a list can annotate it
    def is_flagged(self) -> bool:
        return self.state == self.State.CURRENT and self.flags.filter(answered_at=None).exists()

    @classmethod
    def is_replaced(cls) -> models.Exists:
        # "Not null" is implied, but without it PostgreSQL reads every protocol to find the few.
        replacements = cls.objects.filter(replaces__isnull=False, issued_at__isnull=False)
        return models.Exists(replacements.filter(replaces=models.OuterRef("pk")))

    @classmethod
    def current(cls) -> Q:
        withdrawn = models.Exists(Withdrawal.objects.filter(protocol=models.OuterRef("pk")))
        return Q(~withdrawn, ~cls.is_replaced(), issued_at__isnull=False)

    @classmethod
    def printing(cls, results: Iterable[Any]) -> models.QuerySet["Protocol"]:
        """Those that print any of these."""
        # In two steps: PostgreSQL overrates how many there are and would read every protocol.
        links = cls.results.through.objects.filter(result__in=results)
        return cls.objects.filter(pk__in=list(links.values_list("protocol", flat=True).distinct()))

    @classmethod
    def to_amend(cls) -> models.QuerySet["Protocol"]:
        """Current ones with a flag that nobody has answered."""
        flagged = Flag.objects.filter(answered_at=None).values("protocol")
        return cls.objects.filter(cls.current(), pk__in=flagged)


class Withdrawal(models.Model):
    protocol = models.OneToOneField(Protocol, models.PROTECT, related_name="withdrawal")
    reason = models.TextField()
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.reason


class Signature(models.Model):
    """A signature of the issued PDF, made in another program. It is kept, never checked."""

    protocol = models.ForeignKey(Protocol, models.PROTECT, related_name="signatures")
    name = models.CharField(max_length=255)
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint("protocol", "blob", name="one_signature_a_file")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("protocol-signature", args=[self.pk])

    @property
    def sealed(self) -> dict[str, str]:
        """What its audit entry holds."""
        return {"name": self.name, "sha256": self.blob_id}


class Flag(models.Model):
    """Something that an issued protocol prints, or rests on, has changed.

    It stands until the protocol is replaced or withdrawn, or the QA manager answers it.
    """

    protocol = models.ForeignKey(Protocol, models.PROTECT, related_name="flags", db_index=False)
    key = models.CharField(max_length=200)  # the same change is flagged once
    cause = FrozenField("methods.common.text.Message")
    created_at = models.DateTimeField(default=timezone.now)
    answer = models.TextField(blank=True)  # why the protocol stands
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint("protocol", "key", name="one_flag_a_change")]
        indexes = [
            models.Index(fields=["protocol"], condition=Q(answered_at=None), name="open_flags")
        ]

    def __str__(self) -> str:
        return self.key


class Decision(models.Model):
    """What an investigation decided for one protocol that its failure touched."""

    class Outcome(models.TextChoices):
        STANDS = "stands", _("it stands")
        REPLACED = "replaced", _("it is replaced")
        WITHDRAWN = "withdrawn", _("it is withdrawn")

    investigation = models.ForeignKey(Investigation, models.PROTECT, related_name="decisions")
    protocol = models.ForeignKey(Protocol, models.PROTECT, related_name="decisions")
    outcome = models.CharField(max_length=10, choices=Outcome)
    customer_told = models.BooleanField()
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint("investigation", "protocol", name="one_decision_a_protocol")
        ]

    def __str__(self) -> str:
        return f"{self.protocol} {self.outcome}"


class Counter(models.Model):
    """Locked until the protocol that took a number commits, so numbers have no gaps."""

    year = models.PositiveIntegerField(primary_key=True)  # 0 where numbers never restart
    last = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.year}: {self.last}"


class Batch(models.Model):
    """Drafts that one person has authorised with one password, to be issued in the background."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])


class BatchItem(models.Model):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="items")
    protocol = models.ForeignKey(Protocol, models.CASCADE, related_name="+")
    digest = models.CharField(max_length=64)  # of the content that was authorised
    done = models.BooleanField(default=False, db_index=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.protocol)
