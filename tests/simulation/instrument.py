"""A chromatograph with a response, noise and retention times. It knows nothing of the product."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from random import Random

NOISE = 0.003  # of an area, as a relative standard deviation
JITTER = 0.0004  # of a time
MATRIX = "matrix"  # a substance that no method determines


@dataclass
class Vial:
    """One injection: what the solution really holds, and what the analyst says of it."""

    kind: str
    name: str
    contents: dict[str, float]
    stated: dict = field(default_factory=dict)
    gain: float = 1
    copy_of: "Vial | None" = None
    slips: list[Callable] = field(default_factory=list)  # each changes the list of peaks
    peaks: list[dict] = field(default_factory=list)


@dataclass
class Sequence:
    """Among the vials there may be functions, which happen to the instrument at that moment."""

    at: datetime
    steps: list
    header: dict = field(default_factory=dict)
    lacks: str = ""  # an analyte that the data system leaves out, with every unnamed peak

    def vials(self, *kinds):
        return [step for step in self.steps if isinstance(step, Vial) and step.kind in kinds]


@dataclass
class Instrument:
    random: Random
    times: dict[str, float]
    responses: dict[str, float]
    names_peaks: bool  # in samples; in standards the analyst always does
    gain: float = 1
    shift: float = 1
    width: float = 0.05
    overlap: float = 1  # what a poor column adds to a sample's peaks from their neighbours
    dirt: dict[str, float] = field(default_factory=dict)  # in the water of samples and blanks

    def noisy(self, value, deviation):
        return value * (1 + deviation * max(-2.5, min(2.5, self.random.gauss(0, 1))))

    def measure(self, sequence):
        injections = []
        for step in sequence.steps:
            if isinstance(step, Vial):
                injections.append(self.inject(step))
            else:
                step(self)
        for injection in injections if sequence.lacks else ():
            kept = (
                p for p in injection["peaks"] if p.get("analyte", sequence.lacks) != sequence.lacks
            )
            injection["peaks"] = list(kept)
            known = injection.get("known", {}).items()
            injection["known"] = {name: text for name, text in known if name != sequence.lacks}
        return sequence.header | {"started_at": sequence.at.isoformat(), "injections": injections}

    def inject(self, vial):
        if vial.copy_of:
            vial.peaks = vial.copy_of.peaks
        else:
            vial.peaks = sorted(self.peaks(vial), key=lambda peak: float(peak["time"]))
            for slip in vial.slips:
                vial.peaks = slip(vial.peaks)
        return {"kind": vial.kind, "name": vial.name, "peaks": vial.peaks} | vial.stated

    def peaks(self, vial):
        is_sample = MATRIX in vial.contents
        dirt = self.dirt if vial.kind in ("sample", "blank") else {}
        for name in vial.contents | dirt:
            amount = vial.contents.get(name, 0) * (self.overlap if is_sample else 1)
            area = (amount + dirt.get(name, 0)) * self.responses.get(name, 1000)
            if not area:
                continue
            peak = {
                "area": f"{self.noisy(area * self.gain * vial.gain, NOISE):.9g}",
                "time": f"{self.noisy(self.times[name] * self.shift, JITTER):.4f}",
            }
            if vial.kind == "suitability":
                peak["width_half"] = str(self.width)
            if name[0].isupper() and vial.kind != "alkanes":
                peak["compound"] = name
            elif name != MATRIX and (self.names_peaks or not is_sample):
                peak["analyte"] = name
            yield peak
