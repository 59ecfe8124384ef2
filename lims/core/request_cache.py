"""Cache a function's result for the rest of this GET request."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_answers: ContextVar[dict[Any, Any] | None] = ContextVar("answers", default=None)


@contextmanager
def request_cache() -> Iterator[None]:
    """Only around a request that changes nothing: a service must see the records as they are."""
    token = _answers.set({})
    try:
        yield
    finally:
        _answers.reset(token)


def request_cached(read: Callable[P, T]) -> Callable[P, T]:
    @wraps(read)
    def remembered(*args: P.args, **kwargs: P.kwargs) -> T:
        if (answers := _answers.get()) is None:
            return read(*args, **kwargs)
        if (key := (read, args, *kwargs.items())) not in answers:
            answers[key] = read(*args, **kwargs)
        return answers[key]  # type: ignore[no-any-return]

    return remembered
