"""Checking a run document against its method, so that the engine meets only what it can judge."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from methods.common.document import (
    OF_A_SAMPLE,
    OF_KNOWN_CONTENT,
    Injection,
    Kind,
    Peak,
    RunDocument,
)
from methods.common.names import fold
from methods.common.schema import Invalid, Path, Problem
from methods.common.text import Message
from methods.definitions.lab_rules import Method

Value = TypeVar("Value")
KINDS = (Kind.SAMPLE, *(kind for kind in Kind if kind not in (Kind.SAMPLE, Kind.ALKANES)))
_OIL_KEYS = ("oil", "quantitation", "components", "reference", "programme", "ramp_end", "phase")
MISPLACED = Message("An injection of this kind does not take this value.")
NO_TIME = Message("This peak needs its retention time.")
HAS_PEAK = Message("The injection has a peak of this analyte, so it was measured.")
TWO_NAMES = Message("A peak has one name, not two.")
OTHER_CHANNEL = Message("The run's “channels” do not give this channel to the peak's analyte.")
TWO_SPELLINGS = Message("One analyte is given under two names.")


def read_run(data: object, find: Callable[[str], Method | None]) -> tuple[RunDocument, Method]:
    """Validate a run document and put analyte ids in place of the names that it uses."""
    run = RunDocument.parse(data)
    method = find(run.method)
    if method is None:
        message = Message("There is no method “%(name)s”.", name=run.method)
        raise Invalid([Problem(("method",), message)])
    if problems := list(_oil_problems(run)):
        raise Invalid(problems)
    names = _Names(method)
    analytes = tuple(names.one(name, ("analytes", n)) for n, name in enumerate(run.analytes))
    injections = tuple(names.injection(i, ("injections", n)) for n, i in enumerate(run.injections))
    own = {key: names.keys(getattr(run, key), (key,)) for key in ("channels", "area_units")}
    run = run.model_copy(update={"analytes": analytes, "injections": injections, **own})
    if problems := [*names.problems, *_problems(run, method)]:
        raise Invalid(problems)
    return run, method


class _Names:
    """Resolves names, collecting those that the method does not know."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.companions = {fold(name) for name in method.companions}
        self.problems: list[Problem] = []

    def one(self, name: str, path: Path) -> str:
        analyte = self.method.match(name)
        if analyte is None:
            message = Message(
                "“%(name)s” is none of this method's analytes (%(analytes)s). Correct it or add "
                "it as an alias; the peak of another substance takes the key “compound”.",
                name=name,
                analytes=self.method.definition.analyte_ids,
            )
            self.problems.append(Problem(path, message))
        return analyte or name

    def keys(self, values: dict[str, Value], path: Path) -> dict[str, Value]:
        resolved = {self.one(name, (*path, name)): value for name, value in values.items()}
        if len(resolved) < len(values):
            self.problems.append(Problem(path, TWO_SPELLINGS))
        return resolved

    def peak(self, peak: Peak, path: Path) -> Peak:
        if peak.analyte is None or peak.analyte in self.method.definition.analyte_ids:
            return peak
        is_dismissed = peak.excluded and self.method.match(peak.analyte) is None
        if is_dismissed or fold(peak.analyte) in self.companions:
            return peak.model_copy(update={"analyte": None, "compound": peak.analyte})
        return peak.model_copy(update={"analyte": self.one(peak.analyte, (*path, "analyte"))})

    def injection(self, injection: Injection, path: Path) -> Injection:
        peaks = (self.peak(peak, (*path, "peaks", i)) for i, peak in enumerate(injection.peaks))
        unmeasured = (self.one(name, (*path, "not_measured")) for name in injection.not_measured)
        resolved = {
            "known": self.keys(injection.known, (*path, "known")),
            "added": self.keys(injection.added, (*path, "added")),
            "not_measured": tuple(unmeasured),
            "peaks": tuple(peaks),
        }
        return injection.model_copy(update=resolved)


def _oil_problems(run: RunDocument) -> Iterator[Problem]:
    message = Message("This is for essential oils only.")
    yield from (Problem((key,), message) for key in _OIL_KEYS if getattr(run, key))
    for index, injection in enumerate(run.injections):
        used = {
            "kind": injection.kind not in KINDS,
            "masses": injection.masses,
            "test": injection.test,
            "temperature": injection.temperature,
        }
        yield from (Problem(("injections", index, key), message) for key in used if used[key])


def _problems(run: RunDocument, method: Method) -> Iterator[Problem]:
    first: dict[tuple[Kind, str], Injection] = {}
    for position, injection in run.numbered(*Kind):
        path = ("injections", position - 1)
        for place, message in _injection_problems(injection, method):
            yield Problem((*path, *place), message)
        for index, peak in enumerate(injection.peaks):
            if peak.channel and peak.analyte and peak.channel != run.channels.get(peak.analyte):
                yield Problem((*path, "peaks", index, "channel"), OTHER_CHANNEL)
        if injection.kind in (Kind.SPIKE, Kind.CONTROL):
            twin = first.setdefault((injection.kind, injection.name), injection)
            for key in ("known", "added", "external", "lot"):
                if getattr(twin, key) != getattr(injection, key):
                    message = Message("This differs from an earlier injection of the same name.")
                    yield Problem((*path, key), message)


def _injection_problems(injection: Injection, method: Method) -> Iterator[tuple[Path, Message]]:
    kind = injection.kind
    if kind in OF_KNOWN_CONTENT and not injection.known:
        yield ("known",), Message("Give the assigned value of at least one analyte.")
    if kind in (Kind.CHECK, Kind.CONTROL):
        for analyte in (name for name, value in injection.known.items() if not value):
            yield ("known", analyte), Message("Must be above %(limit)s.", limit=0)
    if kind in OF_A_SAMPLE and injection.known:
        yield ("known",), MISPLACED
    if kind == Kind.SPIKE and not injection.added:
        yield ("added",), Message("Give the addition of at least one analyte.")
    if kind != Kind.SPIKE and injection.added:
        yield ("added",), MISPLACED
    if kind != Kind.SUITABILITY and injection.drift is not None:
        yield ("drift",), MISPLACED
    if kind in (Kind.CALIBRATION, Kind.CHECK) and injection.factor != 1:
        yield ("dilution",), Message("A standard takes no dilution: give its value as injected.")
    if kind == Kind.DILUTION_CONTROL and injection.factor == 1:
        yield ("dilution",), Message("A control by dilution needs its dilution.")
    strict = method.definition.identification.strict
    for index, peak in enumerate(injection.peaks):
        if peak.analyte and peak.compound:
            yield ("peaks", index, "compound"), TWO_NAMES
        if peak.analyte in injection.not_measured:
            yield ("not_measured",), HAS_PEAK
        if peak.time is not None or peak.compound or peak.excluded:
            continue
        if peak.analyte is None or (strict and peak.area) or kind == Kind.SUITABILITY:
            yield ("peaks", index, "time"), NO_TIME
