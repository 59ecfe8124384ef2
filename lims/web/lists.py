"""Filtering and paging a list."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest
from django_filters import FilterSet

from lims.filters import date_order
from lims.web.dates import type_dates
from lims.web.shortcuts import ids

PAGE_SIZE = 50


@dataclass(frozen=True)
class Listing:
    rows: Sequence[Any]
    form: forms.BaseForm | None
    previous: int | None
    next: int | None


def narrowed(
    request: HttpRequest, rows: QuerySet, kind: type[FilterSet]
) -> tuple[QuerySet, forms.BaseForm]:
    chosen = kind(request.GET, rows)
    type_dates(chosen.form)
    return chosen.qs if chosen.is_valid() else rows.none(), chosen.form


def listing(request: HttpRequest, rows: QuerySet, kind: type[FilterSet] | None = None) -> Listing:
    """One page. Nothing is counted: that would cost more with every year of records."""
    form = None
    if kind:
        rows, form = narrowed(request, rows, kind)
    newest_stored_first = tuple(rows.query.order_by or rows.model._meta.ordering) == ("-id",)
    if newest_stored_first and (field := date_order(kind, request.GET)):
        rows = rows.order_by(f"-{field}", "-id")
    number = min(max([1, *ids([request.GET.get("page", "")])]), 10**6)
    found = list(rows[(number - 1) * PAGE_SIZE : number * PAGE_SIZE + 1])
    following = number + 1 if len(found) > PAGE_SIZE else None
    return Listing(found[:PAGE_SIZE], form, number - 1 or None, following)
