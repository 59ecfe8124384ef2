"""A draft's cells. They are text, as typed: anything can be saved, and only a run must be right."""

from typing import Annotated

from pydantic import AfterValidator, Field

from lims.core.codes import key_of
from methods.common.document import MAX_INJECTIONS, OF_KNOWN_CONTENT, Kind
from methods.common.schema import Model

NO_PEAK = frozenset({"-", "–", "—", "n.a.", "n.d.", "nd", "н/о", "нет"})
NOT_MEASURED = frozenset({"?", "н/и", "н/д", "n.m."})  # unlike no peak, this shows no absence
OTHER = "-"  # a file's compound that is none of the method's analytes
ALL_CHANNELS = "*"


def _storable(text: str) -> str:
    return text.replace("\x00", "").encode(errors="replace").decode().strip()


Cell = Annotated[str, Field(max_length=2000), AfterValidator(_storable)]
Cells = Annotated[dict[Cell, Cell], Field(max_length=1000)]
Row = dict[str, str]


class Sheet(Model):
    # lims.sequences.layout says which keys the header and the rows have.
    header: Cells = {}
    analytes: Annotated[tuple[Cell, ...], Field(max_length=300)] = ()
    # A row that was imported also has "sources": its keys in Draft.imported.
    rows: Annotated[tuple[Cells, ...], Field(max_length=MAX_INJECTIONS + 1)] = ()  # and a blank
    # Assigned values and additions by solution_key(), then by analyte. TIMES has retention times.
    values: Annotated[dict[Cell, Cells], Field(max_length=MAX_INJECTIONS)] = {}
    names: Cells = {}  # a file's compound: its analyte, or OTHER

    def changed(self, **fields: object) -> "Sheet":
        return Sheet.parse(self.to_json() | fields)


TIMES = "times"
ADVISED = "advised"  # in a row: the factor to aim at in a dilution that is still to be weighed
SOLUTION = "@"  # beside the analytes: the code of the lab's solution that gives their values


def solution_key(row: Row) -> str | None:
    """Rows that share this take the same assigned values."""
    if row.get("kind") in OF_KNOWN_CONTENT:
        return f"known {key_of(row.get('name', ''))}"
    if row.get("kind") == Kind.SPIKE:
        return f"added {key_of(row.get('name', ''))}"
    return None


def sources(row: Row) -> list[str]:
    return row.get("sources", "").split()


def has_areas(row: Row) -> bool:
    return any(text for column, text in row.items() if column.startswith("area:"))


def is_used(row: Row) -> bool:
    return not row.get("skip") and bool(row.get("name") or sources(row) or has_areas(row))
