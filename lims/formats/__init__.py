"""Bytes to injections. The format is chosen by content, never by the file's name."""

from lims.formats.batch import read_many
from lims.formats.limits import MAX_FILE_BYTES, MAX_INJECTIONS, MAX_UNPACKED_BYTES
from lims.formats.model import (
    FileAmount,
    FileInjection,
    FilePeak,
    Kind,
    NeedsMapping,
    Question,
    Reading,
    Trace,
    Unreadable,
)
from lims.formats.registry import read
from lims.formats.tables.columns import COLUMN_ROLES

__all__ = [
    "COLUMN_ROLES",
    "MAX_FILE_BYTES",
    "MAX_INJECTIONS",
    "MAX_UNPACKED_BYTES",
    "FileAmount",
    "FileInjection",
    "FilePeak",
    "Kind",
    "NeedsMapping",
    "Question",
    "Reading",
    "Trace",
    "Unreadable",
    "read",
    "read_many",
]
