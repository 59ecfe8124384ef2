from collections.abc import Callable

from django.utils import translation

from methods.common.text import Message, Name, Translator


def get_translator() -> Translator:
    """For the language of the present request or document."""
    return Translator((translation.get_language() or "ru")[:2], translation.gettext)


def translate(text: Message | Name) -> str:
    return get_translator().translate(text)


def lazy_message(label: Callable[[], str]) -> Message:
    """A choice's label as a message: in English it is its own translation key."""
    with translation.override(None):
        return Message(label())
