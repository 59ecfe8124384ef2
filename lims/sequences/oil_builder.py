"""What an oil's run document adds: masses, and names proposed for its peaks by their indices."""

from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from lims.calibrations.models import LADDER
from lims.calibrations.selectors import ladder_for, latest_before
from lims.calibrations.services import moment_of
from lims.core.i18n import get_translator, translate
from lims.sequences.builder import Builder, Json, Preview, parse_peaks
from lims.sequences.layout import OTHER_PEAKS, OilLayout
from lims.sequences.sheet import NO_PEAK, Row, column
from methods.common.document import Kind, RunDocument
from methods.common.numbers import parse_number
from methods.common.schema import Invalid
from methods.oils.definition import OIL, oil_definition
from methods.oils.proposals import propose_identities, propose_ladder
from methods.oils.retention import Ladder, ladder_of


class OilBuilder(Builder):
    layout: OilLayout

    def build(self) -> Preview:
        if not self.layout.quantitation:
            self.report("header", "", "oil", _("Choose the oil's profile."))
            return self.preview
        self.proposed: dict[str, str] = {}
        super().build()
        if self.proposed:
            text = _("These peaks were named by the program. Confirm them: %(names)s.")
            self.preview.cautions.append(text % {"names": "; ".join(self.proposed.values())})
        return self.preview

    def injections(self) -> list[Json]:
        injections = super().injections()
        ladder = self._ladder(injections)
        for (index, row), injection in zip(self.used, injections, strict=True):
            if row.sources and row.kind in (Kind.SAMPLE, Kind.SPIKE, Kind.CALIBRATION):
                self._identify(row, injection, ladder)
            elif not row.sources and self.layout.summed and injection["kind"] == Kind.SAMPLE:
                self._add_other_peaks(index, row, injection)
        return injections

    def preparation(self, index: int, row: Row) -> Json:
        masses = {name: row.figure("mass", name) for name in self.layout.weighed}
        return {"masses": {name: text for name, text in masses.items() if text}}

    def expected(self, row: Row, injection: Json) -> list[str]:
        reference = [] if self.layout.summed else [self.layout.procedure.reference]
        if row.kind in (Kind.CALIBRATION, Kind.SPIKE):
            names = [name for name in injection["masses"] if name != OIL]
        else:
            names = super().expected(row, injection)
        return list(dict.fromkeys([*names, *filter(None, reference)])) if names else []

    def first_peak(self, row: Row) -> str:
        if row.kind == Kind.ALKANES and self.layout.carbons:
            return f"C{self.layout.carbons[0]}"
        rules = oil_definition()
        tested = {"inertness": rules.inertness.substance, "plates": rules.plates.substance}
        name = tested.get(row.test, "")
        return name if name in self.layout.substances else super().first_peak(row)

    def _add_other_peaks(self, index: int, row: Row, injection: Json) -> None:
        """Without the unlisted peaks, every share would be overstated."""
        if not (area := row.figure("area", OTHER_PEAKS)):
            text = _("Type the area, or a dash if there is no peak.")
            self.report("rows", index, column("area", OTHER_PEAKS), text)
        elif area.lower() not in NO_PEAK:
            injection["peaks"].append({"compound": _("Other peaks"), "area": area})

    def name_peaks(self, index: int, row: Row, injection: Json) -> None:
        peaks, until = injection["peaks"], self._solvent_until
        for peak in peaks:
            if until and "time" in peak and Decimal(peak["time"]) <= until:
                peak["excluded"] = _("Solvent")
        if row.kind != Kind.ALKANES:
            expected, tested = self.expected(row, injection), row.kind == Kind.SUITABILITY
            wanted = [name for name in self.layout.substances if tested or name in expected]
            self.name_by_time(peaks, wanted, optional=wanted)
        elif not any("analyte" in peak for peak in peaks):
            proposals = propose_ladder(parse_peaks(peaks), self.layout.carbons)
            if not proposals:
                self.report("header", "", "alkanes", _("Say which alkanes were injected: 10–13."))
            for proposal in proposals:
                self._propose(peaks[proposal.peak], proposal.analyte)

    @cached_property
    def _solvent_until(self) -> Decimal | None:
        typed = self.sheet.header.solvent_until
        if typed and parse_number(typed) is None:
            text = _("“%(value)s” is not a number.") % {"value": typed}
            self.report("header", "", "solvent_until", text)
        return parse_number(typed)

    def _ladder(self, injections: list[Json]) -> Ladder | None:
        """The run's own alkanes, or else the instrument's last."""
        if own := [injection for injection in injections if injection["kind"] == Kind.ALKANES]:
            try:
                run = RunDocument.parse(self.document | {"injections": own})
            except Invalid:
                return None
            ladder = ladder_of(run, run.injections, set())
        else:
            now = moment_of(self.sequence.instrument, self.sequence.method)
            now.header, now.rules = self.document, self.layout.procedure.rules
            ladder = ladder_for(now, latest_before(now).get(LADDER))
        return ladder if isinstance(ladder, Ladder) else None

    def _identify(self, row: Row, injection: Json, ladder: Ladder | None) -> None:
        """By index where there is a ladder. The reference has no index, so it goes by time."""
        peaks, oil = injection["peaks"], self.layout.procedure
        expected = self.expected(row, injection)
        self.name_by_time(peaks, [name for name in self.timed if name in expected], self.timed)
        if ladder and oil.profile:
            for each in propose_identities(parse_peaks(peaks), ladder, oil.profile):
                if each.analyte in expected and each.analyte not in self.timed:
                    self._propose(peaks[each.peak], each.analyte, each.index, bool(each.rivals))
        self.name_by_time(peaks, [name for name in expected if not ladder or name == oil.reference])

    def _propose(self, peak: Json, name: str, index: float = 0, rivals: bool = False) -> None:
        peak["analyte"] = name
        label = translate(self.layout.procedure.name_of(name))
        time = get_translator().digits(peak["time"])
        text = _("%(name)s at %(time)s min") % {"name": label, "time": time}
        text += f", I = {index:.0f}" if index else ""
        if rivals:
            self.proposed[name] = _("%(peak)s (other peaks are near)") % {"peak": text}
        self.proposed.setdefault(name, text)
