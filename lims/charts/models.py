from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.core.request_cache import request_cached
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.qc.models import Check
from lims.results.models import Result
from lims.runs.models import Run
from methods.charts import Lines, accuracy_lines, mean_lines, range_lines
from methods.common.text import Name
from methods.definitions.models import BaseDefinition
from methods.oils.repeatability import SUBGROUP
from methods.procedure import Procedure


class Kind(models.TextChoices):
    REPEATABILITY = "repeatability", _("Repeatability")
    INTERMEDIATE = "intermediate", _("Intermediate precision")
    ACCURACY = "accuracy", _("Accuracy")
    MEAN = "mean", _("Control sample's means")
    CUSUM = "cusum", _("Cumulative sum")


OF_RANGES = (Kind.REPEATABILITY, Kind.INTERMEDIATE)


@request_cached
def procedure_of(method: str, oil: str) -> Procedure:
    """As it is now. A page names many charts of one."""
    return catalog.current(method, oil or None)


class Chart(models.Model):
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="charts")
    method = models.CharField(max_length=40)
    # The code of an oil's profile: two oils may share a component, but not its tolerance.
    oil = models.CharField(max_length=40, blank=True, default="")
    analyte = models.CharField(max_length=100)
    kind = models.CharField(max_length=20, choices=Kind)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                "instrument", "method", "oil", "analyte", "kind", name="one_chart"
            )
        ]

    def __str__(self) -> str:
        return f"{self.instrument} {self.analyte} {self.kind}"

    def get_absolute_url(self) -> str:
        return reverse("chart", args=[self.pk])

    @property
    def procedure(self) -> Procedure:
        return procedure_of(self.method, self.oil)

    @property
    def definition(self) -> BaseDefinition:
        return catalog.definition(self.method)

    @property
    def name(self) -> Name:
        return self.procedure.name_of(self.analyte)

    @property
    def reduced_lines(self) -> Lines:
        """The lines for points that are measured from their centre in units of their scale."""
        if self.kind in OF_RANGES:
            return range_lines(1, SUBGROUP if self.definition.has_profiles else 2)
        return mean_lines(0, 1) if self.kind == Kind.MEAN else accuracy_lines(1)


class Point(models.Model):
    """Each point keeps the limits of its day, so new limits never move old lines."""

    # Those that pages and reports list beside the chart.
    MARKED = Q(signals__isnull=False) | Q(noted=True) | Q(qc_check__withdrawal__gt="")

    chart = models.ForeignKey(Chart, models.PROTECT, related_name="points", db_index=False)
    run = models.ForeignKey(Run, models.PROTECT, related_name="points")
    started_at = models.DateTimeField()
    position = models.PositiveIntegerField()
    result = models.ForeignKey(Result, models.PROTECT, null=True, related_name="+", db_index=False)
    # Not "check", which is a method of every model.
    qc_check = models.ForeignKey(Check, models.PROTECT, null=True, related_name="+", db_index=False)
    label = models.CharField(max_length=100)  # the sample or the control material
    lot = models.CharField(max_length=100, blank=True)
    level = models.FloatField()  # the content at which it was measured
    # In percent of the level; for a control sample's means, in the method's unit.
    value = models.FloatField()
    centre = models.FloatField(default=0)
    scale = models.FloatField()  # σ, or K for accuracy
    limits = models.CharField(max_length=16)  # differs once the lab's indicators do
    replaced = models.BooleanField(default=False)

    excluded = models.BooleanField(default=False)
    noted = models.BooleanField(default=False)
    # What follows from the points before it.
    starts_segment = models.BooleanField(default=False)
    signals = models.JSONField(null=True)  # Messages
    sums = models.JSONField(null=True)  # the upper and lower cumulative sums, and their limit

    class Meta:
        ordering = ["started_at", "run_id", "position", "id"]
        indexes = [
            models.Index(fields=["chart", "started_at", "run", "position"]),
            models.Index(
                fields=["chart"],
                condition=Q(signals__isnull=False, noted=False, replaced=False),
                name="open_signals",
            ),
        ]

    def __str__(self) -> str:
        return self.label

    def get_absolute_url(self) -> str:
        return reverse("point", args=[self.pk])

    @property
    def reduced(self) -> float:
        return (self.value - self.centre) / self.scale

    @classmethod
    def with_open_signals(cls) -> models.QuerySet["Point"]:
        return cls.objects.filter(signals__isnull=False, noted=False, replaced=False)


class Note(models.Model):
    point = models.ForeignKey(Point, models.PROTECT, related_name="notes")
    text = models.TextField()
    excludes = models.BooleanField(null=True)  # False takes the point back in
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.text


class Baseline(models.Model):
    """A control sample's centre and σ from a base period, for the runs that follow."""

    chart = models.ForeignKey(Chart, models.PROTECT, related_name="baselines")
    label = models.CharField(max_length=100)
    lot = models.CharField(max_length=100, blank=True)
    centre = models.FloatField()
    sigma = models.FloatField()
    since = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["since"]

    def __str__(self) -> str:
        return self.label
