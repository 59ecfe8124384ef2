"""Records that are in force from one day to another."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Period(models.Model):
    valid_from = models.DateField(pgettext_lazy("a period", "from"))
    valid_until = models.DateField(
        pgettext_lazy("a period", "until"),
        null=True,
        blank=True,
        help_text=_("That day included. Leave it empty if no end is set."),
    )

    class Meta:
        abstract = True

    def clean(self) -> None:
        if self.valid_from and self.valid_until and self.valid_until < self.valid_from:
            raise ValidationError({"valid_until": _("It cannot end before it begins.")})

    def covers(self, day: date) -> bool:
        return self.valid_from <= day <= (self.valid_until or date.max)

    @property
    def span(self) -> tuple[date, date]:
        return self.valid_from, self.valid_until or date.max
