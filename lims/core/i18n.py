from collections.abc import Callable
from functools import cache, lru_cache

from django.utils import translation

from methods.common.text import Message, Name, Translator


def get_translator() -> Translator:
    """For the language of the present request or document."""
    return _translator(translation.get_language())


@cache
def _translator(language: str | None) -> Translator:
    @lru_cache(maxsize=4096)  # a run's steps repeat a few texts thousands of times
    def gettext(text: str) -> str:
        with translation.override(language):
            return translation.gettext(text)

    return Translator((language or "ru")[:2], gettext)


def translate(text: Message | Name) -> str:
    return get_translator().translate(text)


def lazy_message(label: Callable[[], str]) -> Message:
    """A choice's label as a message: in English it is its own translation key."""
    with translation.override(None):
        return Message(label())
