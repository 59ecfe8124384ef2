"""A sequence's dry run, as the workbench shows it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from lims.core.codes import key_of
from lims.core.i18n import get_translator, translate
from lims.core.templatetags.formatting import fixed, number
from lims.drawing.curves import SMALL, curve_plot
from lims.evaluation.dry_run import DryResult, DryRun, dry_run_of
from lims.qc.models import KIND_NAMES
from lims.results.models import STATUS_NAMES
from lims.sequences.builder import Json, Preview
from lims.sequences.models import Sequence
from lims.sequences.offers import listed
from methods.common.document import Kind, Peak
from methods.common.evaluation import InjectionReading
from methods.common.numbers import round_to
from methods.common.outcome import FINISHED
from methods.curves.calibration import Curve
from methods.qc.check import Check

_FIGURES = 4


class Shown(NamedTuple):
    text: str
    state: str = ""  # good, warn or bad
    title: str = ""


class Live:
    def __init__(self, sequence: Sequence, preview: Preview) -> None:
        self.run, self.rows = dry_run_of(sequence, preview)
        self.peaks: dict[int, dict[str, Peak | None]] = defaultdict(dict)  # that are not in doubt
        self.readings = list(self.run.readings()) if self.run else []
        for position, analyte, reading in self.readings:
            if reading.peak or not reading.doubt:
                self.peaks[self.rows[position - 1]][analyte] = reading.peak

    @property
    def calibrated(self) -> list[str]:
        return list(self.run.earlier) if self.run else []

    def to_json(self) -> Json:
        """Cells are by row or by the key of a sample's code, and then by analyte."""
        shown: Json = {key: defaultdict(dict) for key in ("found", "verdicts", "peaks", "results")}
        if (run := self.run) is None:
            return shown | {"curves": {}, "holds": [], "units": {}}
        for position, analyte, reading in self.readings:
            row = self.rows[position - 1]
            shown["found"][row][analyte] = _found(reading, analyte in run.evaluation.used)
            if reading.deviation is not None:
                shown["verdicts"][row][analyte] = Shown(_percent(reading))
            if reading.window or reading.peak:
                time = reading.peak and reading.peak.time and float(reading.peak.time)
                shown["peaks"][row][analyte] = [time, *map(float, reading.window or ())]
        for check in (each for each in run.evaluation.checks if each.passed is not None):
            cells = shown["verdicts"][self.rows[check.position - 1]]
            if cells.get(check.analyte, Shown("")).state != "bad":
                cells[check.analyte] = _verdict(check, cells.get(check.analyte))
        last = {i.name: self.rows[n - 1] for n, i in run.document.numbered(Kind.SAMPLE)}
        for result in run.results:
            analyte, cell = result.outcome.analyte, _result(result)
            for parallel in result.outcome.parallels if run.procedure.identifies_by_index else ():
                own = parallel.injections if parallel.run == run.pk else ()
                for row in (self.rows[position - 1] for position in own):
                    shown["found"][row][analyte] = Shown(number(parallel.value, _FIGURES))
            shown["results"][key_of(result.sample)][analyte] = cell
            shown["verdicts"][last[result.sample]][analyte] = cell
        units = {each.outcome.analyte: each.outcome.unit for each in reversed(run.results)}
        return shown | {
            "units": {name: translate(unit) for name, unit in units.items()},
            "curves": dict(self._curves(run)),
            "holds": list(_holds(run)),
        }

    def _curves(self, run: DryRun) -> Iterator[tuple[str, Json]]:
        own = run.evaluation.calibrations
        for name, curve in {**run.evaluation.used, **own}.items():
            causes = [*curve.rejections, *(finding.cause for finding in curve.findings)]
            if name in own:
                verdict = (
                    pgettext("a curve", "accepted")
                    if curve.accepted
                    else pgettext("a curve", "rejected")
                )
            else:
                verdict = _("of %(day)s") % {"day": f"{run.earlier[name].day:%d.%m.%Y}"}
            if isinstance(curve, Curve) and run.procedure.method:
                causes += filter(None, [curve.hold])
                link = (lambda n: f"#row-{self.rows[n - 1]}") if name in own else (lambda _n: "")
                svg, figures = curve_plot(curve, run.procedure.method, link, SMALL), _line(curve)
            else:
                svg, figures = None, f"K = {number(curve.value, _FIGURES)}"
            state = "bad" if not curve.accepted else "warn" if causes else "good"
            texts = list(dict.fromkeys(map(translate, causes)))
            yield (
                name,
                {
                    "svg": svg,
                    "figures": figures,
                    "verdict": verdict,
                    "state": state,
                    "causes": texts,
                },
            )


def _line(curve: Curve) -> str:
    if (line := curve.line) is None:
        return ""
    intercept = f"; b = {number(line.intercept, _FIGURES)}" if line.intercept else ""
    return f"k = {number(line.slope, 7)}{intercept}; r² = {fixed(line.r_squared, 6)}"


def _found(reading: InjectionReading, is_usable: bool) -> Shown:
    if reading.doubt and not reading.peak:
        return Shown("?", "warn", translate(reading.doubt))
    if reading.amount is None:
        return Shown("")
    text = number(reading.amount, _FIGURES)
    return Shown(text) if is_usable else Shown(f"({text})", "warn", _("Read on a rejected curve."))


def _percent(reading: InjectionReading) -> str:
    assert reading.deviation is not None
    rounded = round_to(reading.deviation, 1)
    return f"{'+' if rounded > 0 else ''}{number(rounded)} %"


def _verdict(check: Check, deviation: Shown | None) -> Shown:
    text = deviation.text if deviation and deviation.text.endswith("%") else ""
    limit = _("limit %(limit)s") % {"limit": number(check.limit, 3)} if check.limit else ""
    title = "; ".join(filter(None, (str(KIND_NAMES[check.kind]), limit)))
    mark, state = ("✓", "good") if check.passed else ("✕", "bad")
    return Shown(f"{text} {mark}".strip(), state, title)


def _result(result: DryResult) -> Shown:
    outcome = result.outcome
    if outcome.text and result.holds:
        causes = " ".join(translate(hold.cause) for hold in result.holds)
        return Shown(f"{translate(outcome.text)} ✕", "bad", causes)
    if outcome.text:
        return Shown(f"{translate(outcome.text)} ✓", "good")
    status, advice = (
        str(STATUS_NAMES[outcome.status]),
        translate(outcome.advice) if outcome.advice else "",
    )
    if (value := outcome.provisional) is None:
        return Shown(status, "warn", advice)
    title = f"{_('Provisional')}: {status}. {advice}"
    return Shown(f"≈ {get_translator().number(value)}", "warn", title)


def _holds(run: DryRun) -> Iterator[Json]:
    """Each cause once, with the samples that it concerns: holds, then what is unfinished."""
    held, unfinished = defaultdict[str, Counter](Counter), defaultdict[str, Counter](Counter)
    for result in run.results:
        if result.outcome.status in FINISHED:
            for hold in result.holds:
                held[translate(hold.cause)][result.sample] += 1
        else:
            unfinished[str(STATUS_NAMES[result.outcome.status])][result.sample] += 1
    for text, found in (
        (_("Would be held: %(cause)s"), held),
        (_("Unfinished: %(cause)s."), unfinished),
    ):
        for cause, samples in found.items():
            yield {"text": text % {"cause": cause}, "samples": listed(list(samples))}
