"""Triggers by which the database itself refuses to change what is on record."""

from collections.abc import Iterator
from typing import Any

from django.db import connections, transaction

_Definition = tuple[str, str]  # the statement that makes a trigger, and its function's body

_ISSUED = (
    "EXISTS (SELECT 1 FROM protocols_protocol p "
    "WHERE p.id = {row}.protocol_id AND p.issued_at IS NOT NULL)"
)
_FOR_EVER = {"UPDATE": "TRUE", "DELETE": "TRUE"}
_ONCE_ISSUED = dict.fromkeys(("UPDATE", "DELETE"), "OLD.issued_at IS NOT NULL")
_LINKS = {
    "INSERT": _ISSUED.format(row="NEW"),
    "UPDATE": f"{_ISSUED.format(row='OLD')} OR {_ISSUED.format(row='NEW')}",
    "DELETE": _ISSUED.format(row="OLD"),
}


def _fixed(*columns: str, when: str = "TRUE") -> dict[str, str]:
    return {f"UPDATE OF {', '.join(columns)}": when, "DELETE": "TRUE"}


# By table: the condition under which each operation is refused.
GUARDED = {
    "audit_entry": _FOR_EVER,
    "core_blob": _FOR_EVER,
    "fgis_export": _FOR_EVER,
    "fgis_export_protocols": _FOR_EVER,
    "protocols_protocol": _ONCE_ISSUED,
    "protocols_protocol_orders": _LINKS,
    "protocols_protocol_results": _LINKS,
    "protocols_withdrawal": _FOR_EVER,
    "protocols_signature": _FOR_EVER,
    "protocols_flag": _fixed("protocol_id", "key", "cause"),
    "protocols_decision": _FOR_EVER,
    "proficiency_round": {"DELETE": "TRUE"},
    "proficiency_score": {"DELETE": "TRUE"},
    "proficiency_comparison": {"DELETE": "TRUE"},
    "proficiency_verification": {"UPDATE": "OLD.pdf_id IS NOT NULL", "DELETE": "TRUE"},
    "runs_injection": _fixed("content", "run_id", "position", "version", "author_id", "reason"),
    # A correction that moves a run first takes its evaluation back.
    "runs_run": _fixed(
        *("instrument_id", "method", "method_version", "rules", "started_at", "day"),
        when="OLD.evaluated_at IS NOT NULL",
    ),
    "calibrations_calibration": _fixed("record", "run_id", "accepted"),
    "qc_check": _fixed("record", "run_id", "passed", "counts"),
    "qc_investigation": {"DELETE": "TRUE"},
    "results_result": _fixed("outcome", "sample_id", "run_id", "analyte", "status", "sources"),
    "results_release": _FOR_EVER,
    "results_retest": _FOR_EVER,
    "sequences_sourcefile": _FOR_EVER,
}


def _triggers(vendor: str) -> Iterator[tuple[str, str, str, str]]:
    truncation = {} if vendor == "sqlite" else {"TRUNCATE": "TRUE"}
    for table, rules in GUARDED.items():
        for operation, condition in (rules | truncation).items():
            yield f"guard_{table}_{operation.split()[0].lower()}", table, operation, condition


def _definition(vendor: str, name: str, table: str, operation: str, condition: str) -> _Definition:
    head = f"CREATE TRIGGER {name} BEFORE {operation} ON {table}"
    text = f"'{table}: a record cannot be changed'"
    if vendor == "sqlite":
        return f"{head} WHEN {condition} BEGIN SELECT RAISE(ABORT, {text}); END", ""
    each = "STATEMENT" if operation == "TRUNCATE" else "ROW"
    return (
        f"{head} FOR EACH {each} EXECUTE FUNCTION {name}()",
        f" BEGIN IF {condition} THEN RAISE EXCEPTION {text} USING ERRCODE = 'restrict_violation'; "
        "END IF; RETURN COALESCE(NEW, OLD); END ",
    )


def install(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    with transaction.atomic(using), connection.cursor() as cursor:
        tables, wrong = connection.introspection.table_names(cursor), faulty(using)
        for name, table, *rule in _triggers(connection.vendor):
            if name not in wrong or table not in tables:
                continue
            statement, body = _definition(connection.vendor, name, table, *rule)
            cursor.execute(_drop(connection.vendor, name, table))
            if body:
                cursor.execute(
                    f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql "
                    f"AS $${body}$$"
                )
            cursor.execute(statement)


def remove(using: str = "default", plan: object = True, **_: Any) -> None:
    """Only for the time of a migration or a restore. An empty ``plan`` migrates nothing."""
    connection = connections[using]
    if not plan:
        return
    with connection.cursor() as cursor:
        present = _present(using)
        for name, table, _operation, _condition in _triggers(connection.vendor):
            if name in present:
                cursor.execute(_drop(connection.vendor, name, table))


def _drop(vendor: str, name: str, table: str) -> str:
    return f"DROP TRIGGER IF EXISTS {name}" + ("" if vendor == "sqlite" else f" ON {table}")


def faulty(using: str = "default") -> list[str]:
    """Those that are gone, are switched off, or do anything but what they should."""
    vendor, present = connections[using].vendor, _present(using)
    return [t[0] for t in _triggers(vendor) if present.get(t[0]) != _definition(vendor, *t)]


def _present(using: str) -> dict[str, _Definition]:
    connection = connections[using]
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT name, sql, '' FROM sqlite_master WHERE type = 'trigger'"
            if connection.vendor == "sqlite"
            else "SELECT tgname, replace(pg_get_triggerdef(t.oid, true), '\"', ''), prosrc "
            "FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid "
            "WHERE tgenabled IN ('O', 'A') AND NOT tgisinternal AND pg_table_is_visible(tgrelid)"
        )
        return {name: (statement, body) for name, statement, body in cursor.fetchall()}
