from collections.abc import Callable
from functools import cache, lru_cache

from django.utils import translation
from django.utils.translation import trans_real

from methods.common.text import Message, Name, Translator


def get_translator() -> Translator:
    """Speaks in the language of the present request or document."""
    return _translator((translation.get_language() or "ru")[:2])


@cache
def _translator(language: str) -> Translator:
    """A page of results says the same few texts thousands of times."""
    return Translator(language, lru_cache(4096)(trans_real.translation(language).gettext))


def translate(text: Message | Name) -> str:
    return get_translator().translate(text)


def lazy_message(label: Callable[[], str]) -> Message:
    """A choice's label as a message: in English it is its own translation key."""
    with translation.override(None):
        return Message(label())
