"""Finding a customer by what people type, and noticing one that is on record twice."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from functools import cached_property

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.search import fold
from lims.samples.models import Customer

_FORMS = (
    "общество с ограниченной ответственностью|индивидуальный предприниматель|акционерное общество"
    "|публичное|закрытое|открытое|ооо|ао|пао|зао|оао|ип|llc|ltd|jsc|inc|co"
)
_LEGAL_FORM = re.compile(rf"\b(?:{fold(_FORMS)})\b")
_ENDS_IN_INN = re.compile(r"(?:.* \()?([0-9]{10}|[0-9]{12})\)?")
_ALIKE = 0.85  # one wrong letter in seven


def _stem(name: str) -> str:
    """Without the legal form, quotes and spaces, which people write in many ways."""
    return re.sub(r"\W", "", _LEGAL_FORM.sub("", fold(name))) or fold(name)


def _are_alike(one: str, other: str) -> bool:
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):  # plants № 1 and № 2
        return False
    matcher = SequenceMatcher(None, one, other)
    return matcher.quick_ratio() >= _ALIKE and matcher.ratio() >= _ALIKE


class Directory:
    """All customers, read once and only when asked for. They are few."""

    @cached_property
    def _customers(self) -> list[Customer]:
        return list(Customer.objects.all())

    @cached_property
    def _by_key(self) -> dict[str, list[Customer]]:
        found = defaultdict(list)
        for customer in self._customers:
            for key in {key_of(customer.name), customer.inn} - {""}:
                found[key].append(customer)
        return dict(found)

    def find(self, text: str) -> Customer | None:
        """By its name, its ИНН or its ``label``. None for a name that nobody has yet."""
        found = self._by_key.get(key_of(text), [])
        if not found and (inn := _ENDS_IN_INN.fullmatch(text.strip())):
            if inn[1] not in self._by_key:
                raise ValidationError({"customer": _("No customer has this INN.")})
            found = self._by_key[inn[1]]
        if len(found) > 1 and any(customer.inn for customer in found):
            raise ValidationError(
                {"customer": _("Several customers have this name. Give the INN.")}
            )
        return found[-1] if found else None

    def look_alikes(self, customer: Customer) -> list[Customer]:
        """Others that may be the same one. Two that each have an ИНН are not."""
        stem = _stem(customer.name)
        return [
            other
            for other in self._customers
            if other.pk != customer.pk and not (other.inn and customer.inn)
            if _are_alike(stem, _stem(other.name))
        ]
