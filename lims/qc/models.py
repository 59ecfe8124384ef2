from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.calibrations.models import Calibration
from lims.core.fields import FrozenField, stored_text
from lims.core.request_cache import request_cached
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.runs.models import Run
from lims.samples.models import Sample
from methods.common.findings import Cure, Finding
from methods.common.text import Message, Name
from methods.qc.check import ACCURACY, COLUMN, CheckKind


class Series(models.TextChoices):
    """Checks that follow one another: a failure in a series is cured by a pass in it."""

    STABILITY = "stability", _("Calibration stability")
    ACCURACY = "accuracy", _("Accuracy control")
    COLUMN = "column", _("Column suitability")
    BLANK = "blank", _("Blank")
    PARALLELS = "parallels", _("Parallel determinations")
    PROFICIENCY = "pt", _("Proficiency test")
    TWO_LABS = "two_labs", _("Comparison with another laboratory")

    @classmethod
    def of(cls, kind: CheckKind) -> "Series":
        return cls.ACCURACY if kind in ACCURACY else cls.COLUMN if kind in COLUMN else cls(kind)


# Their investigations follow a record of their own, not a run's checks.
OUTSIDE = (Series.PROFICIENCY, Series.TWO_LABS)

KIND_NAMES = {
    "stability": _("Calibration stability"),
    "spike": _("Spike"),
    "control": _("Control sample"),
    "dilution_control": _("Control by dilution"),
    "blank": _("Blank"),
    "resolution": _("Resolution"),
    "plates": _("Plates"),
    "capacity_factor": _("Capacity factor"),
    "foreign_peaks": _("Foreign peaks"),
    "drift": _("Baseline drift"),
    "inertness": _("Inertness"),
    "separation": _("Degree of separation"),
}

_HOLDS: dict[str, str] = {
    Series.STABILITY: "stability_failed",
    Series.ACCURACY: "accuracy_failed",
    Series.COLUMN: "column_failed",
    Series.BLANK: "blank",
}

# What falls due at a station is counted from these. A stability check belongs to a curve.
PASSED_ON_INSTRUMENT = Q(
    series__in=["accuracy", "column"], passed=True, counts=True, replaced=False
)


