"""Queries whose SQL is written once.

Building and compiling a small query takes the ORM longer than the database takes to answer it,
and holds and readiness ask dozens on the busiest pages.
"""

from collections.abc import Callable, Iterable, Sequence, Set
from copy import copy
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Expression, Model, QuerySet

P = ParamSpec("P")
Row = TypeVar("Row")
M = TypeVar("M", bound=Model)
_SEVERAL = (Set, list, tuple)


def compiled(build: Callable[P, "QuerySet[Any, Row]"]) -> Callable[P, list[Row]]:
    """Gives the rows of the queryset that ``build`` returns. They are read afresh at each call.

    ``build`` may only hand its arguments to lookups, since it sees placeholders. They are ids,
    texts, dates or times, or collections of those for ``__in``.
    """
    statements: dict[tuple, _Statement] = {}

    @wraps(build)
    def rows(*values: Any) -> list[Row]:
        # The ORM writes other SQL for None and for an empty collection, so it must see those.
        arguments = tuple(
            value if value is None else () if _is_empty(value) else place
            for place, value in enumerate(values)
        )
        if (key := (connections[DEFAULT_DB_ALIAS].vendor, arguments)) not in statements:
            slots = (_Slot(each) if isinstance(each, int) else each for each in arguments)
            statements[key] = _Statement(build(*slots))  # type: ignore[arg-type, call-arg]
        return statements[key].run(values)

    return rows  # type: ignore[return-value]


def by_id(model: type[M], ids: Iterable[int | None]) -> dict[int, M]:
    """As ``in_bulk``."""
    wanted = {pk for pk in ids if pk is not None}
    return {row.pk: row for row in _with_ids(model)(wanted)} if wanted else {}


@cache
def _with_ids(model: type[M]) -> Callable[[set[int]], list[M]]:
    return compiled(lambda ids: model._default_manager.filter(pk__in=ids).order_by())


def _is_empty(value: object) -> bool:
    return isinstance(value, _SEVERAL) and not value


class _Slot(Expression):
    """Stands for an argument, in the query and then among its parameters."""

    def __init__(self, place: int) -> None:
        super().__init__()
        self.place = place

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


class _Statement:
    def __init__(self, queryset: QuerySet) -> None:
        self.queryset = queryset
        self.compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        try:
            sql, self.params = self.compiler.as_sql()
        except EmptyResultSet:
            sql, self.params = "", ()
        self.template = sql.replace("%%", "%%%%")  # it is formatted here, and again by the driver

    def run(self, values: Sequence[Any]) -> list[Any]:
        """On copies, since threads share the statement; each has a connection of its own."""
        compiler: Any = copy(self.compiler)
        compiler.connection = connections[DEFAULT_DB_ALIAS]
        filled = self._fill(values, compiler.connection.ops.adapt_unknown_value)
        compiler.as_sql = lambda: filled
        queryset: Any = self.queryset.all()
        queryset.query.get_compiler = lambda *_, **_options: compiler
        return list(queryset)

    def _fill(self, values: Sequence[Any], adapt: Callable[[Any], Any]) -> tuple[str, list[Any]]:
        marks, params = [], []
        for param in self.params:
            own = [param]
            if isinstance(param, _Slot):
                value = values[param.place]
                own = [adapt(each) for each in (value if isinstance(value, _SEVERAL) else [value])]
            marks.append(", ".join(["%s"] * len(own)))
            params += own
        return self.template % tuple(marks), params
