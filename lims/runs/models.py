from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.core.fields import FrozenField
from lims.core.request_cache import request_cached
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.samples.models import Sample
from lims.supplies.models import Material, Solution
from methods.common import document
from methods.common.text import Message
from methods.oils import Index
from methods.procedure import Procedure
from methods.qc.blanks import BlankLevels


@dataclass(frozen=True)
class Findings:
    """What the evaluation says of the run as a whole."""

    warnings: tuple[Message, ...] = ()
    polarity: tuple[Index, ...] = ()  # the indices of an oil column's test mixture
    times: dict[str, Fraction] = field(default_factory=dict)  # by analyte, in its last standards
    blank: BlankLevels | None = None  # its last
    before_curve: bool = False  # a result lacks a curve that the instrument got only later


class InstrumentMethod(NamedTuple):
    """One method on one instrument: what curves, checks and charts belong to."""

    instrument: int
    method: str


class Run(models.Model):
    """A sequence as it was measured. Runs are ordered by ``started_at``, then by id."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("queued")
        EVALUATED = "evaluated", _("evaluated")
        FAILED = "failed", _("failed")

    class Edition(models.IntegerChoices):
        """Which rules on evidence it was evaluated by."""

        UNREVIEWED = 0  # version 0.1.0, which had few
        REVIEWED = 1  # the same, since compared with today's: see evaluation.upgrade
        PRESENT = 2

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="runs", db_index=False)
    method = models.CharField(max_length=40)
    # The definition and the lab's rules when the run got its method; it is judged by these.
    method_version = models.PositiveIntegerField()
    rules = models.JSONField(default=dict)
    started_at = models.DateTimeField()
    day = models.DateField()  # in the lab's zone
    room = models.CharField(max_length=60, blank=True)  # where the instrument then stood
    conditions = models.JSONField(default=dict)  # the instrument's, as they then were
    header = models.JSONField(default=dict)  # the run document's other keys
    analyst = models.ForeignKey(User, models.PROTECT, related_name="runs")
    created_at = models.DateTimeField(default=timezone.now)
    idempotency_key = models.CharField(max_length=200, blank=True)
    body_digest = models.CharField(max_length=64, blank=True)
    # Every injection is excluded. It follows from them, and is kept here for lists.
    is_annulled = models.BooleanField(default=False)

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    queued_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)
    failure = FrozenField("methods.common.text.Message", null=True)
    evaluated_at = models.DateTimeField(null=True)
    findings = FrozenField("lims.runs.models.Findings", default="{}")
    edition = models.PositiveSmallIntegerField(choices=Edition, default=Edition.PRESENT)

    class Meta:
        ordering = ["-started_at", "-id"]
        indexes = [
            models.Index(fields=["started_at", "id"]),
            models.Index(fields=["instrument", "method", "started_at"]),
            models.Index(
                fields=["status"], condition=~Q(status="evaluated"), name="unfinished_runs"
            ),
            models.Index(fields=["id"], condition=Q(edition=0), name="unreviewed_runs"),
            models.Index(
                fields=["started_at"], condition=Q(is_annulled=True), name="annulled_runs"
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["analyst", "idempotency_key"],
                condition=~Q(idempotency_key=""),
                name="one_run_a_key",
            )
        ]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    @property
    def place(self) -> tuple[datetime, int]:
        return self.started_at, self.pk

    @property
    def instrument_method(self) -> InstrumentMethod:
        return InstrumentMethod(self.instrument_id, self.method)

    @property
    def described(self) -> dict[str, object]:
        """Its place, for an audit entry."""
        return {"started_at": self.started_at, "instrument": self.instrument, "method": self.method}

    @classmethod
    def unfinished(cls) -> models.QuerySet["Run"]:
        """Queued or failed."""
        return cls.objects.exclude(status=cls.Status.EVALUATED)

    @classmethod
    @request_cached
    def any_unfinished(cls) -> bool:
        """Seldom true, and cheaper to ask than what such runs hold."""
        return cls.unfinished().exists()

    @cached_property
    def procedure(self) -> Procedure:
        return catalog.stored_procedure(self.method, self.method_version, self.rules)

    def refresh_from_db(self, *args: Any, **kwargs: Any) -> None:
        super().refresh_from_db(*args, **kwargs)
        self.__dict__.pop("procedure", None)  # the method may have been corrected

    def current_injections(self) -> list["Injection"]:
        return list(self.injections.filter(is_current=True))

    def as_json(self, injections: list["Injection"] | None = None) -> dict[str, Any]:
        """The run document as it stands after corrections."""
        return {
            "method": self.method,
            "instrument": self.instrument.code,
            "started_at": timezone.localtime(self.started_at).isoformat(),
            **self.header,
            "injections": [i.content for i in injections or self.current_injections()],
        }


class Injection(models.Model):
    """One version of one injection. A correction adds the next version."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="injections", db_index=False)
    position = models.PositiveIntegerField()
    version = models.PositiveIntegerField(default=1)
    is_current = models.BooleanField(default=True)
    content = models.JSONField()  # methods.common.document.Injection
    sample = models.ForeignKey(Sample, models.PROTECT, null=True, related_name="injections")
    solution = models.ForeignKey(Solution, models.PROTECT, null=True, related_name="injections")
    material = models.ForeignKey(Material, models.PROTECT, null=True, related_name="injections")
    origins = models.JSONField(default=list)  # where in which uploaded files it stands
    # One for each peak: its limits on the trace, and whether the analyst set them or its name.
    marks = models.JSONField(default=list)
    author = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    reason = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["position", "version"]
        constraints = [
            models.UniqueConstraint("run", "position", "version", name="one_injection_a_version")
        ]

    def __str__(self) -> str:
        return f"{self.position}. {self.content['name']}"

    def get_absolute_url(self) -> str:
        return reverse("injection", args=[self.run_id, self.position])

    @property
    def subject(self) -> Sample | Solution | Material | None:
        return self.sample or self.solution or self.material

    @cached_property
    def parsed(self) -> document.Injection:
        return document.Injection.parse(self.content)

    @property
    def integrated_peaks(self) -> list[int]:
        """The indices of those whose area this program took from the trace."""
        return [index for index, mark in enumerate(self.marks) if mark.get("integrated")]

    @property
    def marked_peaks(self) -> list[tuple[document.Peak, dict[str, Any]]]:
        marks = self.marks or [{}] * len(self.parsed.peaks)
        return list(zip(self.parsed.peaks, marks, strict=True))