class Check(models.Model):
    """One check of one analyte. The columns beside ``record`` are copies to query by."""

    class Withdrawal(models.TextChoices):
        """Of a failure that a correction or an exclusion would have taken off the record."""

        PENDING = "pending", _("withdrawn, awaits acceptance")  # it still counts
        ACCEPTED = "accepted", _("withdrawn, accepted")

    # What journals, charts and reports show.
    ON_RECORD = Q(replaced=False) | Q(withdrawal="accepted") | Q(moved_at__isnull=False)

    run = models.ForeignKey(Run, models.PROTECT, related_name="checks")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    method = models.CharField(max_length=40)
    calibration = models.ForeignKey(
        Calibration, models.PROTECT, null=True, related_name="checks", db_index=False
    )
    record = FrozenField("methods.qc.check.Check")
    series = models.CharField(max_length=10, choices=Series)
    kind = models.CharField(max_length=20)
    analyte = models.CharField(max_length=100)
    started_at = models.DateTimeField()
    day = models.DateField()
    position = models.PositiveIntegerField()
    round = models.PositiveIntegerField()
    assigned = models.CharField(max_length=200)  # a fraction
    passed = models.BooleanField(null=True)
    counts = models.BooleanField()
    bias = models.SmallIntegerField(default=0)
    replaced = models.BooleanField(default=False)
    withdrawal = models.CharField(max_length=10, choices=Withdrawal, blank=True)
    # A failure is left behind, replaced and withdrawn, when its run moves to another date,
    # instrument or method. These say when that was, and which runs it then held.
    moved_at = models.DateTimeField(null=True)
    held = models.JSONField(null=True)

    class Meta:
        ordering = ["started_at", "run_id", "position", "id"]
        indexes = [
            models.Index(fields=["started_at"]),
            models.Index(fields=["series", "started_at"]),
            models.Index(
                fields=["started_at"], condition=Q(passed=False), name="checks_not_passed"
            ),
            models.Index(fields=["instrument", "method", "series", "started_at"]),
            models.Index(
                fields=["instrument", "method", "series", "started_at"],
                condition=Q(passed=False) | Q(passed=None),
                name="failed_checks",
            ),
            models.Index(
                fields=["instrument", "method", "series", "started_at"],
                condition=PASSED_ON_INSTRUMENT,
                name="station_passes",
            ),
            models.Index(
                fields=["withdrawal"], condition=~Q(withdrawal=""), name="withdrawn_checks"
            ),
            models.Index(fields=["analyte", "started_at"]),
            models.Index(fields=["calibration", "day"]),
            models.Index(
                fields=["calibration", "day"],
                condition=Q(series="stability") & (Q(passed=False) | Q(passed=None)),
                name="failed_stability",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.analyte} {self.day:%d.%m.%Y}"

    def get_absolute_url(self) -> str:
        return reverse("check", args=[self.pk])

    @property
    def sealed(self) -> list[object]:
        """What its run's audit entry vouches for."""
        return [stored_text(self, "record"), self.analyte, self.passed, self.counts, str(self.day)]

    @classmethod
    def awaiting_acceptance(cls) -> models.QuerySet["Check"]:
        # The exclusion repeats the partial index's condition, so that the index is used.
        return cls.objects.exclude(withdrawal="").filter(withdrawal=cls.Withdrawal.PENDING)

    @classmethod
    @request_cached
    def left_behind(cls) -> list["Check"]:
        """The failures of moved runs that await acceptance."""
        return list(cls.awaiting_acceptance().exclude(moved_at=None).order_by().defer("record"))

    def hold_on(self, run: Run, analyte: str | None) -> Finding | None:
        """One that was left behind holds its own run, what it held, and what has come since."""
        assert self.moved_at
        is_there = run.instrument_method == (self.instrument_id, self.method)
        is_new = is_there and run.day >= self.day and run.created_at > self.moved_at
        concerns = self.series == Series.COLUMN or analyte == self.analyte
        if run.pk != self.run_id and not (concerns and (is_new or run.pk in (self.held or ()))):
            return None
        cause = Message(
            "A check failed on %(day)s in run № %(run)s, whose date, instrument or method was "
            "then changed.",
            day=self.day,
            run=self.run_id,
        )
        subject = f"{self.run_id}.moved{self.day}"
        return Finding(_HOLDS[self.series], cause, subject, self.run_id, Cure.ACCEPT)

    @property
    def is_failure(self) -> bool:
        """One that holds results."""
        return self.passed is False and (self.counts or self.series == Series.BLANK)

    @property
    def described(self) -> dict[str, object]:
        """For an audit entry."""
        return {"kind": self.kind, "analyte": self.analyte, "injection": self.position}

    @property
    def kind_name(self) -> str:
        return str(KIND_NAMES[self.kind])

    @property
    def name(self) -> Name:
        return self.run.procedure.name_of(self.analyte)


class Investigation(models.Model):
    """Opened by a failure, closed by the QA manager with its cause and the action taken."""

    series = models.CharField(max_length=10, choices=Series)
    # Null only in the OUTSIDE series, for a result that was typed in; a query by run finds none
    # of those. They keep the method and the oil's profile themselves.
    run: "models.ForeignKey[Run, Run]" = models.ForeignKey(  # type: ignore[misc]
        Run, models.PROTECT, null=True, related_name="investigations"
    )
    method = models.CharField(max_length=40, blank=True, default="")
    oil = models.CharField(max_length=40, blank=True, default="")
    round = models.PositiveIntegerField(default=0)
    sample = models.ForeignKey(Sample, models.PROTECT, null=True, related_name="investigations")
    analytes = models.JSONField(default=list)
    # The runs whose results it may touch: from the last pass to the pass that ended it.
    since = models.DateTimeField()
    until = models.DateTimeField(null=True)
    is_final = models.BooleanField(default=False)  # the repeat failed too
    finals = models.JSONField(default=list)  # the analyte and the run of each such repeat
    # Its failure was corrected or annulled, or turned out to continue an earlier one.
    is_void = models.BooleanField(default=False)
    opened_at = models.DateTimeField(default=timezone.now)
    cause = models.TextField(_("cause"), blank=True)
    action = models.TextField(_("action taken"), blank=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(null=True, db_index=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("investigation", args=[self.pk])

    @property
    def names(self) -> list[Name]:
        procedure = self.run.procedure if self.run_id else catalog.current(self.method, self.oil)
        return [procedure.name_of(analyte) for analyte in self.analytes]

    @property
    def is_outside(self) -> bool:
        return self.series in OUTSIDE

    def lock(self) -> None:
        """And read it again. A run's evaluation changes it under the instrument's lock."""
        if self.run_id:
            self.run.instrument.lock()
        self.refresh_from_db(from_queryset=Investigation.objects.select_for_update(no_key=True))
