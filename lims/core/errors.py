"""The ways in which a service says no, and how to put them into words."""

import errno
import logging

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import InterfaceError, OperationalError
from django.utils.translation import gettext_lazy, gettext_noop

from lims.core.i18n import translate
from lims.formats.model import Unreadable
from methods.common.schema import Invalid, Problem
from methods.common.text import Message

# Django's own Russian for this does not decline the field's name, so our catalogue has another.
gettext_noop("%(model_name)s with this %(field_label)s already exists.")


class Refused(Exception):
    """The records' present state does not allow the action. The text says why."""


class Stale(Refused):
    """Someone else changed the record after this user had read it."""


class Halted(Refused):
    """Nothing can be written until the server is put right. The request itself is not at fault."""


REFUSALS = (Refused, Invalid, ValidationError, Unreadable)


def explain(error: Exception) -> list[tuple[str, str]]:
    """A refusal as (field, text) pairs; the field may be empty."""
    if isinstance(error, Invalid):
        return [(problem.field, translate(problem.message)) for problem in error.problems]
    if isinstance(error, ValidationError):
        by_field = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        return [
            ("" if f == NON_FIELD_ERRORS else f, text)
            for f, texts in by_field.items()
            for text in texts
        ]
    return [("", translate(error.message) if isinstance(error, Unreadable) else str(error))]


# What a client gets with its 503, wherever in the request the outage is met.
OUTAGE = gettext_lazy(
    "The database is away, or its disk is full. Nothing was stored; send it again."
)
RETRY = {"Retry-After": "5"}


def is_outage(error: BaseException | None) -> bool:
    """The database is away or the disk is full: the transaction is undone and may be sent again."""
    full = isinstance(error, OSError) and error.errno == errno.ENOSPC
    if found := full or isinstance(error, OperationalError | InterfaceError):
        logging.getLogger(__name__).error("Cannot store or read: %s", error)
    return found


def require_reason(reason: str) -> str:
    if not reason.strip():
        raise Invalid([Problem(("reason",), Message("Give the reason."))])
    return reason.strip()
