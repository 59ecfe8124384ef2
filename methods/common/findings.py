"""Every finding about a result, and whether it is a stop, a hold or a note.

``RULES`` is the one place where a weight is given. docs/evidence.md explains each row.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from zlib import crc32

from methods.common.text import Message


class Weight(StrEnum):
    STOP = "stop"  # there is no number
    HOLD = "hold"  # it cannot be verified, and a release is printed as a deviation
    NOTE = "note"  # the number stands; the verifier and the signer are told


class Cure(StrEnum):
    """What lifts a hold."""

    REMEASURE = "remeasure"
    RECALIBRATE = "recalibrate"
    CHECK = "check"
    CONTROL = "control"
    COLUMN_TEST = "column_test"
    INVESTIGATE = "investigate"
    ACCEPT = "accept"
    CORRECT_INJECTION = "correct_injection"
    CORRECT_RUN = "correct_run"
    CONFIRM = "confirm"
    EDIT_SAMPLE = "edit_sample"
    ORDER = "order"
    RESTORE = "restore"
    RETEST = "retest"
    CERTIFICATE = "certificate"
    EQUIPMENT = "equipment"
    AUTHORISE = "authorise"
    ROOM = "room"
    EVALUATE = "evaluate"
    WAIT = "wait"


class Group(StrEnum):
    """The headings under which notes are listed, in their order."""

    LIMITS = "limits"
    SIGNALS = "signals"
    INVESTIGATIONS = "investigations"
    OVERDUE = "overdue"
    MEASUREMENT = "measurement"
    NOT_RECORDED = "not_recorded"


@dataclass(frozen=True)
class Rule:
    weight: Weight
    clauses: str = ""  # empty where the rule is the product's own reading
    cure: Cure | None = None
    advice: Message | None = None
    group: Group = Group.MEASUREMENT
    remeasurable: bool = False  # a new measurement replaces a result that has this hold


def _stop(clauses: str) -> Rule:
    return Rule(Weight.STOP, clauses)


def _hold(clauses: str, cure: Cure, advice: Message) -> Rule:
    """A hold that a new measurement lifts."""
    return Rule(Weight.HOLD, clauses, cure, advice, remeasurable=True)


def _lasting_hold(clauses: str, cure: Cure, advice: Message) -> Rule:
    """A hold that would apply to a new measurement too."""
    return Rule(Weight.HOLD, clauses, cure, advice)


def _note(clauses: str = "", group: Group = Group.MEASUREMENT) -> Rule:
    return Rule(Weight.NOTE, clauses, group=group)


_AGAIN = Message("Measure the sample again.")
_CORRECT = Message("Correct or exclude the wrong injection, or measure the sample again.")
_NEW_CURVE = Message("Recalibrate and measure the sample again.")
_FRESH_SOLUTION = Message("Measure the sample again with a sound solution.")
_REORDER = Message("Correct the injections' code, or order the test again.")
_INSTEAD: dict[Cure | None, Message] = {
    Cure.REMEASURE: _AGAIN,
    Cure.ACCEPT: Message(
        "It has since been excluded or corrected: the QA manager must accept that."
    ),
    Cure.RETEST: Message(
        "Correct the injections' code. If it is the same sample, the QA manager takes this run "
        "as a retest."
    ),
    Cure.EVALUATE: Message("The run was evaluated by earlier rules. Evaluate it again."),
}

RULES: dict[str, Rule] = {
    # No number. The code is the result's status.
    "no_calibration": _stop("32771 6.3; 32841 8.2; 33460 8.2; 55339 7.3; 7359 10.2.1"),
    "unidentified": _stop("32771 6.3; 32841 8.4.3; 33460 8.5; 55339 7.4"),
    "dilute": _stop("32771 7.2; 32841 8.4.4; 33460 8.5; 55339 7.4"),
    "incomplete": _stop("32771 10.1; 32841 9.2; 33460 9.3; 55339 9.1; 7359 11.4"),
    "repeat": _stop("32771 10.1; 32841 9.3; 33460 9.4; 55339 9.1; 7359 11.4"),
    "investigate": _stop("32771 10.1; 32841 9.3; 33460 9.4; 55339 9.1; 7359 11.2, 11.4"),
    # Absence
    "not_looked_for": _hold(
        "", Cure.CONFIRM, Message("Confirm that the run looked for it, or measure it.")
    ),
    "no_peaks": _note(),
    "small_peak_nearby": _note(),
    # The measurements of one sample
    "injections_differ": _hold("", Cure.CORRECT_INJECTION, _CORRECT),
    "contradicted": _lasting_hold(
        "",
        Cure.CORRECT_INJECTION,
        Message("Correct or exclude the wrong injections, or order a retest."),
    ),
    "copied_parallel": _hold("", Cure.REMEASURE, _AGAIN),
    "copy": _hold("", Cure.CORRECT_INJECTION, Message("Annul the copy.")),
    "copied_sample": _note(),
    "dilution_passed_over": _note(),
    "replaces_another": _note(),
    "parallels_unused": _note(),
    "wide_range": _note("33460 9.4"),
    "corrected": _note(),
    # Which peak
    "outside_window": _note(),
    "far_from_window": _hold("", Cure.CORRECT_INJECTION, _CORRECT),
    "retention_shift": _note(),
    "index_differs": _hold("7359 9", Cure.CORRECT_INJECTION, _CORRECT),
    "no_index": _note("7359 9.2"),
    # The sample against the standards
    "injection_volume": _hold("32771 7.2", Cure.REMEASURE, _AGAIN),
    "area_unit": _hold("", Cure.CORRECT_RUN, Message("State the unit in the run that lacks it.")),
    "integration": _hold(
        "",
        Cure.CORRECT_INJECTION,
        Message("Integrate the standards and the sample in one program."),
    ),
    "below_curve": _hold(
        "32841 8.4.4",
        Cure.RECALIBRATE,
        Message("Dilute less, or calibrate from the method's lowest level, and measure again."),
    ),
    "below_lowest_level": _note(),
    "level_in_use": _hold("", Cure.RECALIBRATE, _NEW_CURVE),
    "dilution_basis": _hold("32841 8.4.4", Cure.REMEASURE, _AGAIN),
    "dilution_too_great": _hold("55339 6.2.1", Cure.REMEASURE, _AGAIN),
    "nearest_standard": _hold("32771 8", Cure.RECALIBRATE, _NEW_CURVE),
    "blank": _hold("", Cure.REMEASURE, Message("Run a clean blank, then the sample again.")),
    "density": _lasting_hold(
        "32841 8.5",
        Cure.EDIT_SAMPLE,
        Message("Correct the density of the sample or of the injection."),
    ),
    "over_100_percent": _hold("", Cure.CORRECT_INJECTION, _CORRECT),
    "reference_overlaps": _hold(
        "7359 10.2", Cure.REMEASURE, Message("Measure again with another internal standard.")
    ),
    "reference_area": _hold(
        "7359 10.2.2",
        Cure.REMEASURE,
        Message("Measure again with a comparable mass of the internal standard."),
    ),
    "trace_component": _note(),
    "sum_of_named": _note("7359 11.3"),
    "added_substances": _note("7359 11.3"),
    # The curve and its solutions
    "curve_level": _hold(
        "",
        Cure.RECALIBRATE,
        Message("Correct or exclude that level, or recalibrate and measure again."),
    ),
    "curve_drift": _hold("32771 6.3; 32841 8.3; 33460 8.3", Cure.RECALIBRATE, _NEW_CURVE),
    "curve_volumes": _hold("32771 7.2", Cure.RECALIBRATE, _NEW_CURVE),
    "level_off": _note(),
    "point_left_out": _note(),
    "solution_unfit": _hold("", Cure.RECALIBRATE, _FRESH_SOLUTION),
    "impure_reagent": _hold("", Cure.RECALIBRATE, _FRESH_SOLUTION),
    "weighing_limit": _hold("32841 8.1", Cure.RECALIBRATE, _FRESH_SOLUTION),
    "recipe_proportion": _hold("", Cure.REMEASURE, _FRESH_SOLUTION),
    "recipe_departure": _note(),
    # Checks
    "stability_missing": _hold(
        "32771 6.3; 32841 8.3; 33460 8.3",
        Cure.CHECK,
        Message("Run the check that same day; after it, measure the sample again."),
    ),
    "stability_failed": _hold(
        "32771 А.1; 32841 8.3; 33460 8.3",
        Cure.CHECK,
        Message("Repeat the check that same day; after it, measure the sample again."),
    ),
    "curve_retired": _hold("32771 6.3; 32841 8.3; 33460 8.3", Cure.RECALIBRATE, _NEW_CURVE),
    "accuracy_failed": _hold(
        "32771 10.3; 32841 В; 33460 11; 55339 9.3",
        Cure.CONTROL,
        Message("Repeat the control on the same curve and column."),
    ),
    "accuracy_stopped": _hold(
        "32771 10.3; 32841 В; 33460 11; 55339 9.3",
        Cure.INVESTIGATE,
        Message("Close the investigation and pass a new control."),
    ),
    "column_failed": _hold(
        "32771 В; 32841 А; 33460 А; 55339 А; 7359 8",
        Cure.COLUMN_TEST,
        Message("Condition the column and pass the test; on another column, measure again."),
    ),
    "control_required": _hold(
        "32771 10.3", Cure.CONTROL, Message("Pass an accuracy control on this curve.")
    ),
    "column_test_required": _hold(
        "32771 В.1; 32841 А.3; 33460 А", Cure.COLUMN_TEST, Message("Pass a column test.")
    ),
    "late_check": _note(),
    "check_withdrawn": _note(),
    "control_undecided": _note(),
    "run_warning": _note(),
    "control_overdue": _note("32771 10.3; 55339 9.3", Group.OVERDUE),
    "column_test_overdue": _note("32771 В.1; 32841 А.3; 33460 А", Group.OVERDUE),
    "chart_signal": _note("", Group.SIGNALS),
    "open_investigation": _note("", Group.INVESTIGATIONS),
    # The record around the number
    "certificate_expired": _hold(
        "",
        Cure.CERTIFICATE,
        Message("Enter the certificate that covers that day, or measure again after verification."),
    ),
    "equipment_expired": _hold(
        "",
        Cure.EQUIPMENT,
        Message(
            "Enter the certificate that covers that day, or repeat the work with sound equipment."
        ),
    ),
    "not_authorised": _hold(
        "",
        Cure.AUTHORISE,
        Message(
            "Enter the authorisation that covers that day, or have an authorised person measure "
            "the sample again."
        ),
    ),
    "room": _hold(
        "32771 6; 33460 7; 55339 7.1",
        Cure.REMEASURE,
        Message("Measure the sample again in the right conditions."),
    ),
    "not_recorded": _hold("", Cure.ROOM, Message("Record it.")),
    "before_receipt": _hold(
        "",
        Cure.EDIT_SAMPLE,
        Message("Correct the run's date, the date of receipt, or the injections' code."),
    ),
    "test_cancelled": _lasting_hold("", Cure.ORDER, _REORDER),
    "sample_rejected": _lasting_hold(
        "", Cure.RESTORE, Message("Correct the injections' code, or restore the sample.")
    ),
    "code_reused": _lasting_hold("", Cure.ORDER, _REORDER),
    "judged_otherwise": _hold("", Cure.EVALUATE, _INSTEAD[Cure.EVALUATE]),
    "pending": _lasting_hold("", Cure.WAIT, Message("Wait, or retry the run if it has failed.")),
    "missing_record": _note("", Group.NOT_RECORDED),
    "outside_limits": _note("", Group.LIMITS),
    "earlier_warning": _note(),  # stored by version 0.1.0, which gave warnings no weight
}

PENDING = "pending"  # the one hold that nobody can release


@dataclass(frozen=True)
class Finding:
    code: str  # a key of RULES
    cause: Message
    # Which curve, day or failure; a release covers this one and no other. Empty: the cause tells.
    subject: str = ""
    # Where it is put right, if that is not the result's own run.
    run: int | None = None
    # In place of the rule's cure, where that cannot work for this result.
    instead: Cure | None = None

    @property
    def rule(self) -> Rule:
        return RULES[self.code]

    @property
    def is_hold(self) -> bool:
        return self.rule.weight == Weight.HOLD

    @property
    def key(self) -> str:
        return f"{self.code}:{self.subject or crc32(str(self.cause).encode())}"

    @property
    def cure(self) -> Cure | None:
        return self.instead or self.rule.cure

    @property
    def advice(self) -> Message | None:
        return _INSTEAD.get(self.instead, self.rule.advice)

    def at_injection(self, position: int) -> "Finding":
        return replace(self, cause=at_injection(position, self.cause))


NOT_LOOKED_FOR = Finding(
    "not_looked_for", Message("Nothing shows that the run looked for this analyte.")
)


def at_injection(position: int, message: Message) -> Message:
    return Message("Injection %(n)s: %(text)s", n=position, text=message)


def distinct(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple({finding.key: finding for finding in findings}.values())


def holds_among(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.is_hold]


def notes_among(findings: Iterable[Finding], warnings: Iterable[Message] = ()) -> list[Finding]:
    """``warnings`` are those of a record that version 0.1.0 stored."""
    notes = [finding for finding in findings if finding.rule.weight == Weight.NOTE]
    return notes + [Finding("earlier_warning", text) for text in warnings]
