"""One module for each format. It sets ``READER``, by which ``lims.formats.registry`` finds it.

All are imported to read any file, so each imports numpy and scipy only where it uses them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from lims.formats.files import File
from lims.formats.model import Reading
from lims.formats.tables.cells import CellTable

Content = TypeVar("Content")


@dataclass(frozen=True)
class Folder:
    """A vendor's folder of one injection, some of whose files are read together."""

    suffix: str  # of the folder's name; the rest of it names an unnamed injection
    other_suffixes: tuple[str, ...]  # of the vendor's folders that hold no data
    find: Callable[[list[File]], list[list[File]]]  # the groups among an upload's files
    # From a group and the readings so far: its main file and reading, or those that it repeats.
    read: Callable[[list[File], Mapping[File, Reading], Mapping[str, str]], tuple[File, Reading]]


@dataclass(frozen=True)
class Reader(Generic[Content]):
    precedence: int  # among readers of one kind, the lowest is asked first
    recognises: Callable[[Content], bool]
    read: Callable[[Content, Mapping[str, str]], Reading | None]  # None: not its format after all
    folder: Folder | None = None


class BytesReader(Reader[bytes]):
    """Gets the file as it is."""


class TextReader(Reader[str]):
    """Gets the decoded text, or the only sheet of a workbook with tabs between its cells."""


@dataclass(frozen=True)
class TableReader(Reader[CellTable]):
    """Gets the cells of delimited text or of one sheet."""

    # For a format that spreads one sequence over sheets. Without it, the analyst chooses one.
    # It gets every sheet, and says which it did not take.
    read_sheets: Callable[[list[CellTable], Mapping[str, str]], Reading | None] | None = None
