"""Which cells a draft has. That follows from its method and from the kinds of its rows."""

import math
import re
from functools import cached_property

from lims.sequences.sheet import Sheet
from methods.common.document import Kind
from methods.curves.procedure import CurveProcedure
from methods.oils import oil_definition
from methods.oils.definition import OIL
from methods.oils.procedure import OilProcedure
from methods.procedure import Procedure

PEAK_COLUMNS = ("area", "time", "width_half", "width_base", "height", "valley")
REST = "…"  # an oil's unlisted peaks, as one sum
_OIL_KINDS = (Kind.SAMPLE, Kind.CALIBRATION, Kind.SPIKE, Kind.ALKANES, Kind.SUITABILITY, Kind.BLANK)
_CARBONS = re.compile(r"\D*(\d{1,2})\D+(\d{1,2})\D*")


class Layout:
    def __init__(self, sheet: Sheet, procedure: Procedure) -> None:
        self.sheet, self.procedure = sheet, procedure
        self.oil = procedure if isinstance(procedure, OilProcedure) else None
        self.definition = (
            procedure.method.definition if isinstance(procedure, CurveProcedure) else None
        )
        self.present = {row.get("kind") for row in sheet.rows if not row.get("skip")}
        self.analytes = [name for name in procedure.analytes if name in sheet.analytes]
        if self.oil and not self.analytes:  # the profile was chosen after the draft was opened
            self.analytes = list(procedure.analytes)

    @property
    def kinds(self) -> list[Kind]:
        juice = [Kind.SAMPLE, *(kind for kind in Kind if kind not in (Kind.SAMPLE, Kind.ALKANES))]
        return list(_OIL_KINDS) if self.oil else juice

    @property
    def route(self) -> str | None:
        return self.oil.profile.quantitation if self.oil and self.oil.profile else None

    @property
    def basis(self) -> str:
        """What a dilution is by, unless its row says otherwise."""
        return (self.definition and self.definition.quantitation.dilute_by) or "volume"

    @property
    def run_keys(self) -> list[str]:
        """The header's cells that go into the run document as they are."""
        if self.oil:
            return ["oil", "programme", "dead_time", "ramp_end", "area_unit"]
        column = self.definition and self.definition.column
        if column and Kind.SUITABILITY in self.present:
            return ["area_unit", "dead_time", *(["column_length"] if column.length else [])]
        return ["area_unit"]

    @cached_property
    def plain_keys(self) -> list[str]:
        """A row's cells that go into its injection as they are."""
        tested, definition = Kind.SUITABILITY in self.present, self.definition
        wanted = {
            "replicate": True,
            "density": definition and definition.derived,
            "lot": definition and Kind.CONTROL in self.present,
            "test": self.oil and tested,
            "temperature": self.oil and tested,
            "drift": tested and definition and definition.column and definition.column.drift,
        }
        return [key for key, shown in wanted.items() if shown]

    @cached_property
    def carbons(self) -> list[int]:
        """The alkanes of the ladder: as the header says, or those around the profile's indices."""
        if match := _CARBONS.fullmatch(self.sheet.header.get("alkanes", "")):
            return list(range(int(match[1]), int(match[2]) + 1))
        components = self.oil.profile.components if self.oil and self.oil.profile else ()
        indices = [component.index / 100 for component in components if component.index]
        return list(range(int(min(indices)), math.floor(max(indices)) + 2)) if indices else []

    @cached_property
    def substances(self) -> list[str]:
        """Everything that has a column of areas."""
        names = list(self.analytes)
        if self.definition and Kind.SUITABILITY in self.present:
            names += self.definition.identification.companions[:1]
        if (
            isinstance(self.procedure, CurveProcedure)
            and self.procedure.method.rules.reference_peak
        ):
            names.append(self.procedure.method.rules.reference_peak)
        if self.oil:
            names += [self.oil.reference] if self.oil.reference else []
            if Kind.SUITABILITY in self.present:
                pairs = oil_definition().separation.pairs.values()
                names += [self.oil.match(name) or name for pair in pairs for name in pair]
            if Kind.ALKANES in self.present:
                names += [f"C{carbons}" for carbons in self.carbons]
        return list(dict.fromkeys(names))

    @property
    def figures(self) -> list[str]:
        """The groups of peak columns to show."""
        if Kind.SUITABILITY in self.present:
            if self.oil:
                return list(PEAK_COLUMNS)
            return [
                "area",
                "time",
                "width_half",
                *(["height"] if "drift" in self.plain_keys else []),
            ]
        strict = self.definition and self.definition.identification.strict
        typed = any(
            text and key.startswith("time:") for row in self.sheet.rows for key, text in row.items()
        )
        timed = self.oil or strict or typed or self.sheet.header.get("times")
        return ["area", "time"] if timed else ["area"]

    @property
    def weighed(self) -> list[str]:
        """An oil's columns of masses."""
        if not self.oil or self.route in (None, "normalization"):
            return []
        reference = [self.oil.reference or ""] if self.route == "internal_standard" else []
        mixed = self.present & {Kind.CALIBRATION, Kind.SPIKE}
        return [OIL, *reference, *(self.analytes if mixed else [])]
