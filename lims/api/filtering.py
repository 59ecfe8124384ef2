"""Query parameters. One that would have no effect is refused."""

from django.db import models
from django.http import QueryDict
from django.utils.translation import gettext as _
from django_filters import rest_framework
from rest_framework.exceptions import ValidationError

from lims.filters import BooleanFilter


class _FieldsFilterSet(rest_framework.FilterSet):
    FILTER_DEFAULTS = rest_framework.FilterSet.FILTER_DEFAULTS | {
        models.BooleanField: {"filter_class": BooleanFilter}
    }


class FilterBackend(rest_framework.DjangoFilterBackend):
    filterset_base = _FieldsFilterSet  # of a view's ``filterset_fields``


def refuse_repeated(query: QueryDict) -> None:
    """Only the last value would count."""
    if repeated := [name for name, values in query.lists() if len(set(values)) > 1]:
        raise ValidationError({name: [_("Give one value.")] for name in repeated})
