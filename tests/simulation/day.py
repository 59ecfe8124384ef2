"""One seeded day, driven through the product's services, and its paper held against the truth."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from random import Random

from lims.core.errors import Refused
from lims.lab.models import Instrument, Oil
from lims.lab.services import save_instrument, save_oil
from lims.protocols.services import draft_protocol
from lims.results.gates import gates
from lims.results.models import Result
from lims.results.services import release
from lims.runs.services import submit_run
from lims.samples.models import Order
from lims.verification.services import verify
from tests.results.steps import moscow
from tests.simulation.faults import FAULTS
from tests.simulation.instrument import Sequence
from tests.simulation.plans import DENSITY, OILS, PLANS, oil_profile


@dataclass
class Report:
    method: str
    faults: list[str]
    holds: set[str] = field(default_factory=set)
    results: int = 0  # that the samples were due
    clean: int = 0  # printed with no deviation
    deviating: int = 0  # printed with one
    wrong: list[str] = field(default_factory=list)  # among the clean


def drawn(seed):
    """A method and its faults: none on a quarter of the days, a pair on another quarter."""
    random = Random(f"faults {seed}")
    method = list(FAULTS)[seed % len(FAULTS)]
    return method, random.sample(FAULTS[method], random.choice((0, 1, 1, 2)))


def live(lab, seed, method, faults):
    plan = PLANS[method](method, Random(seed), [f"S-{seed}-{n}" for n in (1, 2)])
    for fault in faults:
        fault(plan)
    day = Day(lab, plan, f"LC-{seed}")
    for sequence in plan.sequences:
        day.measure(sequence)
    day.follow_advice()
    for action in plan.before_review:
        action(lab, day.runs)
    for sequence in plan.later:
        day.measure(sequence)
    report = Report(method, [fault.__name__ for fault in faults])
    day.review(report, releases=plan.random.random() < 0.25)
    day.issue(report)
    return report


class Day:
    def __init__(self, lab, plan, code):
        self.lab, self.plan, self.runs = lab, plan, []
        self.instrument = save_instrument(user=lab.admin, instrument=Instrument(code=code))
        details = {"received_at": moscow("2026-03-01T09:00")}
        if plan.method == OILS:
            if not Oil.objects.filter(code=plan.oil).exists():
                save_oil(user=lab.qa, oil=Oil(code=plan.oil, profile=oil_profile(plan.oil)))
            details |= {"oil": plan.oil}
        else:
            details |= {"analytes": plan.analytes, "density": str(DENSITY)}
        self.samples = lab.register(*plan.codes, method=plan.method, **details)

    def measure(self, sequence):
        place = {"method": self.plan.method, "instrument": self.instrument.code}
        run = submit_run(user=self.lab.analyst, data=place | self.plan.instrument.measure(sequence))
        run.refresh_from_db()
        assert run.status == "evaluated", run.failure
        self.runs.append(run)

    def standing(self):
        return list(Result.objects.filter(sample__in=self.samples, standing=True))

    def follow_advice(self):
        """The analyst dilutes and repeats as the results ask, in up to three more runs."""
        plan = self.plan
        for hours in (1, 2, 3):
            needs = {(row.sample.code, row.outcome.need): None for row in self.standing()}
            needs = {(code, need.factor): need for code, need in needs if need}
            if not needs:
                return
            steps = [
                vial
                for (code, factor), need in needs.items()
                for vial in plan.parallels(
                    code, need.parallels, need.first_replicate, float(factor)
                )
            ]
            at = plan.work.at + timedelta(hours=hours)
            self.measure(Sequence(at, [*steps, *plan.closing()], dict(plan.header)))

    def review(self, report, *, releases):
        """On some days the QA manager releases every hold."""
        rows = self.standing()
        report.results = len(rows)
        gate = gates(rows)
        held = [(row.run, hold) for row in rows if row.finished for hold in gate[row.pk].holds]
        report.holds = {hold.code for _run, hold in held}
        for run, key in {(run, hold.key) for run, hold in held if releases}:
            release(user=self.lab.qa, run=run, hold=key, reason="The customer is waiting")
        for run in self.runs:
            with suppress(Refused):
                verify(user=self.lab.qa, run=run)

    def issue(self, report):
        verified = {row.sample_id for row in self.standing() if row.verified}
        if not verified:
            return
        orders = list(Order.objects.filter(sample__in=verified))
        protocol = self.lab.issue(draft_protocol(user=self.lab.qa, orders=orders, language="en"))
        for sample in protocol.snapshot["samples"]:
            [test] = sample["tests"]
            [deviations] = [f["value"] for f in test["facts"] if f["key"].endswith(".deviations")]
            if deviations != "none":
                report.deviating += len(test["rows"])
                continue
            for row in test["rows"]:
                truth = self.plan.truth(sample["code"], row["key"].rpartition(".")[2])
                report.clean += 1
                if not agrees(row["text"], truth):
                    report.wrong.append(f"{row['label']}: {row['text']}, truly {truth:.4g}")


def agrees(printed, truth):
    match printed.split():
        case [value, "±", error]:
            return abs(float(value) - truth) <= float(error)
        case ["less", "than", bound]:
            return truth < float(bound)
        case ["more", "than", bound]:
            return truth > float(bound)
    raise ValueError(printed)
