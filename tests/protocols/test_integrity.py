"""The database refuses to rewrite the record; with its guards taken off, ``verify`` tells."""

import pytest
from django.db import DatabaseError, connection, transaction

from lims.audit import triggers
from lims.calibrations.services import retire
from lims.integrity.checks import problems
from lims.protocols import services
from lims.results.gates import gates
from lims.results.services import release
from lims.samples.models import Specification
from lims.samples.services import save_specification
from lims.verification.services import verify
from tests.documents import ACIDS, DAY_2, checks, control, parallels, standards
from tests.protocols.papers import correct_sample
from tests.supplies.shelf import stock


@pytest.fixture
def history(lab, unprinted):
    """Protocol 1 is replaced by 2 after a correction, and 2 is withdrawn."""
    lab.configure(numbering="{n}")
    run = lab.verified()
    first = lab.issue(lab.draft("S-1"))
    correct_sample(lab, run, 2.04)
    verify(user=lab.qa, run=run)
    second = lab.issue(services.replace(user=lab.qa, protocol=first, reason="A slip"))
    services.withdraw(user=lab.qa, protocol=second, reason="Asked")


def execute(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)


def faults_after(*statements):
    with transaction.atomic():
        triggers.remove()
        for statement in statements:
            execute(statement)
        found = [fault for fault in problems() if "lost its guards" not in fault]
        transaction.set_rollback(True)
    return found


def test_the_database_itself_refuses_to_change_the_record(history):
    statements = [
        "UPDATE audit_entry SET reason = 'x'",
        "UPDATE core_blob SET content = content",
        "UPDATE protocols_protocol SET remarks = 'x'",
        "UPDATE protocols_protocol SET issued_at = NULL",
        "UPDATE protocols_withdrawal SET reason = 'x'",
        "UPDATE results_result SET outcome = '{}'",
        "UPDATE runs_injection SET content = '{}'",
        "UPDATE calibrations_calibration SET record = '{}'",
        "INSERT INTO protocols_protocol_results (protocol_id, result_id) "
        "SELECT MIN(protocol_id), MAX(result_id) FROM protocols_protocol_results",
    ]
    tables = {statement.split()[1] for statement in statements[:-1]}
    tables |= {"protocols_protocol_results", "protocols_protocol_orders"}
    statements += [f"DELETE FROM {table}" for table in tables]
    if connection.vendor == "postgresql":
        execute("SET CONSTRAINTS ALL IMMEDIATE")
        statements += ["TRUNCATE audit_entry", "TRUNCATE protocols_protocol CASCADE"]
    for statement in statements:
        with pytest.raises(DatabaseError, match="cannot be changed"), transaction.atomic():
            execute(statement)


def test_an_untouched_lab_has_no_faults(history):
    assert list(problems()) == []


def test_a_curve_retired_by_failed_checks_is_no_fault(lab):
    curve = lab.run(standards()).calibrations.get()
    for hour in (9, 10):
        lab.run(checks(off=9), at=f"{DAY_2}T{hour:02}:00")
    curve.refresh_from_db()
    assert curve.failed_in
    assert list(problems()) == []


def test_each_kind_of_tampering_is_found_and_named(history):
    if connection.vendor == "postgresql":  # it alters no table with checks still pending
        connection.check_constraints()
    first = "(SELECT pdf_id FROM protocols_protocol WHERE number = '1')"
    peaks = """'{"kind": "sample", "name": "S-1", "peaks": [{"analyte": "citric", "area": "9"}]}'"""
    named = {
        "UPDATE audit_entry SET reason = 'x' WHERE id = 3": "breaks at entry 3",
        "DELETE FROM audit_entry WHERE id = 4": "breaks at entry 4",
        "DELETE FROM audit_entry WHERE action = 'protocol.withdrawn'": "audit chain breaks",
        f"UPDATE core_blob SET content = substr(content, 2) WHERE sha256 = {first}": "(№ 1)",
        f"DELETE FROM core_blob WHERE sha256 = {first}": "The file of № 1 is missing",
        "UPDATE protocols_protocol SET snapshot = '{}' WHERE number = '1'": "Protocol № 1 is not",
        "UPDATE protocols_protocol SET number = '7' WHERE number = '1'": "Protocol № 7 is not",
        "UPDATE protocols_protocol SET issued_at = created_at": "Protocol № 1 is not",
        "UPDATE protocols_protocol SET issued_by_id = NULL": "Protocol № 1 is not",
        "UPDATE protocols_protocol SET replaces_id = NULL": "Protocol № 2 is not",
        "DELETE FROM protocols_protocol WHERE number = '2'": "Protocol № 2 is not",
        "DELETE FROM protocols_protocol_results": "Protocol № 1 is not",
        "DELETE FROM protocols_withdrawal": "Protocol № 2 is not",
        "UPDATE results_result SET outcome = replace(outcome, '2.05', '2.50')": "(S-1 citric)",
        "UPDATE results_result SET outcome = 'x'": "(S-1 citric)",
        "DELETE FROM results_result": "samples_sample (S-1)",
        f"UPDATE runs_injection SET content = {peaks} WHERE position = 9": "runs_run",
        f"UPDATE runs_injection SET content = {peaks} WHERE version = 2": "runs_run",
        "UPDATE calibrations_calibration SET record = replace(record, '1000', '1001')": "(citric ",
        "UPDATE calibrations_calibration SET valid_until = '2099-01-01'": "(citric 02.03.2026)",
        "UPDATE lab_profile SET separate_verifier = FALSE": "lab_profile",
        "UPDATE samples_sample SET description = 'Wine'": "samples_sample (S-1)",
        "UPDATE samples_customer SET address = 'Nowhere'": "(Juice Co)",
        """UPDATE accounts_user SET roles = '["qa"]' WHERE username = 'reader'""": "(The reader)",
    }
    found = {statement: " ".join(faults_after(statement)) for statement in named}
    assert {sql: found[sql] for sql, name in named.items() if name not in found[sql]} == {}


