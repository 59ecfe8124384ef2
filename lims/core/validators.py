from collections.abc import Collection
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.utils.deconstruct import deconstructible
from django.utils.translation import gettext as _


@deconstructible
@dataclass
class ListOf:
    """For a JSON field that is a list of some of these choices."""

    choices: Collection[str]

    def __call__(self, value: object) -> None:
        if not isinstance(value, list) or any(each not in list(self.choices) for each in value):
            raise ValidationError(_("Choose among those listed."))
