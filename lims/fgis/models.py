from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.core.models import Blob
from lims.protocols.models import Protocol


class Kind(models.TextChoices):
    """What the portal has an id for. ``subjects.py`` says what the key of each is."""

    PERSON = "person", _("Person's id")
    SIGNING_ROLE = "signing_role", _("Role when signing")
    INSTRUMENT = "instrument", _("Instrument's id")
    EQUIPMENT = "equipment", _("Equipment's id")
    CUSTOMER_KIND = "customer_kind", _("Code of the kind of customer")
    OBJECT_TYPE = "object_type", _("Code of the type of object")
    METHOD = "method", _("Method's id")
    METHODIK = "methodik", _("Id of the method's document")
    INDICATOR = "indicator", _("Indicator's id")
    DIRECTORY = "directory", _("Id of the indicator's directory")
    UNIT = "unit", _("Unit's id")
    SPECIFICATION = "specification", _("Specification's id")


_BYTE, _INT, _UNSIGNED_LONG = 2**7 - 1, 2**31 - 1, 2**64 - 1
# By the schema's types. The other kinds are text.
_LARGEST: dict[str, int] = {
    Kind.PERSON: _INT,
    Kind.SIGNING_ROLE: _BYTE,
    Kind.INSTRUMENT: _UNSIGNED_LONG,
    Kind.EQUIPMENT: _UNSIGNED_LONG,
    Kind.CUSTOMER_KIND: _BYTE,
    Kind.OBJECT_TYPE: _INT,
    Kind.SPECIFICATION: _INT,
}


class PortalId(models.Model):
    """An id that the lab has read on the portal. An empty one was entered and then cleared."""

    kind = models.CharField(max_length=20, choices=Kind)
    key = models.CharField(max_length=300)
    value = models.CharField(_("FGIS id"), max_length=60, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("kind", "key", name="one_portal_id_a_subject")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.key}"

    def clean(self) -> None:
        if not (self.value and (largest := _LARGEST.get(self.kind))):
            return
        is_number = self.value.isascii() and self.value.isdigit() and len(self.value) <= 20
        if not (is_number and 0 < int(self.value) <= largest):
            text = _("Give a whole number from 1 to %(largest)s.") % {"largest": largest}
            raise ValidationError({"value": text})
        self.value = str(int(self.value))


class Export(models.Model):
    """A file as it was handed out or, with no file, the reason why these protocols need none."""

    protocols = models.ManyToManyField(Protocol, related_name="exports")
    file = models.ForeignKey(Blob, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"№ {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("fgis-export", args=[self.pk])

    @property
    def file_name(self) -> str:
        return f"fgis-{self.pk}.xml"

    @property
    def sealed(self) -> dict[str, object]:
        """What the audit entry of each of its protocols holds."""
        return {"export": self.pk} | ({"sha256": self.file_id} if self.file_id else {})
