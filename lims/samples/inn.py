"""ИНН, the taxpayer's number by which customers are told apart."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from stdnum.ru import inn


def is_inn(text: str) -> bool:
    # All zeros have the right check digit, and are what people type for "unknown".
    return text.isascii() and text.isdigit() and bool(text.strip("0")) and inn.is_valid(text)


def validate_inn(text: str) -> None:
    if not (text.isascii() and text.isdigit() and len(text) in (10, 12)):
        raise ValidationError(_("An INN has 10 digits, or 12 for a person."))
    if not is_inn(text):
        raise ValidationError(_("The INN's check digits do not fit. Look for a mistyped digit."))
