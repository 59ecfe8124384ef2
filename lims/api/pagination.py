from datetime import UTC, datetime
from typing import Any

from django.db.models import Q, QuerySet
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.pagination import Cursor, CursorPagination

from lims.api.fields import IdField
from lims.filters import date_order


class Pagination(CursorPagination):
    """Newest first. A cursor costs the same on any page, and new records do not shift it.

    Some lists go by date, which thousands of records may share. DRF's own position is the date
    and an offset, which new records would shift; this one is the date and the id.
    """

    page_size = 50
    page_size_query_param = "page_size"
    max_page_size = 500

    def get_page_size(self, request: Any) -> int:
        """DRF would take the default in place of one that it cannot read."""
        if not (given := request.query_params.get(self.page_size_query_param)):
            return self.page_size
        try:
            return min(IdField().run_validation(given), self.max_page_size)  # type: ignore[no-any-return]
        except ValidationError as error:
            raise ValidationError({self.page_size_query_param: error.detail}) from None

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> list[Any]:
        self.base_url, size = request.build_absolute_uri(), self.get_page_size(request)
        self.field = date_order(getattr(view, "filterset_class", None), request.query_params)
        cursor = self.decode_cursor(request)
        backwards = bool(cursor and cursor.reverse)
        rows = queryset.order_by(*(f"-{name}" for name in (self.field, "pk") if name))
        if cursor:
            rows = self._beyond(rows, str(cursor.position), "gt" if backwards else "lt")
        found = list((rows.reverse() if backwards else rows)[: size + 1])
        more, self.rows = len(found) > size, found[:size][:: -1 if backwards else 1]
        self.has_next, self.has_previous = (True, more) if backwards else (more, bool(cursor))
        return self.rows

    def _beyond(self, rows: QuerySet, position: str, side: str) -> QuerySet:
        pk, _, text = position.partition(" ")
        try:
            if not (pk.isdecimal() and len(pk) < 19):
                raise ValueError(pk)
            by_id = Q(**{f"pk__{side}": int(pk)})
            if not self.field:
                return rows.filter(by_id)
            moment = datetime.fromisoformat(text).astimezone(UTC)
        except (ValueError, OverflowError):
            raise NotFound(self.invalid_cursor_message) from None
        strictly = Q(**{f"{self.field}__{side}": moment})
        return rows.filter(strictly | by_id, **{f"{self.field}__{side}e": moment})

    def _link(self, row: Any, *, backwards: bool) -> str:
        position: Any = row.pk
        if self.field:  # a row has a copy of its run's date
            position = f"{row.pk} {getattr(row, self.field.rpartition('__')[2]).isoformat()}"
        return self.encode_cursor(Cursor(0, backwards, position))

    def get_next_link(self) -> str | None:
        return self._link(self.rows[-1], backwards=False) if self.rows and self.has_next else None

    def get_previous_link(self) -> str | None:
        return self._link(self.rows[0], backwards=True) if self.rows and self.has_previous else None

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        """DRF marks the links as ``nullable``, which OpenAPI 3.1 no longer has."""
        page = super().get_paginated_response_schema(schema)
        link = {"type": ["string", "null"], "format": "uri"}
        page["properties"] |= {"next": link, "previous": link}
        return page
