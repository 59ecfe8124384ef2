"""Evaluating a run: curves first, then the samples, then the checks."""

from collections.abc import Iterator, Mapping

from methods.common.copies import copied_samples
from methods.common.document import Kind, RunDocument
from methods.common.evaluation import Context, Evaluation
from methods.common.findings import Finding
from methods.common.history import KnownSample, Repeatability
from methods.common.outcome import Outcome
from methods.common.parallels import Replicate, replicates
from methods.common.text import Message
from methods.curves.calibration import Curve, calibrate
from methods.curves.conditions import same_unit
from methods.curves.determination import determine, without_curve
from methods.curves.identification import Identifier
from methods.curves.quantifier import CurveOrigin, Quantifier
from methods.curves.volume_fraction import density_findings, derive
from methods.curves.windows import RunWindows
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte
from methods.qc.accuracy import accuracy_check, undecided_controls
from methods.qc.blanks import BlankLevels, blank_checks, blank_levels, blank_share, last_before
from methods.qc.check import Check
from methods.qc.column import column_checks
from methods.qc.stability import rejected_standards, stability_checks


def evaluate(
    run: RunDocument, method: Method, context: Context[Curve] | None = None
) -> Evaluation[Curve]:
    return _Evaluator(run, method, context or Context()).evaluate()


