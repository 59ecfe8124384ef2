from collections.abc import Callable
from functools import cache, lru_cache

from django.utils import translation
from django.utils.translation import trans_real

from methods.text import Message, Name, Voice


def voice() -> Voice:
    """Speaks in the language of the present request or document."""
    return _voice((translation.get_language() or "ru")[:2])


@cache
def _voice(language: str) -> Voice:
    """A page of results says the same few texts thousands of times."""
    return Voice(language, lru_cache(4096)(trans_real.translation(language).gettext))


def say(text: Message | Name) -> str:
    return voice().say(text)


def lazy_message(label: Callable[[], str]) -> Message:
    """A choice's label as a message: in English it is its own translation key."""
    with translation.override(None):
        return Message(label())
