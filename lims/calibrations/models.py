from django.db import models
from django.db.models import Q
from django.urls import reverse

from lims.core.fields import FrozenField, stored_text
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.runs.models import Run
from methods.common.findings import Finding, holds_among, notes_among
from methods.common.text import Message, Name
from methods.curves.calibration import Curve
from methods.oils import Ladder, ResponseFactor

Record = Curve | ResponseFactor | Ladder
LADDER = "n-alkanes"


class Calibration(models.Model):
    """One analyte's curve from one run. Correcting the run replaces it with a new row.

    For oils it is a response factor, or the ladder of alkanes under the name ``LADDER``.
    """

    run = models.ForeignKey(Run, models.PROTECT, related_name="calibrations")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    method = models.CharField(max_length=40)
    analyte = models.CharField(max_length=100)
    started_at = models.DateTimeField()
    day = models.DateField()
    record = FrozenField("lims.calibrations.models.Record")
    accepted = models.BooleanField()
    replaced = models.BooleanField(default=False)
    valid_until = models.DateField(null=True)  # the last day
    # Quality control retires a curve for the runs after the one in which it failed.
    failed_in = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")
    # A person, or a change of equipment, retires it from a moment on.
    retired_at = models.DateTimeField(null=True)
    retired_because = models.TextField(blank=True)

    class Meta:
        ordering = ["-started_at", "-run_id", "id"]
        indexes = [
            models.Index(fields=["started_at"]),
            # Rare values, which a list would otherwise read every row to find.
            models.Index(fields=["instrument", "started_at"]),
            models.Index(fields=["method", "started_at"]),
            models.Index(fields=["analyte", "started_at"]),
            models.Index(
                fields=["started_at"], condition=Q(accepted=False), name="curves_rejected"
            ),
            models.Index(
                fields=["instrument", "method", "analyte", "started_at", "run"],
                condition=Q(accepted=True, replaced=False),
                name="usable_calibrations",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.analyte} {self.day:%d.%m.%Y}"

    def get_absolute_url(self) -> str:
        return reverse("calibration", args=[self.pk])

    @property
    def name(self) -> Name:
        if self.analyte == LADDER:
            return Name("н-Алканы", "n-Alkanes")
        return self.run.procedure.name_of(self.analyte)

    @property
    def sealed(self) -> list[object]:
        """What its audit entry vouches for."""
        return [stored_text(self, "record"), self.analyte, self.accepted, str(self.valid_until)]

    @property
    def curve(self) -> Curve | None:
        return self.record if isinstance(self.record, Curve) else None

    @property
    def takes_checks(self) -> bool:
        """An oil's factor takes none, nor does a curve whose run has since got another method."""
        return self.method == self.run.method and self.run.procedure.method is not None

    @property
    def held_curve(self) -> Curve | None:
        """The curve, if it misses one of its own levels. Few do, so the rest are not parsed."""
        curve = self.curve if '"hold"' in stored_text(self, "record") else None
        return curve if curve and curve.hold else None

    @property
    def findings(self) -> list[Finding]:
        """Few records have any, so the rest are not parsed."""
        text = stored_text(self, "record")
        if '"findings"' not in text and '"warnings"' not in text:
            return []
        record = self.record
        return [*holds_among(record.findings), *notes_among(record.findings, record.warnings)]

    @property
    def fault(self) -> Message | None:
        """Why every result on it is held."""
        causes = [hold.cause for hold in holds_among(self.findings)]
        return self.held_curve.hold if self.held_curve else next(iter(causes), None)

    def objection(self, run: Run) -> Message | None:
        """Why ``run``, which comes later, cannot use this curve."""
        if self.failed_in and self.failed_in.place < run.place:
            return Message(
                "The curve of %(day)s was retired after failed controls in run %(run)s.",
                day=self.day,
                run=str(self.failed_in),
            )
        if self.retired_at and self.retired_at <= run.started_at:
            return Message(
                "The curve of %(day)s was retired: %(reason)s.",
                day=self.day,
                reason=self.retired_because.rstrip("."),
            )
        if self.valid_until and self.valid_until < run.day:
            return Message(
                "The curve of %(day)s was valid until %(end)s.", day=self.day, end=self.valid_until
            )
        if self.run.method_version != run.method_version and not self._fits(run.method_version):
            return Message(
                "The curve of %(day)s was made under another version of the method.", day=self.day
            )
        return None

    def _fits(self, version: int) -> bool:
        """Whether that version has the same units and asks the same of a curve."""
        if self.curve is None:
            return True
        ours, theirs = (
            catalog.curve_definition(self.method, n) for n in (self.run.method_version, version)
        )
        return (ours.units, ours.calibration) == (theirs.units, theirs.calibration)
