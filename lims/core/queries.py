from collections.abc import Sequence

from django.db.models import F, QuerySet, Window
from django.db.models.functions import RowNumber


def first_of_each(rows: QuerySet, keys: Sequence[str], order: Sequence[str]) -> QuerySet:
    """The first row in ``order`` for each value of ``keys``. SQLite has no DISTINCT ON."""
    rank = Window(RowNumber(), partition_by=[F(key) for key in keys], order_by=list(order))
    firsts = rows.annotate(rank=rank).filter(rank=1).values("pk")
    return rows.model._default_manager.filter(pk__in=firsts)  # type: ignore[no-any-return]
