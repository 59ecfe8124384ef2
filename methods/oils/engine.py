"""Evaluating an oil's run: the ladder and the response factors, then the samples and the column."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from methods.common.copies import copied_samples
from methods.common.document import Kind, RunDocument
from methods.common.evaluation import Context, Evaluation
from methods.common.findings import Finding, holds_among
from methods.common.history import KnownSample, Repeatability
from methods.common.numbers import mean, round_to
from methods.common.outcome import Outcome
from methods.common.parallels import Numbered, Parallel
from methods.common.text import Message
from methods.definitions.lab_rules import INTERNAL_FACTOR
from methods.oils import evidence, quantitation
from methods.oils.column import column_checks, column_test_of
from methods.oils.definition import OIL, oil_definition
from methods.oils.factors import ResponseFactor, response_factor
from methods.oils.peaks import PeakFinder
from methods.oils.profile import OilProfile
from methods.oils.results import Determiner
from methods.oils.retention import Index, Ladder, carbons_of, index_on, ladder_of, times_by_name
from methods.oils.sets import SetRule
from methods.qc.blanks import last_before


def evaluate_oil(
    run: RunDocument,
    profile: OilProfile | None = None,
    context: Context[ResponseFactor] | None = None,
) -> Evaluation[ResponseFactor]:
    """``run`` and ``profile`` as ``read_oil_run`` returns them."""
    return _Evaluator(run, profile, context or Context()).evaluate()


class _Evaluator:
    def __init__(
        self, run: RunDocument, profile: OilProfile | None, context: Context[ResponseFactor]
    ) -> None:
        self.run, self.profile, self.context = run, profile, context
        self.listed = {c.id: c for c in profile.components} if profile else {}
        self.native = {*self.listed, *run.components}
        self.samples, self.spikes = run.by_name(Kind.SAMPLE), run.by_name(Kind.SPIKE)
        self.warnings: list[Message] = []
        self.indices: list[Index] = []
        self.own_ladder = self._own_ladder()
        self.ladders = {name: self._ladders(group) for name, group in self.samples.items()}
        self.finder = PeakFinder(run, profile, self.ladders)
        mixtures = run.by_name(Kind.CALIBRATION)
        weighed = (name for _, i in run.numbered(Kind.CALIBRATION) for name in i.masses)
        self.calibrations = {
            name: response_factor(self.finder, mixtures, name, self._rule(name))
            for name in dict.fromkeys(weighed)
            if name != run.reference
        }
        self.factors: dict[str, ResponseFactor] = {}
        self.conditions = Repeatability(context.occasions, self.finder.thresholds)
        self.copies = copied_samples(run, self.finder.thresholds.copy_figures)
        # A blank that bears a sample's code is that oil with no internal standard.
        self.plain_oils = run.by_name(Kind.BLANK)
        self.blanks = [
            evidence.blank_areas(self.finder, blank, self.native | self.finder.sought, context.run)
            for blank in run.numbered(Kind.BLANK)
            if blank[1].name not in self.samples
        ]

    def evaluate(self) -> Evaluation[ResponseFactor]:
        results = {name: list(self._results(name, group)) for name, group in self.samples.items()}
        for name in (name for name in self.spikes if name not in self.samples):
            alone = Message("The spike of %(name)s has no plain injection in this run.", name=name)
            self.warnings.append(alone)
        polarity = list(self._polarity())
        return Evaluation(
            calibrations=self.calibrations,
            used=self.factors,
            ladder=self.own_ladder,
            results=results,
            indices=self.indices,
            polarity=polarity,
            checks=list(column_checks(self.run)),
            warnings=list({str(text): text for text in self.warnings}.values()),
            blank=self.blanks[-1] if self.blanks else None,
        )

    def _rule(self, name: str) -> SetRule:
        return SetRule.of(self.profile, self.listed.get(name))

    def _ladder(self, injections: list[Numbered], native: Iterable[str] = ()) -> Ladder | None:
        ladder = ladder_of(self.run, [injection for _, injection in injections], set(native))
        if isinstance(ladder, Message):
            self.warnings.append(ladder)
            return None
        return ladder

    def _own_ladder(self) -> Ladder | None:
        if not (apart := self.run.numbered(Kind.ALKANES)):
            return self._ladder(self.run.numbered(Kind.SAMPLE, Kind.SUITABILITY), self.native)
        if sum(bool(carbons_of(name)) for name in times_by_name(i for _, i in apart)) < 2:
            self.warnings.append(Message("There are no indices: name the alkanes C10, C11, …"))
        return self._ladder(apart)

    def _ladders(self, injections: list[Numbered]) -> list[Ladder]:
        """Alkanes injected with the oil come first, then the run's, or else the instrument's."""
        common, stored = self.own_ladder, self.context.ladder
        if common is None and stored and not self.run.numbered(Kind.ALKANES):
            if isinstance(stored, Message):
                self.warnings.append(stored)
            elif self.run.programme in (None, stored.programme):
                common = stored
            else:
                other = Message("There are no indices: the stored alkanes had another programme.")
                self.warnings.append(other)
        return list(filter(None, (self._ladder(injections, self.native), common)))

    def _wanted(self, sample: str, known: KnownSample) -> list[str]:
        run = self.run
        spiked = [n for _, i in self.spikes.get(sample, []) for n in i.masses if n != OIL]
        names = list(run.components or spiked or self.listed)
        if not names:
            skipped = (run.reference, oil_definition().unretained)
            named = (peak for _, i in self.samples[sample] for peak in i.peaks if not peak.excluded)
            names = [p.analyte for p in named if p.analyte and p.analyte not in skipped]
            names = [name for name in names if not carbons_of(name)]
        if known.analytes:
            names = [name for name in names if name in known.analytes]
        if run.quantitation != "normalization":
            names = [name for name in names if name != run.reference]
        if not names:
            none = Message("%(name)s has no components to determine: list them.", name=sample)
            self.warnings.append(none)
        return list(dict.fromkeys(names))

    def _results(self, sample: str, plain: list[Numbered]) -> Iterator[Outcome]:
        route = self.run.quantitation
        assert route is not None
        known = self.context.samples.get(sample, KnownSample())
        wanted = self._wanted(sample, known)
        native, spiked = {*self.native, *wanted}, self.spikes.get(sample, [])
        totals = {n: quantitation.total_area(injection, native) for n, injection in plain}
        error = self.profile.error if self.profile else None
        findings = self._findings(sample, plain, wanted, mean(area for area, _ in totals.values()))
        for name in wanted:
            if all(name in injection.not_measured for _, injection in plain):
                continue
            determiner = Determiner(name, route, self._rule(name), error, self.conditions)
            new: Iterable[Parallel] | Message
            if route == "normalization":
                new = quantitation.by_normalization(self.finder, plain, name, totals)
            elif route == "addition":
                new = quantitation.by_addition(self.finder, plain, spiked, name)
            elif isinstance(factor := self._factor(name), Message):
                new = factor
            else:
                new = quantitation.by_internal_standard(self.finder, plain, name, factor)
            own = [*findings[name], *self._index(sample, name, plain)]
            if isinstance(new, Message):
                yield determiner.without_factor(new, decisive=not known.earlier.get(name))
                continue
            own += holds_among(self.factors[name].findings) if name in self.factors else []
            new = [replace(p, run=self.context.run, findings=(*p.findings, *own)) for p in new]
            new, earlier = known.parallels(name, new, determiner.rule.count)
            yield determiner.determine(new, earlier, compare=not known.is_closed)

    def _findings(
        self, sample: str, plain: list[Numbered], wanted: list[str], total: Fraction
    ) -> dict[str, list[Finding]]:
        """What the run as a whole shows about each component of a sample."""
        finder, thresholds = self.finder, self.finder.thresholds
        limit = 100 / Fraction(thresholds.blank_ratio)
        if self.profile and self.profile.error:
            limit = min(limit, INTERNAL_FACTOR * Fraction(self.profile.error))
        common, areas = [self.copies[sample]] if sample in self.copies else [], {}
        if self.run.quantitation == "internal_standard":
            without, tolerance = self.plain_oils.get(sample, []), self._rule("").tolerance
            earlier = chain(*self.context.samples.get(sample, KnownSample()).earlier.values())
            common += evidence.plain_oil_findings(finder, without, plain, tolerance, earlier)
            areas = evidence.area_findings(finder, plain, wanted, thresholds.area_ratio)
        found = {name: [*common, *filter(None, [areas.get(name)])] for name in wanted}
        blank = last_before(self.blanks, plain[0][0]) or self.context.blank
        if blank := blank or next(iter(self.blanks), None):
            is_share = self.run.quantitation == "normalization"
            of_all = list(evidence.total_findings(blank, total, limit)) if is_share else []
            for name in wanted:
                own = evidence.mean_area(finder, plain, name) if name in blank.found else Fraction()
                found[name] += of_all or evidence.blank_findings(blank, name, own, limit)
        return found

    def _factor(self, name: str) -> Fraction | Message:
        factor = self.calibrations.get(name) or self.context.calibrations.get(name)
        if factor is None:
            return Message("The instrument has no response factor for this component.")
        if isinstance(factor, Message):
            return factor
        if factor.value is None:
            return Message("The response factor is rejected. %(cause)s", cause=factor.rejections[0])
        if factor.reference != self.run.reference:
            return Message("The response factor is against %(name)s.", name=factor.reference)
        self.factors[name] = factor
        return factor.value

    def _index(self, sample: str, name: str, plain: list[Numbered]) -> list[Finding]:
        """Records the component's index, and returns what is wrong with it."""
        peaks = (self.finder.find(*numbered, name).peak for numbered in plain)
        times = [peak.time for peak in peaks if peak and peak.time and peak.area]
        if not times or not self.ladders[sample]:
            return []
        expected = self.listed[name].index if name in self.listed else None
        if (index := index_on(self.ladders[sample], sample, name, mean(times), expected)) is None:
            cause = Message("No index: the peak does not lie between two alkanes of the ladder.")
            return [Finding("no_index", cause)]
        self.indices.append(index)
        if expected is None or abs(index.value - float(expected)) <= self.finder.window:
            return []
        cause = Message(
            "The index is %(index)s, but the profile expects %(expected)s. Check the peak's name.",
            index=round_to(Fraction(index.value), 1),
            expected=expected,
        )
        return [Finding("index_differs", cause)]

    def _polarity(self) -> Iterator[Index]:
        """The test mixture's indices, which describe the column's polarity (8.3.3.2)."""
        for name, group in self.run.by_name(Kind.SUITABILITY).items():
            mixture = [(n, i) for n, i in group if column_test_of(i) == "separation"]
            ladders = self._ladders(mixture) if mixture else []
            for each, time in times_by_name(i for _, i in mixture).items():
                if not carbons_of(each) and (index := index_on(ladders, name, each, time)):
                    yield index
