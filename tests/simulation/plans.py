"""A sound day's work by each method. The figures are the standards' own."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from tests.simulation.instrument import MATRIX, Instrument, Sequence, Vial

MORNING = datetime(2026, 3, 2, 9, tzinfo=ZoneInfo("Europe/Moscow"))
OILS = "gost-iso-7359"
DENSITY = 0.97


@dataclass(frozen=True)
class Analyte:
    time: float
    limits: tuple[float, float]
    levels: tuple[float, ...]


@dataclass(frozen=True)
class Method:
    analytes: dict[str, Analyte]
    injections: int  # of each standard
    checked: tuple[int, ...]  # the levels of a stability check
    basis: str = "volume"
    companions: dict[str, float] = field(default_factory=dict)  # in the column test


POLYOL = (2.6, 100), (0.5, 1, 5, 10, 50)
METHODS = {
    "gost-32771": Method(
        {
            "citric": Analyte(9.2, (0.1, 50), (0.2, 1, 2.5, 5)),
            "succinic": Analyte(9.8, (0.05, 1), (0.05, 0.25, 0.5, 1)),
        },
        injections=2,
        checked=(1, 3),
    ),
    "gost-32841": Method(
        {"ethanol": Analyte(3.1, (0.25, 10), (0.25, 0.5, 1, 5, 10))},
        injections=3,
        checked=(2, 3),
        basis="mass",
        companions={"Isobutyraldehyde": 3.4},
    ),
    "gost-33460": Method(
        {"xylitol": Analyte(12, *POLYOL), "sorbitol": Analyte(13.1, *POLYOL)},
        injections=3,
        checked=(3, 4),
    ),
    "gost-r-55339": Method(
        {
            "chloride": Analyte(4.1, (0.5, 40), (0.5, 2.5, 12.5, 40)),
            "nitrate": Analyte(4.6, (0.5, 30), (0.5, 2.5, 12.5, 30)),
        },
        injections=1,
        checked=(1, 3),
    ),
}


class Plan:
    """``calibration`` and ``work`` may be one sequence. ``later`` are done after them."""

    def __init__(self, method, random, codes):
        self.method, self.random, self.codes = method, random, codes
        self.before_review, self.later = [], []

    def arrange(self, standards, header, *hours):
        """The samples follow the standards in their run, or some hours later in another."""
        self.calibration = self.work = Sequence(MORNING, standards, dict(header))
        if delay := self.random.choice(hours):
            self.work = Sequence(MORNING + timedelta(hours=delay), [], dict(header))
        self.header = header

    @property
    def sequences(self):
        return (
            [self.calibration] if self.work is self.calibration else [self.calibration, self.work]
        )

    def of(self, code):
        return [vial for vial in self.work.vials("sample") if vial.name == code]


class ByCurve(Plan):
    """Standards, a column test and a control; a blank and samples; a closing check and control."""

    def __init__(self, method, random, codes):
        super().__init__(method, random, codes)
        self.rules = rules = METHODS[method]
        self.analytes = list(rules.analytes)
        times = {name: analyte.time for name, analyte in rules.analytes.items()}
        times |= rules.companions | {MATRIX: min(times.values()) / 2}
        responses = {name: random.uniform(500, 2000) for name in self.analytes}
        self.instrument = Instrument(random, times, responses, names_peaks=random.random() < 0.5)
        self.stock = 1  # how much of what its label says the stock solution holds
        self.basis = rules.basis
        self.truths = {
            code: {name: self.content(each) for name, each in rules.analytes.items()}
            for code in codes
        }
        header = {"analytes": self.analytes, "dead_time": "1", "area_unit": "mV*s"}
        self.arrange([*self.standards(), self.column_test(), *self.control()], header, 0, 3, 24)
        if self.work.at.date() > MORNING.date():
            self.work.steps += self.checks()
        self.work.steps.append(Vial("blank", "Water", {}))
        repeats = random.choice((1, 2))
        for code in codes:
            self.work.steps += self.parallels(code, injections=repeats)
        self.work.steps += self.closing()

    def content(self, analyte):
        """From absent to above the curve, but not where noise alone decides the side of a limit."""
        low, top = analyte.limits[0], analyte.levels[-1]
        while self.random.random() > 0.15:
            value = math.exp(self.random.uniform(math.log(low / 2), math.log(top * 4)))
            if all(abs(math.log(value / limit)) > 0.2 for limit in analyte.limits):
                return value
        return 0

    def solution(self, kind, level):
        known = {name: each.levels[level] for name, each in self.rules.analytes.items()}
        contents = {name: value * self.stock for name, value in known.items()}
        stated = {"known": {name: str(value) for name, value in known.items()}, "volume": "20"}
        return Vial(kind, f"Standard {level + 1}", contents, stated)

    def standards(self):
        levels = range(len(self.rules.analytes[self.analytes[0]].levels))
        return [
            self.solution("calibration", n) for n in levels for _ in range(self.rules.injections)
        ]

    def checks(self):
        return [self.solution("check", level) for level in self.rules.checked]

    def column_test(self):
        contents = self.solution("", 2).contents | dict.fromkeys(self.rules.companions, 1)
        return Vial("suitability", "Test mixture", contents)

    def control(self):
        """A reference material, which owes nothing to the lab's stock solution."""
        known = {name: each.levels[-1] * 0.4 for name, each in self.rules.analytes.items()}
        stated = {"known": {name: f"{value:g}" for name, value in known.items()}, "volume": "20"}
        return [Vial("control", "CRM", dict(known), stated | {"replicate": n}) for n in (1, 2)]

    def closing(self):
        return [*self.checks(), *self.control()]

    def parallels(self, code, count=2, first=1, factor=1, injections=1):
        vials = []
        for replicate in range(first, first + count):
            stated = {"replicate": replicate, "volume": "20"}
            share = self.instrument.noisy(1 / factor, 0.005)
            if factor != 1:
                stated["dilution"] = {"aliquot": "1", "total": f"{factor:g}", "by": self.basis}
                share *= 1 if self.basis == self.rules.basis else 0.8
            contents = {name: value * share for name, value in self.truths[code].items()}
            for _ in range(injections):
                vials.append(Vial("sample", code, contents | {MATRIX: 3}, dict(stated)))
        return vials

    def truth(self, code, analyte):
        if analyte == "ethanol_volume":
            return self.truths[code]["ethanol"] * DENSITY / 0.789
        return self.truths[code][analyte]


