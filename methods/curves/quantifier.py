"""Reading one analyte from a run's injections on an accepted curve."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from methods.common.copies import fingerprints
from methods.common.document import Injection, Kind, Peak, RunDocument
from methods.common.findings import NOT_LOOKED_FOR, Finding, at_injection, distinct, holds_among
from methods.common.numbers import mean, percent, round_to, share, show
from methods.common.parallels import Parallel, Replicate
from methods.common.text import Message, Step
from methods.curves import conditions
from methods.curves.calibration import Curve, ceiling, lower_limit
from methods.curves.identification import Identifier, Match, reference_time
from methods.curves.windows import Window
from methods.definitions.lab_rules import Method, lab_limit_note
from methods.definitions.models import Analyte

_NO_REFERENCE = Message("The curve's standards have no reference peak. Recalibrate with it.")


@dataclass(frozen=True)
class CurveOrigin:
    run: int | None = None
    # Who gave the standards' areas: True for this program, False for the vendor's. It may be both.
    integrated: frozenset[bool] = frozenset({False})


@dataclass(frozen=True)
class Quantifier:
    method: Method
    analyte: Analyte
    curve: Curve
    origin: CurveOrigin
    document: RunDocument
    identifier: Identifier
    run: int | None = None
    integrated: Collection[int] = ()  # the id() of each peak that this program integrated

    def find(self, position: int, injection: Injection) -> Match:
        reference, window = self.method.rules.reference_peak, None
        if reference and any(peak.area for peak in injection.peaks):
            window = self._relative_window(injection)
            if window is None:
                doubt = Message("The reference peak, %(name)s, is not found.", name=reference)
                return Match(doubt=doubt if self.curve.reference_time else _NO_REFERENCE)

        def is_small(peak: Peak) -> bool:
            return self.read(Fraction(peak.area)) < self._least_amount(injection.factor)

        strict = self.method.definition.identification.strict
        return self.identifier.find(
            position, injection, self.analyte.id, strict=strict, is_small=is_small, window=window
        )

    def _relative_window(self, injection: Injection) -> Window | None:
        """|t / t_ref − the standards' t / t_ref| ≤ window / 100 (ГОСТ 32841, 8.4.3)."""
        time, curve = reference_time(self.method, injection), self.curve
        if not (time and curve.time and curve.reference_time):
            return None
        centre = curve.time / curve.reference_time * Fraction(time)
        return Window(centre, share(self.method.window, time))

    def _window(self, position: int) -> Window | None:
        if self.method.rules.reference_peak:
            return self._relative_window(self.document.injections[position - 1])
        return self.identifier.windows.at(position).get(self.analyte.id)

    def _least_amount(self, factor: Fraction) -> Fraction:
        """The lower limit, in the injected solution."""
        return self._least_undiluted if factor == 1 else self._least_at(factor)

    def _least_at(self, factor: Fraction) -> Fraction:
        lowest = self.curve.levels[0].assigned
        return lower_limit(self.method, self.analyte, factor, lowest) / factor

    @cached_property
    def _least_undiluted(self) -> Fraction:
        return self._least_at(Fraction(1))

    @cached_property
    def _stray_levels(self) -> set[Decimal]:
        return conditions.stray_levels(self.method, self.analyte, self.curve)

    @cached_property
    def _is_sought(self) -> bool:
        """Whether the run says that it measured the analyte, or shows its peak anywhere."""
        if self.document.analytes:
            return self.analyte.id in self.document.analytes
        numbered = self.document.numbered(*Kind)
        if any(peak.analyte == self.analyte.id for _, i in numbered for peak in i.peaks):
            return True
        return any(self.identifier.find(n, i, self.analyte.id).peak for n, i in numbered)

    def looked_for(self, injection: Injection) -> bool:
        """Whether a missing peak in this injection shows that the analyte is absent."""
        if self.analyte.id in injection.not_measured:
            return False
        peaks = self.identifier.peaks_for(injection, self.analyte.id)
        lists_all = any(not peak.analyte and not peak.compound for peak in peaks)
        return self._is_sought or (lists_all and not self.document.analytes)

    def read(self, area: Fraction) -> Fraction:
        """The amount injected. A missing peak or a negative amount counts as zero."""
        return max(self.curve.amount(area), Fraction()) if area else Fraction()

    def measure_all(self, parts: Sequence[Replicate]) -> list[Parallel]:
        """An injection whose peak is excluded, or was not measured, is left out, not read as 0."""
        parallels = []
        for part in parts:
            measured = [(n, i) for n, i in part.injections if self.analyte.id not in i.not_measured]
            matches = {n: match for n, i in measured if not (match := self.find(n, i)).spoiled}
            if kept := tuple((n, i) for n, i in measured if n in matches):
                parallels.append(self._measure(replace(part, injections=kept), matches))
        return parallels

    def _measure(self, replicate: Replicate, matches: dict[int, Match]) -> Parallel:
        doubts = tuple(at_injection(n, match.doubt) for n, match in matches.items() if match.doubt)
        injections = [injection for _, injection in replicate.injections]
        parallel = Parallel(
            run=self.run,
            replicate=replicate.number,
            injections=tuple(matches),
            factor=replicate.factor,
            basis=replicate.basis,
            lowest_level=self.curve.levels[0].assigned,
            density=next((i.density for i in injections if i.density), None),
            doubts=doubts,
            suspects=tuple((n, p.time) for n, m in matches.items() for p in m.suspects if p.time),
            absent=not doubts and not any(match.area for match in matches.values()),
            fingerprints=fingerprints(injections, self.method.rules.thresholds.copy_figures),
        )
        if doubts:
            clause = self.method.definition.identification.clause
            return replace(parallel, steps=tuple(Step(doubt, clause) for doubt in doubts))
        return self._quantify(parallel, replicate, matches)

    def _quantify(
        self, parallel: Parallel, replicate: Replicate, matches: dict[int, Match]
    ) -> Parallel:
        """C = (S − b) / k · F, rounded to the method's decimals (``quantitation.clause``)."""
        rule = self.method.definition.quantitation
        area = mean(match.area for match in matches.values())
        amount = self.read(area)
        top = ceiling(self.method, self.analyte, self.curve)
        exceeds = top if amount > Fraction(top) else None
        steps = [*self._peak_steps(matches, area), *self._dilution_steps(replicate)]
        title = Message("Parallel %(n)s", n=replicate.number)
        symbols, numbers = self.curve.formula(area)
        value = round_to(amount * replicate.factor, rule.decimals)
        times = f" · {show(replicate.factor)}"
        if amount:
            numbers = f"{numbers}{times} = {show(value)}"
            steps.append(Step(title, rule.clause, f"C = {symbols} · F", numbers))
        else:
            zero = Message("Parallel %(n)s: no peak above the line's zero", n=replicate.number)
            steps.append(Step(zero, rule.clause, "C = 0", show(value)))

        findings = list(self._findings(replicate, matches, amount))
        if self.method.rules.nearest_standard and amount:
            by_curve = amount
            amount, numbers = self._by_nearest_standard(area)
            value = round_to(amount * replicate.factor, rule.decimals)
            title = Message("The lab's option: by the nearest standard")
            clause, numbers = rule.nearest_standard_clause or "", f"{numbers}{times} = {value:f}"
            steps.append(Step(title, clause, "C = C₀ · S / S₀ · F", numbers))
            findings += self._disagreement(amount, by_curve)
        return replace(
            parallel,
            amount=amount,
            value=value,
            exceeds=exceeds,
            findings=distinct(findings),
            steps=tuple(steps),
        )

    def _by_nearest_standard(self, area: Fraction) -> tuple[Fraction, str]:
        """C = C₀ · S / S₀, from the level nearest in area (ГОСТ 32771, 8 (6), (7))."""
        levels = (level for level in self.curve.levels if any(level.areas))
        level = min(levels, key=lambda level: abs(mean(level.areas) - area))
        standard = mean(level.areas)
        numbers = f"{show(level.assigned)} · {show(area)} / {show(standard)}"
        return Fraction(level.assigned) * area / standard, numbers

    def _disagreement(self, by_standard: Fraction, by_curve: Fraction) -> Iterator[Finding]:
        """The two ways must agree (ГОСТ 32771, 8); the stability limit is taken as the bound."""
        difference = abs(percent(by_standard - by_curve, by_curve))
        if difference > self.method.stability_limit(self.analyte, by_curve):
            cause = Message(
                "The nearest standard and the curve differ by %(difference)s %%.",
                difference=round_to(difference, 1),
            )
            yield Finding("nearest_standard", cause)

    def _peak_steps(self, matches: dict[int, Match], area: Fraction) -> Iterator[Step]:
        rule = self.method.definition.identification
        for position, match in matches.items():
            peak = match.peak
            if peak is None:
                yield Step(Message("Injection %(n)s: no peak", n=position), rule.clause, "S", "0")
                continue
            if peak.analyte or not (window := self._window(position)):
                title = Message("Injection %(n)s: the peak, by its name", n=position)
            else:
                title = Message(
                    "Injection %(n)s: the only peak in the window of %(window)s",
                    n=position,
                    window=window.described,
                )
            time = f"t = {show(peak.time)}; " if peak.time else ""
            yield Step(title, rule.clause, "", f"{time}S = {show(peak.area)}")
        yield from map(Step, lab_limit_note(self.method.window, rule.window))
        if len(matches) > 1:
            total = " + ".join(show(match.area) for match in matches.values())
            numbers = f"({total}) / {len(matches)} = {show(area)}"
            yield Step(Message("Mean area"), "", "S = ΣS / n", numbers)

    def _dilution_steps(self, replicate: Replicate) -> Iterator[Step]:
        dilutions = dict.fromkeys(i.dilution for _, i in replicate.injections if i.dilution)
        if not dilutions:
            return
        ratios = "; ".join(
            " · ".join(f"{show(step.total)} / {show(step.aliquot)}" for step in dilution.steps)
            for dilution in dilutions
        )
        numbers = f"{ratios} {'=' if len(dilutions) == 1 else '→'} {show(replicate.factor)}"
        if any(dilution.then for dilution in dilutions):
            yield Step(Message("Dilution in two steps"), "", "F = F₁ · F₂", numbers)
        elif replicate.basis == "mass":
            yield Step(Message("Dilution by mass"), "", "F = m₂ / m₁", numbers)
        else:
            yield Step(Message("Dilution by volume"), "", "F = V₂ / V₁", numbers)

    def _findings(
        self, replicate: Replicate, matches: dict[int, Match], amount: Fraction
    ) -> Iterator[Finding]:
        method, analyte, curve = self.method, self.analyte, self.curve
        least = self._least_amount(replicate.factor)
        yield from holds_among(curve.findings)
        unit = self.document.area_unit_of(analyte.id)
        yield from conditions.unit_findings(unit, curve, self.origin.run)
        if self._stray_levels and not curve.hold:  # else every result on the curve is held already
            yield from conditions.level_findings(curve, self._stray_levels, max(amount, least))
        for position, injection in replicate.injections:
            yield from conditions.preparation_findings(method, curve, injection)
            yield from self._peak_findings(position, injection, matches[position])
        if len(matches) > 1:
            band = method.definition.band(analyte, amount * replicate.factor)
            limit = method.limit("repeatability", band.repeatability)
            amounts = [self.read(match.area) for match in matches.values()]
            yield from conditions.injections_differ(list(matches), amounts, limit, least)

    def _peak_findings(
        self, position: int, injection: Injection, match: Match
    ) -> Iterator[Finding]:
        if match.note:
            yield match.note.at_injection(position)
        if match.peak is None and not self.looked_for(injection):
            yield NOT_LOOKED_FOR
        if not any(peak.area for peak in injection.peaks):
            yield Finding("no_peaks", Message("It has no peaks at all.")).at_injection(position)
        if match.area and (id(match.peak) in self.integrated) not in self.origin.integrated:
            cause = Message(
                "One program integrated the sample and another the standards: the vendor's and "
                "this one."
            )
            yield Finding("integration", cause)
        window, time = self._window(position), self.curve.time
        if window and time and abs(window.centre - time) > window.half_width:
            cause = Message(
                "Retention has moved from the curve's %(old)s min to %(new)s min; the window "
                "follows the day's standards.",
                old=round_to(time, 3),
                new=round_to(window.centre, 3),
            )
            yield Finding("retention_shift", cause)
