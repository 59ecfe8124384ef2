"""Checking an oil's run document, and giving each substance in it one name."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import pairwise

from methods.common.document import OF_A_SAMPLE, Injection, Kind, RunDocument
from methods.common.names import fold
from methods.common.schema import Invalid, Path, Problem
from methods.common.text import Message
from methods.curves.validation import HAS_PEAK, MISPLACED, NO_TIME, TWO_NAMES, TWO_SPELLINGS
from methods.oils.definition import OIL, oil_definition
from methods.oils.profile import NO_REFERENCE, OWN_REFERENCE, RESERVED, OilProfile
from methods.oils.retention import carbons_of

KINDS = (Kind.SAMPLE, Kind.CALIBRATION, Kind.SPIKE, Kind.ALKANES, Kind.SUITABILITY, Kind.BLANK)
_NOT_FOR_OILS = Message("This is not used for essential oils.")


def read_oil_run(
    data: object, find_profile: Callable[[str], OilProfile | None]
) -> tuple[RunDocument, OilProfile | None]:
    """Validate a run, resolve its names, and fill in from its profile what it leaves out."""
    run = RunDocument.parse(data)
    if run.method != oil_definition().id:
        message = Message("Must be one of: %(choices)s.", choices=oil_definition().id)
        raise Invalid([Problem(("method",), message)])
    profile = find_profile(run.oil) if run.oil else None
    if run.oil and profile is None:
        message = Message("There is no oil profile “%(name)s”.", name=run.oil)
        raise Invalid([Problem(("oil",), message)])

    names = _Names(run, profile)
    run = run.model_copy(
        update={
            "analytes": (),
            "components": tuple(map(names.one, run.components or run.analytes)),
            "reference": run.reference and names.one(run.reference),
            "injections": tuple(names.injection(i, n) for n, i in enumerate(run.injections)),
        }
    )
    problems = names.problems
    if profile:
        own = {
            "quantitation": profile.quantitation,
            "reference": profile.reference and names.one(profile.reference),
        }
        problems += _profile_problems(run, profile, own)
        run = run.model_copy(update={"phase": run.phase or profile.phase} | own)
    problems += _problems(run)
    if problems:
        raise Invalid(problems)
    return run, profile


class _Names:
    """An oil holds substances that nobody listed, so an unknown name is kept, not refused."""

    def __init__(self, run: RunDocument, profile: OilProfile | None) -> None:
        self.problems: list[Problem] = []
        self.ids = {OIL: OIL}
        if profile:
            for component in profile.components:
                self._learn(component.id, component.names)
            if profile.reference:
                self._learn(profile.reference, (profile.reference, *profile.reference_aliases))
        else:
            for name in filter(None, (*run.components, *run.analytes, run.reference)):
                self._learn(name, (name,))
        self.standard: dict[str, str] = {}
        for substance in oil_definition().substances:
            self._learn(substance.id, substance.names)
            self.standard |= dict.fromkeys(map(fold, substance.names), substance.id)

    def _learn(self, owner: str, names: tuple[str, ...]) -> None:
        keys = [fold(name) for name in names]
        owner = next((self.ids[key] for key in keys if key in self.ids), owner)
        for key in keys:
            self.ids.setdefault(key, owner)

    def one(self, name: str, kind: Kind | None = None) -> str:
        key, carbons = fold(name), carbons_of(name)
        if kind in (Kind.SUITABILITY, Kind.ALKANES):
            # These look for the standard's substances, whatever ids the profile gives them.
            if key in self.standard:
                return self.standard[key]
            if carbons:
                return f"C{carbons}"
        return self.ids.setdefault(key, f"C{carbons}" if carbons else name)

    def injection(self, injection: Injection, index: int) -> Injection:
        kind, update = injection.kind, {}
        for key in ("masses", "known"):
            given: dict[str, Decimal] = getattr(injection, key)
            update[key] = {self.one(name, kind): value for name, value in given.items()}
            if len(update[key]) < len(given):
                self.problems.append(Problem(("injections", index, key), TWO_SPELLINGS))
        peaks = tuple(
            p.model_copy(update={"analyte": self.one(p.analyte, kind)}) if p.analyte else p
            for p in injection.peaks
        )
        unmeasured = tuple(self.one(name, kind) for name in injection.not_measured)
        return injection.model_copy(update={**update, "peaks": peaks, "not_measured": unmeasured})


def _profile_problems(
    run: RunDocument, profile: OilProfile, own: dict[str, str | None]
) -> Iterator[Problem]:
    for key, value in own.items():
        if getattr(run, key) not in (None, value):
            yield Problem((key,), Message("The profile says %(value)s.", value=value or "—"))
    listed = {component.id for component in profile.components}
    for index, name in enumerate(run.components):
        if name not in listed:
            yield Problem(("components", index), Message("The profile has no such component."))


def _problems(run: RunDocument) -> Iterator[Problem]:
    yield from (Problem((k,), _NOT_FOR_OILS) for k in ("channels", "area_units") if getattr(run, k))
    measures = run.numbered(Kind.SAMPLE, Kind.SPIKE, Kind.CALIBRATION)
    if measures and run.quantitation is None:
        yield Problem(("quantitation",), Message("This is required."))
        return
    if measures and run.quantitation != "normalization" and run.reference is None:
        yield Problem(("reference",), NO_REFERENCE)
        return
    if run.quantitation == "internal_standard" and run.reference in run.components:
        yield Problem(("reference",), OWN_REFERENCE)
    if len(set(run.components)) < len(run.components):
        yield Problem(("components",), TWO_SPELLINGS)
    if OIL in (*run.components, run.reference):
        yield Problem(("reference" if run.reference == OIL else "components",), RESERVED)

    weighed: dict[tuple[Kind, str, int, str], dict[str, Decimal]] = {}
    for position, injection in run.numbered(*Kind):
        path = ("injections", position - 1)
        for place, message in (*_kind_problems(run, injection), *_peak_problems(injection)):
            yield Problem((*path, *place), message)
        # One replicate may have a spike for each component, but one weighing of each.
        parts = set(injection.masses) - {OIL} if injection.kind == Kind.SPIKE else {""}
        keys = [(injection.kind, injection.name, injection.replicate, part) for part in parts]
        if any(weighed.setdefault(key, injection.masses) != injection.masses for key in keys):
            message = Message("Another weighing is another determination: give it its own number.")
            yield Problem((*path, "replicate"), message)


def _kind_problems(run: RunDocument, injection: Injection) -> Iterator[tuple[Path, Message]]:
    kind = injection.kind
    if kind not in KINDS:
        yield ("kind",), _NOT_FOR_OILS
        return
    for key in ("added", "dilution", "external", "lot", "drift"):
        if getattr(injection, key):
            yield (key,), _NOT_FOR_OILS
    for key in ("test", "temperature"):
        if getattr(injection, key) and kind != Kind.SUITABILITY:
            yield (key,), MISPLACED
    rule = oil_definition().inertness
    for name, purity in injection.known.items():
        if kind != Kind.SUITABILITY or name != rule.substance:
            yield ("known", name), _NOT_FOR_OILS
        elif not rule.minimum <= purity <= 100:
            message = Message("The purity must be from %(limit)s to 100 %%.", limit=rule.minimum)
            yield ("known", name), message
    needs = {Kind.CALIBRATION: "internal_standard", Kind.SPIKE: "addition"}.get(kind)
    if needs and needs != run.quantitation:
        yield ("kind",), Message("This kind goes with the quantitation %(name)s.", name=needs)
    elif kind in OF_A_SAMPLE or kind == Kind.CALIBRATION:
        yield from _mass_problems(run, injection)


def _mass_problems(run: RunDocument, injection: Injection) -> Iterator[tuple[Path, Message]]:
    kind, masses, reference = injection.kind, injection.masses, run.reference or ""
    if kind == Kind.SAMPLE:
        required = [OIL, reference] if run.quantitation == "internal_standard" else []
    else:
        required, barred = ([OIL], reference) if kind == Kind.SPIKE else ([reference], OIL)
        if barred in masses:
            yield ("masses", barred), MISPLACED
        if not set(masses) - {OIL, reference}:
            yield ("masses",), Message("Give the mass of at least one component, in mg.")
    for name in required:
        if name not in masses:
            yield ("masses", name), Message("Give this mass, in mg.")


def _peak_problems(injection: Injection) -> Iterator[tuple[Path, Message]]:
    alkanes = []
    for index, peak in enumerate(injection.peaks):
        if peak.analyte and peak.compound:
            yield ("peaks", index, "compound"), TWO_NAMES
        if peak.excluded:
            continue
        if peak.analyte in injection.not_measured:
            yield ("not_measured",), HAS_PEAK
        carbons = carbons_of(peak.analyte)
        timed = injection.kind in (Kind.ALKANES, Kind.SUITABILITY)
        if peak.time is None and (timed or not (peak.analyte or peak.compound)):
            yield ("peaks", index, "time"), NO_TIME
        elif carbons and peak.time:
            alkanes.append((carbons, peak.time, index))
    for (lighter, before, _), (heavier, after, index) in pairwise(sorted(alkanes)):
        if heavier == lighter or after <= before:
            message = Message("Each alkane comes once, and later than the lighter ones.")
            yield ("peaks", index), message
