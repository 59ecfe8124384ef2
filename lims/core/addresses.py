from functools import cache

from django.urls import reverse


def address(name: str, *ids: int) -> str:
    """``reverse`` for records that one page links to by the hundred."""
    return _pattern(name, len(ids)) % ids


@cache
def _pattern(name: str, count: int) -> str:
    return reverse(name, args=[0] * count).replace("/0", "/%d")
