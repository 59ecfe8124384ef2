from collections.abc import Sequence

from django.db.models import BooleanField, Func, QuerySet, Subquery
from django.db.models.expressions import RawSQL


def last_of_each(rows: QuerySet, keys: Sequence[str], order: Sequence[str]) -> QuerySet:
    """The last row in ``order`` for each value of the columns ``keys``.

    It steps from one key to the next, so with an index on ``keys`` and ``order`` it reads no
    other rows. A window function would read them all. ``rows`` must join no other table.
    """
    latest = rows.order_by(*(f"-{name}" for name in (*keys, *order))).values("pk")
    own, seen = ", ".join(keys), ", ".join(f"seen.{key}" for key in keys)
    following = latest.filter(RawSQL(f"({own}) < ({seen})", (), BooleanField()))
    walk = Func(
        Subquery(latest[:1]),
        Subquery(following[:1]),
        arg_joiner=" UNION ALL SELECT ",
        table=rows.model._meta.db_table,
        template="(WITH RECURSIVE walk(id) AS (SELECT %(expressions)s "
        "FROM walk JOIN %(table)s seen ON seen.id = walk.id) SELECT id FROM walk)",
    )
    return rows.model._default_manager.filter(pk__in=walk)  # type: ignore[no-any-return]
