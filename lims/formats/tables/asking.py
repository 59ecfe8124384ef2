"""The questions that a table's rows and remarks can raise."""

from collections.abc import Mapping

from lims.formats.model import Question
from lims.formats.tables.cells import Row
from lims.formats.tables.structure import digest
from methods.common.text import Message

LEAVE_OUT = Message("Leave it out")


def ask(answers: Mapping[str, str], key: str, text: Message, options: dict[str, Message]) -> str:
    """The answer, if there is one. A key that starts with ``columns:`` is remembered."""
    if answers.get(key) not in options:
        raise Question(key, text, options)
    return answers[key]


def key_of(subject: str, row: Row) -> str:
    """For a question about one row of one file."""
    return f"{subject}:{digest([row.sheet or '', str(row.line)])[:8]}"


def ask_about_row(
    answers: Mapping[str, str], key: str, row: Row, options: dict[str, Message]
) -> str:
    text = Message("%(place)s: what is “%(text)s”?", place=row.place, text=shown(row))
    return ask(answers, key, text, options)


def shown(row: Row) -> str:
    return "; ".join(row.filled[:8])[:120]
