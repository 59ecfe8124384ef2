"""What an oil's draft adds: masses, and names proposed for its peaks by their indices."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from lims.calibrations.models import LADDER
from lims.calibrations.selectors import ladder_for, latest_before
from lims.calibrations.services import moment_of
from lims.core.i18n import get_translator, translate
from lims.sequences.building import Builder, Built, parsed_peaks
from lims.sequences.entries import Entry
from lims.sequences.layout import REST
from lims.sequences.sheet import NO_PEAK, Row, sources
from methods.common.document import Kind, RunDocument
from methods.common.numbers import parse_number
from methods.common.schema import Invalid
from methods.oils import Ladder, propose_identities, propose_ladder
from methods.oils.definition import OIL, oil_definition
from methods.oils.retention import ladder_of

_MEASURED = (Kind.SAMPLE, Kind.SPIKE, Kind.CALIBRATION)


class OilBuilder(Builder):
    def build(self) -> Built:
        if not self.layout.route:
            self.fault("header", "", "oil", _("Choose the oil's profile."))
            return self.built
        self.proposed: dict[str, str] = {}
        super().build()
        if self.proposed:
            text = _("These peaks were named by the program. Confirm them: %(names)s.")
            self.built.cautions.append(text % {"names": "; ".join(self.proposed.values())})
        return self.built

    def injections(self) -> list[dict[str, Any]]:
        injections = super().injections()
        ladder = self._ladder(injections)
        for (index, row), injection in zip(self.used, injections, strict=True):
            if not sources(row):
                injection["peaks"] += self._rest(index, row)
            elif row.get("kind") in _MEASURED:
                self._identify(index, row, injection, ladder)
        return injections

    def preparation(self, index: int, row: Row) -> dict[str, Any]:
        masses = {name: row.get(f"mass:{name}") for name in self.layout.weighed}
        return {"masses": {name: text for name, text in masses.items() if text}}

    def expected(self, row: Row, content: dict[str, Any]) -> list[str]:
        assert self.layout.oil
        reference = [self.layout.oil.reference] if self.layout.route != "normalization" else []
        if row.get("kind") in (Kind.CALIBRATION, Kind.SPIKE):
            names = [name for name in content["masses"] if name != OIL]
        else:
            names = super().expected(row, content)
        return list(dict.fromkeys([*names, *filter(None, reference)])) if names else []

    def first_peak(self, row: Row) -> str:
        definition, substances = oil_definition(), self.layout.substances
        tested = {
            "inertness": definition.inertness.substance,
            "plates": definition.plates.substance,
        }
        if row.get("kind") == Kind.ALKANES and self.layout.carbons:
            return f"C{self.layout.carbons[0]}"
        name = tested.get(row.get("test", ""))
        return name if name and name in substances else super().first_peak(row)

    def _rest(self, index: int, row: Row) -> list[dict[str, str]]:
        """Without the unlisted peaks, every share would be overstated."""
        if self.layout.route != "normalization" or (row.get("kind") or Kind.SAMPLE) != Kind.SAMPLE:
            return []
        area = row.get(f"area:{REST}", "")
        if not area:
            self.fault(
                "rows", index, f"area:{REST}", _("Type the area, or a dash if there is no peak.")
            )
        return (
            [{"compound": _("Other peaks"), "area": area}]
            if area and area.lower() not in NO_PEAK
            else []
        )

    def name_peaks(
        self, index: int, row: Row, entries: list[Entry], peaks: list[dict], expected: list[str]
    ) -> None:
        self._drop_solvent(peaks)
        if row.get("kind") == Kind.ALKANES and not any("analyte" in peak for peak in peaks):
            proposals = propose_ladder(parsed_peaks(peaks), self.layout.carbons)
            if not proposals:
                self.fault("header", "", "alkanes", _("Say which alkanes were injected: 10–13."))
            for proposal in proposals:
                self._propose(peaks[proposal.peak], proposal.analyte)
        elif row.get("kind") != Kind.ALKANES and (unnamed := _unnamed(peaks)):
            named = {peak.get("analyte") for peak in peaks}
            names = [name for name in self.layout.substances if name not in named]
            wanted = [name for name in names if name in expected or row["kind"] == Kind.SUITABILITY]
            self.name_by_time(unnamed, wanted, optional=wanted)

    def _drop_solvent(self, peaks: list[dict]) -> None:
        if until := self._solvent_until:
            for peak in peaks:
                if "time" in peak and Decimal(peak["time"]) <= until:
                    peak["excluded"] = _("Solvent")

    @cached_property
    def _solvent_until(self) -> Decimal | None:
        text = self.sheet.header.get("solvent_until", "")
        if text and parse_number(text) is None:
            self.fault(
                "header", "", "solvent_until", _("“%(value)s” is not a number.") % {"value": text}
            )
        return parse_number(text)

    def _ladder(self, injections: list[dict[str, Any]]) -> Ladder | None:
        """The run's own alkanes, or else the instrument's last."""
        if own := [injection for injection in injections if injection["kind"] == Kind.ALKANES]:
            try:
                run = RunDocument.parse(self.built.data | {"injections": own})
            except Invalid:
                return None
            ladder = ladder_of(run, run.injections, set())
        else:
            now = moment_of(self.draft.instrument, self.draft.method)
            now.header, now.rules = self.built.data, self.layout.procedure.rules
            ladder = ladder_for(now, latest_before(now).get(LADDER))
        return ladder if isinstance(ladder, Ladder) else None

    def _identify(
        self, index: int, row: Row, injection: dict[str, Any], ladder: Ladder | None
    ) -> None:
        peaks, oil = injection["peaks"], self.layout.oil
        assert oil and oil.profile
        expected = self.expected(row, injection)
        for proposal in (
            propose_identities(parsed_peaks(peaks), ladder, oil.profile) if ladder else ()
        ):
            if proposal.analyte in expected:
                self._propose(
                    peaks[proposal.peak], proposal.analyte, proposal.index, bool(proposal.rivals)
                )
        named = {peak.get("analyte") for peak in peaks}
        missing = [
            name for name in expected if name not in named and (not ladder or name == oil.reference)
        ]
        if missing and _unnamed(peaks):
            self.name_by_time(_unnamed(peaks), missing, optional=())

    def _propose(
        self, peak: dict, name: str, index: float | None = None, rivals: bool = False
    ) -> None:
        peak["analyte"] = name
        values = {
            "name": translate(self.layout.procedure.name_of(name)),
            "time": get_translator().digits(peak["time"]),
        }
        text = _("%(name)s at %(time)s min") % values + (f", I = {index:.0f}" if index else "")
        if rivals:
            self.proposed[name] = _("%(peak)s (other peaks are near)") % {"peak": text}
        self.proposed.setdefault(name, text)


def _unnamed(peaks: list[dict]) -> list[dict]:
    return [peak for peak in peaks if not peak.keys() & {"analyte", "compound", "excluded"}]
