from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.core.fields import FrozenField, parse_as_base
from lims.lab.models import Profile
from lims.qc.holds import ResultSource
from lims.runs.models import Run
from lims.samples.models import Sample
from methods.common.outcome import FINISHED, OutcomeSummary, Status
from methods.common.text import Name

STATUS_NAMES = {
    Status.OK: _("accepted"),
    Status.BELOW_RANGE: _("below the range"),
    Status.ABOVE_RANGE: _("above the range"),
    Status.NO_CALIBRATION: _("no calibration"),
    Status.UNIDENTIFIED: _("peak not identified"),
    Status.DILUTE: _("dilute"),
    Status.INCOMPLETE: _("parallel missing"),
    Status.REPEAT: _("repeat"),
    Status.INVESTIGATE: _("investigate"),
}


def caveat(status: str) -> str:
    """The words that go with a provisional value wherever it is shown."""
    return str(_("provisional, above the curve") if status == Status.DILUTE else _("provisional"))


# Reported in a protocol, and since then changed or returned.
IN_DOUBT = Q(reported=True) & ~Q(standing=True, review="verified")


class Result(models.Model):
    """What one run made of one analyte in one sample. The figures never change: rows are added."""

    class Review(models.TextChoices):
        PENDING = "pending", _("to verify")
        RETURNED = "returned", _("returned")
        VERIFIED = "verified", _("verified")

    sample = models.ForeignKey(Sample, models.PROTECT, related_name="results", db_index=False)
    run = models.ForeignKey(Run, models.PROTECT, related_name="results")
    started_at = models.DateTimeField()  # its run's, copied to order and filter by
    method = models.CharField(max_length=40)
    analyte = models.CharField(max_length=100)
    attempt = models.PositiveIntegerField(default=0)  # each retest starts the next
    outcome = FrozenField("methods.common.outcome.Outcome")  # the figures, with every step
    index = FrozenField("methods.oils.Index", null=True)  # an oil component's retention index
    status = models.CharField(max_length=20, choices=STATUS_NAMES)  # the outcome's
    # False where earlier parallels had already decided the result, so that these are unused.
    decisive = models.BooleanField()
    has_holds = models.BooleanField(null=True)  # among its outcome's findings; null from 0.1.0
    sources = models.JSONField()  # (run, calibration) of the parallels that it uses
    calibration = models.ForeignKey(
        "calibrations.Calibration",
        models.PROTECT,
        null=True,
        related_name="results",
        db_index=False,
    )  # that this run's own parallels were read on
    created_at = models.DateTimeField(default=timezone.now)

    replaced = models.BooleanField(default=False)  # by evaluating its run again
    standing = models.BooleanField(default=False)  # the sample's present result for the analyte
    review = models.CharField(max_length=10, choices=Review, default=Review.PENDING)
    reviewer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    reviewed_at = models.DateTimeField(null=True)
    # The lab's rule that a second person verifies was off at the time. The protocol says so.
    verified_alone = models.BooleanField(default=False)
    remark = models.TextField(blank=True)  # why it was returned to the analyst
    reported = models.BooleanField(default=False)  # a current protocol prints it

    class Meta:
        ordering = ["id"]
        indexes = [
            models.Index(
                fields=["review", "run"],
                condition=Q(standing=True, reported=False),
                name="results_in_work",
            ),
            models.Index(fields=["id"], condition=IN_DOUBT, name="results_in_doubt"),
            models.Index(fields=["sample", "method"]),  # with both, or SQLite goes by the method
            # Rare values, which a list would otherwise read every row to find.
            models.Index(fields=["status", "id"], condition=~Q(status="ok"), name="results_not_ok"),
            models.Index(
                fields=["review", "id"], condition=~Q(review="verified"), name="results_unverified"
            ),
            models.Index(fields=["id"], condition=Q(standing=False), name="results_past"),
            models.Index(fields=["method", "id"]),
            models.Index(fields=["analyte", "id"]),
        ]

    def __str__(self) -> str:
        return f"{self.sample} {self.analyte}"

    def get_absolute_url(self) -> str:
        return reverse("result", args=[self.pk])

    @cached_property
    def summary(self) -> OutcomeSummary:
        return parse_as_base(self, "outcome", "methods.common.outcome.OutcomeSummary")  # type: ignore[no-any-return]

    @property
    def provisional(self) -> Decimal | None:
        """A finished result has none, so its parallels are not parsed."""
        return None if self.finished else self.outcome.provisional

    @property
    def name(self) -> Name:
        return self.run.procedure.name_of(self.analyte)

    @property
    def finished(self) -> bool:
        return self.status in FINISHED

    @property
    def verified(self) -> bool:
        return self.review == self.Review.VERIFIED

    @property
    def rests_on(self) -> list[ResultSource]:
        return [ResultSource(*source) for source in self.sources]


class Release(models.Model):
    """The QA manager's decision to let one result past one hold. The protocol prints it."""

    result = models.ForeignKey(Result, models.PROTECT, related_name="releases", db_index=False)
    hold = models.CharField(max_length=100)  # Finding.key
    cause = FrozenField("methods.common.text.Message")
    reason = models.TextField()
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint("result", "hold", name="one_release_a_hold")]

    def __str__(self) -> str:
        return self.hold


class Retest(models.Model):
    """A fresh start for a determination: what was measured so far no longer counts towards it."""

    sample = models.ForeignKey(Sample, models.PROTECT, related_name="retests")
    method = models.CharField(max_length=40)
    analyte = models.CharField(max_length=100)
    last_run = models.BigIntegerField()  # the last that was stored when it was ordered
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")  # taken all the same
    reason = models.TextField()
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.sample} {self.analyte}"

    def takes(self, run: Run, lab: Profile) -> bool:
        """A run that arrives late but was measured on an earlier day is the old measurement."""
        is_new = run.pk > self.last_run and run.day >= lab.day_of(self.created_at)
        return is_new or run.pk == self.run_id


class UpgradeFinding(models.Model):
    """A hold that today's rules find on a result that version 0.1.0 evaluated."""

    result = models.ForeignKey(Result, models.PROTECT, related_name="upgrade_findings")
    finding = FrozenField("methods.common.findings.Finding")
    # Found by evaluating its run again; such a hold is in force until that is really done.
    is_of_measurement = models.BooleanField()
    # On an issued result, until the QA manager has read the list.
    is_listed = models.BooleanField(db_index=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.result_id} {self.finding.code}"


def in_order(results: Iterable[Result]) -> list[Result]:
    """By sample, then as the method lists its analytes."""

    def place(row: Result) -> tuple[int, str, int]:
        return row.sample_id, row.method, row.run.procedure.place_of(row.analyte)

    return sorted(results, key=place)