def test_altered_quality_records_are_named(lab):
    curve = lab.run(standards()).calibrations.get()
    run = lab.run(checks(off=9), parallels("S-1", 2, 2.1), at=f"{DAY_2}T09:00")
    (gate,) = gates(run.results.filter(analyte="citric")).values()
    release(user=lab.qa, run=run, hold=gate.holds[0].key, reason="Agreed")
    retire(user=lab.qa, calibration=curve, reason="Old")
    stock(lab)
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": "3"}
    wanted = Specification(name="TU 10", content={"rule": "simple", "limits": [limit]})
    save_specification(user=lab.qa, specification=wanted)
    if connection.vendor == "postgresql":
        connection.check_constraints()
    assert faults_after() == []
    named = {
        "UPDATE qc_check SET passed = TRUE": "qc_check",
        "UPDATE qc_check SET replaced = TRUE": "qc_check",
        "UPDATE qc_investigation SET closed_at = opened_at": "qc_investigation",
        "UPDATE qc_investigation SET cause = 'None'": "qc_investigation",
        "UPDATE results_release SET hold = 'another'": "results_release",
        "UPDATE calibrations_calibration SET retired_at = NULL": "calibrations_calibration",
        "UPDATE qc_check SET counts = FALSE": "qc_check",
        "DELETE FROM qc_check WHERE position = 2": "qc_check",
        "UPDATE supplies_solution SET sheet = replace(sheet, 'citric', 'malic')": "(Stock)",
        "UPDATE supplies_solution SET expires_on = '2099-01-01'": "(Stock)",
        "UPDATE samples_specification SET content = '{}'": "(TU 10)",
    }
    found = {statement: " ".join(faults_after(statement)) for statement in named}
    assert {sql: found[sql] for sql, name in named.items() if name not in found[sql]} == {}


def test_a_dropped_trigger_is_found_and_put_back(lab):
    on = " ON audit_entry" if connection.vendor == "postgresql" else ""
    execute(f"DROP TRIGGER guard_audit_entry_delete{on}")
    assert list(problems()) == ["The database has lost its guards: guard_audit_entry_delete."]
    connection.check_constraints()
    triggers.install()
    assert list(problems()) == []


def test_a_hold_lifted_by_ending_its_investigation_is_found(lab):
    run = lab.run(standards(), control(2.5), parallels("S-1", 2, 2))
    assert faults_after() == []
    (fault,) = faults_after("UPDATE qc_investigation SET until = since")
    assert f"№ {run.pk}, qc_investigation" in fault


def test_every_fault_is_named_even_past_a_row_that_cannot_be_read(lab):
    lab.run(standards(), parallels("S-1", 2, 2))
    connection.check_constraints()
    found = faults_after(
        "UPDATE audit_entry SET reason = 'x' WHERE id IN (2, 6, 7)",
        "UPDATE audit_entry SET digest = 'x' WHERE id = 10",
        "UPDATE calibrations_calibration SET record = 'x'",
        "UPDATE samples_customer SET address = 'Nowhere'",
    )
    named = ["entry 2:", "entry 6–7:", "entry 10:", "calibrations_calibration", "(Juice Co)"]
    assert [name in fault for name, fault in zip(named, found, strict=True)] == [True] * 5


def test_a_trigger_that_keeps_its_name_but_guards_nothing_is_found_and_put_right(lab):
    name = "guard_audit_entry_update"
    connection.check_constraints()
    if connection.vendor == "sqlite":
        execute(f"DROP TRIGGER {name}")
        execute(f"CREATE TRIGGER {name} BEFORE UPDATE ON audit_entry BEGIN SELECT 1; END")
    else:
        idle = "RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$"
        execute(f"CREATE OR REPLACE FUNCTION {name}() {idle}")
    assert list(problems()) == [f"The database has lost its guards: {name}."]
    triggers.install()
    assert list(problems()) == []


def test_a_damaged_file_is_not_served(lab, unprinted):
    lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    connection.check_constraints()
    triggers.remove()
    execute("UPDATE core_blob SET content = substr(content, 2)")
    answer = lab.api(lab.qa).get(f"/api/v1/protocols/{protocol.pk}/pdf/")
    assert (answer.status_code, "is damaged" in answer.json()["detail"]) == (409, True)
    page = lab.pages(lab.qa).get(f"/protocols/{protocol.pk}/pdf/", follow=True)
    assert "is damaged" in page.text
