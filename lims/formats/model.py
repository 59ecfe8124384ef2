"""What a file held, in the file's own words: matching names to a method happens elsewhere."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from methods.common.text import Message

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Kind = Literal[
    "calibration", "check", "sample", "spike", "control", "dilution_control", "blank",
    "suitability", "alkanes",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class FilePeak:
    name: str | None
    area: Decimal  # 0 only in a ladder of alkanes that is given by its times alone
    time: Decimal | None = None  # minutes
    height: Decimal | None = None
    width_half: Decimal | None = None  # minutes
    amount: Decimal | None = None  # the vendor's own result, its dilution factor included
    start: Decimal | None = None  # minutes
    end: Decimal | None = None  # minutes
    baseline: tuple[float, float] | None = None  # the trace's signal at start and at end
    width_base: Decimal | None = None  # minutes, between the tangents
    valley: Decimal | None = None  # height of the lowest point before the next peak
    valley_time: Decimal | None = None  # minutes


@dataclass(frozen=True)
class FileAmount:
    """A vendor's result that comes without its area. It can be shown, never evaluated."""

    name: str | None
    amount: Decimal
    time: Decimal | None = None  # minutes


@dataclass(frozen=True, eq=False)
class Trace:
    times: "NDArray[np.float64]"  # minutes, increasing
    signal: "NDArray[np.float64]"
    unit: str | None = None
    area_scale: float = 1.0  # from signal × minutes to the vendor's area unit


@dataclass(frozen=True)
class FileInjection:
    """One injection on one channel. None means that the file does not say."""

    name: str
    peaks: tuple[FilePeak, ...]
    place: Message  # where it starts in the file
    number: int | None = None  # the instrument's own count
    kind: Kind | None = None
    replicate: int | None = None
    aliquot: Decimal | None = None
    total: Decimal | None = None
    by: Literal["volume", "mass"] | None = None
    density: Decimal | None = None
    volume: Decimal | None = None  # injected, mm³
    known: dict[str, Decimal] = field(default_factory=dict)  # assigned or added, by peak name
    acquired_at: datetime | None = None  # naive unless the file gives an offset
    channel: str | None = None
    area_unit: str | None = None
    trace: Trace | None = None
    amounts: tuple[FileAmount, ...] = ()
    # Those of the reading's compounds that this injection does not report: unmeasured, not zero.
    unreported: tuple[str, ...] = ()
    # The unit of each value in ``known``, where the file states one. Else it is the method's.
    known_units: dict[str, str] = field(default_factory=dict)

    def diluted(self, factor: Decimal | None) -> "FileInjection":
        """With a vendor's dilution factor. A factor of 1 is only the vendor's default."""
        if factor is None or factor <= 1:
            return self
        return replace(self, aliquot=Decimal(1), total=factor)


@dataclass(frozen=True)
class Reading:
    format: str
    injections: tuple[FileInjection, ...]
    # Every compound that the file reports on, found or not: a missing peak of these is a zero.
    compounds: tuple[str, ...]
    # What was not taken, and why.
    skipped: tuple[Message, ...] = ()


class Unreadable(Exception):
    """The file cannot be read; the message names the place and the cause."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


class Question(Unreadable):
    """The file can be read in several ways. Read it again with ``answers[key]`` set."""

    def __init__(self, key: str, message: Message, options: dict[str, Message]) -> None:
        super().__init__(message)
        self.key = key
        self.options = options


@dataclass(frozen=True)
class SheetView:
    """A table as it stands on its sheet, for a person who is to say what its columns hold."""

    place: Message
    titles: tuple[str, ...]
    header: tuple[tuple[str, ...], ...]
    rows: tuple[tuple[int, tuple[str, ...]], ...]  # the first ones, each with its line
    more: int  # rows that are not shown
    subjects: tuple[str, ...]  # the compound or sample that each heading names
    parallels: tuple[int | None, ...]
    doubtful: tuple[int, ...]  # the columns whose suggested role is a mere guess
    recognised: bool  # as a table of areas, whatever else it holds
    optional: bool  # the file has other tables, so this one may be left out
    turn: dict[str, str]  # the answer by which its columns are read as rows, or back
    # The table's injections by an answer. Raises ``Unreadable`` if the answer will not do.
    preview: Callable[[str], Reading]


class NeedsMapping(Unreadable):
    """A table with unknown columns.

    Read it again with ``answers[key]`` set to a JSON list of roles, one for each heading. In place
    of a role may stand ``{"role": "area_of", "of": "Chloride", "parallel": 2}``.
    """

    def __init__(
        self,
        message: Message,
        signature: str,
        headers: tuple[str, ...],
        rows: tuple[tuple[str, ...], ...],
        suggested: tuple[str, ...],
        view: SheetView | None = None,
    ) -> None:
        super().__init__(message)
        self.signature = signature
        self.key = f"columns:{signature}"
        self.headers = headers
        self.rows = rows
        self.suggested = suggested
        self.view = view
        self.file = ""

    @property
    def own_key(self) -> str:
        """For an answer that holds for this table alone, not for all with such headings."""
        sheet = f":{self.view.place}" if self.view else ""
        return f"table:{self.signature}{sheet}" + (f"@{self.file}" if self.file else "")


class Foreign(Unreadable):
    """Not a chromatography file at all, as opposed to a damaged one."""
