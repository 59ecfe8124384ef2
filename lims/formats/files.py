"""One file of an upload, and the questions and errors that name it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath

from lims.formats.model import NeedsMapping, Question, Unreadable
from methods.common.text import Message

# One analyst's words and headings, or one instrument's date order, are the same in every file.
_ASKED_ONCE = ("kind:", "columns:", "dates")


@dataclass(frozen=True, eq=False)
class File:
    name: str  # of a member: the archive's name, a slash and the path inside
    data: bytes
    packed: bool

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.name.replace("\\", "/"))

    def answers(self, given: Mapping[str, str]) -> dict[str, str]:
        """An answer under ``key@NAME`` overrides the one under ``key``."""
        suffix = f"@{self.name}"
        own = {key.removesuffix(suffix): v for key, v in given.items() if key.endswith(suffix)}
        return {**given, **own}


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Add the file's name to an error's message, and to a question's key."""
    try:
        yield
    except Unreadable as error:
        error.message = Message("%(file)s: %(cause)s", file=name, cause=error.message)
        error.args = (error.message,)
        if isinstance(error, Question) and not error.key.startswith(_ASKED_ONCE):
            error.key = f"{error.key}@{name}"
        elif isinstance(error, NeedsMapping):
            error.file = name
        raise