class _Evaluator:
    def __init__(self, run: RunDocument, method: Method, context: Context[Curve]) -> None:
        self.run, self.method, self.context = run, method, context
        self.conditions = Repeatability(context.occasions, method.rules.thresholds)
        self.integrated = {id(run.injections[n - 1].peaks[i]) for n, i in context.integrated}
        stored = {name: c for name, c in context.calibrations.items() if isinstance(c, Curve)}
        times = {name: curve.time for name, curve in stored.items() if curve.time}
        self.identifier = Identifier(run, method, RunWindows(run, method, times, context.times))
        self.calibrations = calibrate(run, method, self.identifier)
        curves = stored | self.calibrations
        usable = (name for name in method.definition.analyte_ids if not self._unusable(name))
        self.quantifiers = {name: self._quantifier(curves[name]) for name in usable}
        # A rejected recalibration leaves the earlier curve in force, and tests it.
        self.in_force = {
            name: self._quantifier(stored[name])
            for name, curve in self.calibrations.items()
            if not curve.accepted and name in stored and not self._other_signal(stored[name])
        }
        self.samples = run.by_name(Kind.SAMPLE)
        self.measured = self._measured()

    def _quantifier(self, curve: Curve) -> Quantifier:
        run, method, context = self.run, self.method, self.context
        analyte = method.definition.analyte(curve.analyte)
        origin = context.origins.get(curve.analyte, CurveOrigin())
        if curve is self.calibrations.get(curve.analyte):
            positions = (n for level in curve.levels for n in level.injections)
            found = (self.identifier.find(n, run.injections[n - 1], analyte.id) for n in positions)
            ours = (id(match.peak) in self.integrated for match in found)
            origin = CurveOrigin(None, frozenset(ours)) if self.integrated else CurveOrigin()
        return Quantifier(
            method, analyte, curve, origin, run, self.identifier, context.run, self.integrated
        )

    def evaluate(self) -> Evaluation[Curve]:
        run, method = self.run, self.method
        measured = {name: each for name, each in self.quantifiers.items() if name in self.measured}
        blanks = list(blank_checks(run, measured))
        levels = blank_levels(blanks, self.context.run)
        found = {
            name: dict(self._determinations(name, replicates(injections)))
            for name, injections in self.samples.items()
        }
        controls = list(self._accuracy_checks(found))
        checks = [
            *stability_checks(run, method, self.quantifiers | self.in_force),
            *rejected_standards(run, self.calibrations, self.in_force),
            *controls,
            *blanks,
            *column_checks(run, method, self.identifier),
        ]
        copies = copied_samples(run, method.rules.thresholds.copy_figures)
        return Evaluation(
            calibrations=self.calibrations,
            used={name: quantifier.curve for name, quantifier in self.quantifiers.items()},
            results={
                name: list(self._results(name, outcomes, levels, controls, copies.get(name)))
                for name, outcomes in found.items()
            },
            checks=sorted(checks, key=lambda check: check.position),
            warnings=[text for check in blanks if check.passed is False for text in check.remarks],
            checked=frozenset(self.in_force),
            times=self.identifier.windows.last_times,
            blank=levels[-1] if levels else None,
            identifier=self.identifier,
        )

    def _unusable(self, analyte: str) -> Message | None:
        curve = self.calibrations.get(analyte) or self.context.calibrations.get(analyte)
        if curve is None:
            return Message("The instrument has no curve for this analyte.")
        if isinstance(curve, Message):
            return curve
        if not curve.accepted:
            return Message("The curve is rejected. %(cause)s", cause=curve.rejections[0])
        return self._other_signal(curve)

    def _other_signal(self, curve: Curve) -> Message | None:
        ours, theirs = self.run.channels.get(curve.analyte), curve.channel
        if ours and theirs and ours != theirs:
            return Message(
                "The areas are from channel %(ours)s, the curve's from %(theirs)s.",
                ours=ours,
                theirs=theirs,
            )
        ours, theirs = self.run.area_unit_of(curve.analyte), curve.area_unit
        if ours and theirs and not same_unit(ours, theirs):
            return Message(
                "The areas are in %(ours)s, the curve's in %(theirs)s.", ours=ours, theirs=theirs
            )
        return None

    def _measured(self) -> set[str]:
        """The analytes that a sample gets when nobody has ordered particular ones."""
        if self.run.analytes:
            return set(self.run.analytes)
        named = {
            peak.analyte
            for _, injection in self.run.numbered(Kind.SAMPLE)
            for peak in injection.peaks
            if peak.analyte and not peak.excluded
        }
        calibrated = set(self.calibrations or self.context.calibrations)
        return named | calibrated or set(self.method.definition.analyte_ids)

    def _known(self, name: str) -> KnownSample:
        return self.context.samples.get(name, KnownSample())

    def _determinations(self, name: str, parts: list[Replicate]) -> Iterator[tuple[str, Outcome]]:
        known = self._known(name)
        wanted = set(map(self.method.definition.source_of, known.analytes)) or self.measured
        if self.run.analytes:
            wanted = wanted & self.measured
        injections = [injection for part in parts for _, injection in part.injections]
        for analyte in self.method.definition.analytes:
            if analyte.id in wanted and any(analyte.id not in i.not_measured for i in injections):
                yield analyte.id, self._determine(analyte, parts, known)

    def _determine(self, analyte: Analyte, parts: list[Replicate], known: KnownSample) -> Outcome:
        method = self.method
        if cause := self._unusable(analyte.id):
            return without_curve(method, analyte, cause, decisive=not known.earlier.get(analyte.id))
        new = self.quantifiers[analyte.id].measure_all(parts)
        new, earlier = known.parallels(analyte.id, new, method.definition.parallels.count)
        compare = not known.is_closed
        return determine(method, analyte, new, earlier, self.conditions, compare=compare)

    def _results(
        self,
        name: str,
        outcomes: Mapping[str, Outcome],
        blanks: list[BlankLevels],
        controls: list[Check],
        copy: Finding | None,
    ) -> Iterator[Outcome]:
        """Each outcome with the findings of blanks and controls, then its derived quantities."""
        recorded = self._known(name).density
        for analyte, outcome in outcomes.items():
            own = [p for p in outcome.used_parallels if p.run == self.context.run]
            derived = [each for each in self.method.definition.derived if each.source == analyte]
            counted = [parallel for parallel in outcome.parallels if not parallel.set_aside]
            findings = [*density_findings(counted, recorded)] if derived else []
            if own:
                blank = last_before(blanks, own[0].injections[0]) or self.context.blank
                findings += blank_share(self.quantifiers[analyte], blank, outcome, own)
                findings += undecided_controls(analyte, controls)
                findings += [copy] if copy else []
            yield (outcome := outcome.with_findings(*findings))
            given = [*(p.density for p in outcome.used_parallels), recorded]
            given += (parallel.density for parallel in outcome.parallels)
            given += (injection.density for _, injection in self.samples[name])
            if density := next(filter(None, given), None):
                yield from (derive(self.method, each, outcome, density) for each in derived)

    def _accuracy_checks(self, found: Mapping[str, Mapping[str, Outcome]]) -> Iterator[Check]:
        for kind in (Kind.SPIKE, Kind.CONTROL, Kind.DILUTION_CONTROL):
            for name, injections in self.run.by_name(kind).items():
                first = injections[0][1]
                for analyte in self.method.definition.analytes:
                    if analyte.id not in (first.added or first.known or self.measured):
                        continue
                    plain = found.get(name, {}).get(analyte.id) or self._earlier(name, analyte)
                    quantifier = self.quantifiers.get(analyte.id)
                    yield accuracy_check(self.method, analyte.id, injections, quantifier, plain)

    def _earlier(self, name: str, analyte: Analyte) -> Outcome | None:
        earlier = self._known(name).earlier.get(analyte.id)
        return determine(self.method, analyte, earlier, (), self.conditions) if earlier else None