REFERENCE = "undecanol"
INDICES = {"linalool": 1050, "camphor": 1090}
OIL_ERROR = 5  # percent: the lab's own δ, since the standard gives none


def oil_profile(quantitation):
    conditions = ("equipment", "column", "injector", "detector", "carrier_gas", "recorder")
    return {
        "name": "Lavender",
        "quantitation": quantitation,
        "components": [{"id": name, "name": name, "index": i} for name, i in INDICES.items()],
        "error": str(OIL_ERROR),
        "conditions": dict.fromkeys(conditions, "As in the lab's procedure"),
    } | ({"reference": REFERENCE} if quantitation == "internal_standard" else {})


class OfOils(Plan):
    """A plate test, alkanes and mixtures; a blank; each oil alone, then three times mixed."""

    def __init__(self, method, random, codes):
        super().__init__(method, random, codes)
        self.analytes = list(INDICES)
        self.oil = random.choice(("internal_standard", "normalization"))
        self.has_reference = self.oil == "internal_standard"
        # Each alkane takes two minutes, and decane leaves at ten.
        times = {name: index / 50 - 10 for name, index in INDICES.items()}
        times |= {f"C{n}": 2 * n - 10 for n in range(9, 16)} | {REFERENCE: 15.1, MATRIX: 18.7}
        responses = {name: random.uniform(800, 1200) for name in INDICES if self.has_reference}
        self.instrument = Instrument(random, times, responses, names_peaks=random.random() < 0.5)
        self.truths = {
            code: {name: random.uniform(2, 40) * (random.random() > 0.1) for name in INDICES}
            for code in codes
        }
        standards = [self.column_test(), self.alkanes(), *self.standards()]
        self.arrange(
            standards, {"oil": self.oil, "programme": "linear", "dead_time": "1"}, 0, 3, 24
        )
        # Only mixtures in the same run give times to go by. Otherwise someone names the peaks.
        self.instrument.names_peaks |= not (self.has_reference and self.work is self.calibration)
        self.work.steps.append(Vial("blank", "Solvent", {}))
        for code in codes:
            if self.has_reference:
                self.work.steps.append(Vial("blank", code, self.contents(code)))
            self.work.steps += self.parallels(code, 3)

    def column_test(self):
        return Vial("suitability", "Plates", {"linalool": 10}, {"test": "plates"})

    def alkanes(self):
        return Vial("alkanes", "Alkanes", {f"C{n}": 1 for n in range(9, 16)})

    def standards(self):
        contents = dict.fromkeys([*INDICES, REFERENCE], 10)
        stated = {"masses": dict.fromkeys(contents, "50")}
        replicates = (1, 2, 3) if self.has_reference else ()
        return [
            Vial("calibration", "RF", dict(contents), stated | {"replicate": n}) for n in replicates
        ]

    def closing(self):
        return []

    def contents(self, code):
        return self.truths[code] | {MATRIX: 100 - sum(self.truths[code].values())}

    def parallels(self, code, count, first=1, factor=1):
        contents, stated = self.contents(code), {}
        if self.has_reference:
            contents, stated = (
                contents | {REFERENCE: 10},
                {"masses": {"oil": "1000", REFERENCE: "100"}},
            )
        replicates = range(first, first + count)
        return [Vial("sample", code, dict(contents), stated | {"replicate": n}) for n in replicates]

    def truth(self, code, analyte):
        return self.truths[code][analyte]


PLANS = dict.fromkeys(METHODS, ByCurve) | {OILS: OfOils}
