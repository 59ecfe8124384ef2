"""Which cells a sequence has. That follows from its method and from the kinds of its rows."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property

from lims.sequences.entries import ImportedEntries
from lims.sequences.sheet import PEAK_FIGURES, Row
from methods.common.document import Kind
from methods.common.text import Name
from methods.curves.procedure import CurveProcedure
from methods.oils.definition import OIL, oil_definition
from methods.oils.procedure import OilProcedure

OTHER_PEAKS = "…"  # an oil's unlisted peaks, as one sum
_CARBONS = re.compile(r"\D*(\d{1,2})\D+(\d{1,2})\D*")


def _wanted(**keys: object) -> list[str]:
    return [key for key, wanted in keys.items() if wanted]


class Layout:
    """Each engine's subclass fills in these lists."""

    run_keys: list[str]  # the header's cells that go into the run document as they are
    option_keys: list[str]  # its other cells
    injection_keys: list[str]  # a row's cells that go into its injection as they are
    preparation_keys: Sequence[str] = ()
    substances: list[str]  # everything that has a peak's columns
    figures: Sequence[str]  # those columns
    weighed: Sequence[str] = ()  # what has a column of masses
    summed: Sequence[str] = ()  # what has only an area
    solution_rows: Sequence[Row] = ()  # those that take assigned values
    value_columns: list[str]
    unit: Name  # of those values
    hints: Mapping[str, str] = {}  # what the header's empty cells stand for
    basis = "volume"  # of a dilution, unless its row says otherwise

    def __init__(self, imported: ImportedEntries) -> None:
        self.imported, self.sheet, self.procedure = imported, imported.sheet, imported.procedure
        self.kinds = {row.kind for row in self.sheet.rows if not row.skip}
        self.analytes = [name for name in self.procedure.analytes if name in self.sheet.analytes]


class CurveLayout(Layout):
    procedure: CurveProcedure

    def __init__(self, imported: ImportedEntries) -> None:
        super().__init__(imported)
        method, tested = self.procedure.method, Kind.SUITABILITY in self.kinds
        definition, strict = method.definition, method.definition.identification.strict
        test = definition.column if tested else None
        drift, two_steps = test and test.drift, definition.quantitation.two_steps
        self.run_keys = _wanted(area_unit=True, dead_time=test, column_length=test and test.length)
        self.option_keys = _wanted(channel=self.sheet.header.channel, times=not strict)
        self.injection_keys = _wanted(
            replicate=True, density=definition.derived, lot=Kind.CONTROL in self.kinds, drift=drift
        )
        self.preparation_keys = _wanted(external=self.kinds & {Kind.SPIKE, Kind.CONTROL})
        self.preparation_keys += ["aliquot", "total", "by"]
        self.preparation_keys += ["aliquot2", "total2"] if two_steps else []
        self.basis, self.unit = definition.quantitation.dilute_by or "volume", definition.unit()
        companion = definition.identification.companions[:1] if tested else ()
        names = (*self.analytes, *companion, method.rules.reference_peak)
        self.substances = list(dict.fromkeys(filter(None, names)))
        timed = self.sheet.header.times or any(row.has("time") for row in self.sheet.rows)
        self.figures = _wanted(
            area=True, time=tested or strict or timed, width_half=tested, height=drift
        )
        self.solution_rows = list(self.sheet.used_rows().values())
        self.value_columns = self.analytes


class OilLayout(Layout):
    procedure: OilProcedure

    def __init__(self, imported: ImportedEntries) -> None:
        super().__init__(imported)
        oil = self.procedure
        tested, ladder = Kind.SUITABILITY in self.kinds, Kind.ALKANES in self.kinds
        # None are chosen if the profile was picked after the sequence was opened.
        self.analytes = self.analytes or list(oil.analytes)
        self.quantitation = oil.profile.quantitation if oil.profile else None
        self.run_keys = ["oil", "programme", "dead_time", "ramp_end", "area_unit"]
        self.option_keys = _wanted(
            alkanes=ladder, solvent_until=imported.entries, channel=imported.channels[1:]
        )
        self.injection_keys = _wanted(replicate=True, test=tested, temperature=tested)
        pairs = oil_definition().separation.pairs.values() if tested else ()
        names = [*self.analytes, oil.reference, *(oil.match(n) or n for p in pairs for n in p)]
        names += [f"C{carbons}" for carbons in self.carbons if ladder]
        self.substances = self.value_columns = list(dict.fromkeys(filter(None, names)))
        self.figures = PEAK_FIGURES if tested else ("area", "time")
        self.hints = {"alkanes": f"{self.carbons[0]}–{self.carbons[-1]}"} if self.carbons else {}
        if self.quantitation == "normalization":
            self.summed = [OTHER_PEAKS]
        elif self.quantitation:
            reference = [oil.reference or ""] if self.quantitation == "internal_standard" else []
            mixed = self.kinds & {Kind.CALIBRATION, Kind.SPIKE}
            self.weighed = [OIL, *reference, *(self.analytes if mixed else [])]

    @cached_property
    def carbons(self) -> list[int]:
        """The alkanes of the ladder: as the header says, or those around the profile's indices."""
        if match := _CARBONS.fullmatch(self.sheet.header.alkanes):
            return list(range(int(match[1]), int(match[2]) + 1))
        components = self.procedure.profile.components if self.procedure.profile else ()
        indices = [component.index / 100 for component in components if component.index]
        return list(range(int(min(indices)), math.floor(max(indices)) + 2)) if indices else []
