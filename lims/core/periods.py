"""Records that are in force from one day to another."""

from datetime import date
from typing import ClassVar, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Period(models.Model):
    """Other records are judged by it on their own days, so its past changes only on purpose."""

    valid_from = models.DateField(pgettext_lazy("a period", "from"))
    valid_until = models.DateField(
        pgettext_lazy("a period", "until"),
        null=True,
        blank=True,
        help_text=_("That day included. Leave it empty if no end is set."),
    )

    TERMS: ClassVar[tuple[str, ...]] = ()  # the fields that say what is in force

    class Meta:
        abstract = True

    def clean(self) -> None:
        if self.valid_from and self.valid_until and self.valid_until < self.valid_from:
            raise ValidationError({"valid_until": _("It cannot end before it begins.")})

    def covers(self, day: date) -> bool:
        return self.valid_from <= day <= (self.valid_until or date.max)

    def days_beyond(self, other: Self, field: str) -> Q:
        """The date ``field`` is a day on which this is in force, and ``other`` is not the same."""
        days = self._days(field)
        return days & ~other._days(field) if self._terms() == other._terms() else days

    def require_same_past(self, stored: Self, today: date) -> None:
        if self._past(today) != stored._past(today):
            text = _(
                "This would change what was in force on past days or today. For a change from now "
                "on, set an end, today or later, and add a new record. If it was entered wrongly, "
                "confirm that here."
            )
            raise ValidationError({"corrects_past": text})

    def _days(self, field: str) -> Q:
        return Q(**{f"{field}__range": (self.valid_from, self.valid_until or date.max)})

    def _terms(self) -> list[object]:
        values = (getattr(self, name) for name in self.TERMS)
        return [set(value) if isinstance(value, list) else value for value in values]

    def _past(self, today: date) -> tuple[object, ...]:
        last = min(self.valid_until or today, today)
        return (self.valid_from, last, self._terms()) if self.valid_from <= today else ()
