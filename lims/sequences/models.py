from django.db import models
from django.urls import reverse
from django.utils import timezone

from lims.accounts.models import User
from lims.core.models import Blob
from lims.formats import Reading
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.runs.models import Run
from methods.definitions.models import BaseDefinition
from methods.procedure import Procedure


class Sequence(models.Model):
    """A sequence that is being planned, typed or imported. Its cells are text until it is sent."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="sequences")
    method = models.CharField(max_length=40)
    sheet = models.JSONField(default=dict)  # lims.sequences.sheet.Sheet
    imported = models.JSONField(default=dict)  # what the files hold, by the key that a row bears
    proposed = models.JSONField(default=dict)  # assigned values that nobody typed
    revision = models.PositiveIntegerField(default=1)
    editor = models.ForeignKey(User, models.PROTECT, related_name="+")
    edited_at = models.DateTimeField(default=timezone.now)
    run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="sequence")
    # The stored run that it corrects or adds to, and that run's document when this was opened.
    amends = models.ForeignKey(Run, models.PROTECT, null=True, related_name="amendments")
    baseline = models.JSONField(default=dict)
    reopens = models.ForeignKey(
        Run, models.PROTECT, null=True, related_name="reopenings"
    )  # annulled
    is_open = models.BooleanField(default=True, db_index=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("sequence", args=[self.pk])

    @property
    def definition(self) -> BaseDefinition:
        return catalog.definition(self.method)

    def procedure(self) -> Procedure:
        if self.amends:
            return self.amends.procedure
        return catalog.current(self.method, self.sheet.get("header", {}).get("oil"))


class Upload(models.Model):
    """Files that arrived together. Until a sequence takes them they wait in the inbox."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="uploads")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    answers = models.JSONField(default=dict)  # to the readers' questions
    skipped = models.JSONField(default=list)  # Messages
    sequence = models.ForeignKey(Sequence, models.PROTECT, null=True, related_name="uploads")
    in_inbox = models.BooleanField(default=True, db_index=True)

    # The answers and readings of this instance's last reading: one request needs them often.
    last_read: tuple[dict[str, str], list[tuple[str, Reading]]] | None = None

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        names = [file.name for file in self.files.all()]
        return ", ".join(names[:3]) + (f" (+{len(names) - 3})" if len(names) > 3 else "")

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])


class SourceFile(models.Model):
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="files")
    name = models.CharField(max_length=255)
    size = models.PositiveIntegerField()
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("source-file", args=[self.pk])
