"""Triggers by which the database itself refuses to change what is on record."""

from collections.abc import Iterator
from typing import Any

from django.db import connections, transaction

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


def install(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    with transaction.atomic(using), connection.cursor() as cursor:
        tables, present = connection.introspection.table_names(cursor), _present(using)
        for name, table, operation, condition in _triggers(connection.vendor):
            if name in present or table not in tables:
                continue
            head = f"CREATE TRIGGER {name} BEFORE {operation} ON {table}"
            text = f"'{table}: a record cannot be changed'"
            if connection.vendor == "sqlite":
                cursor.execute(f"{head} WHEN {condition} BEGIN SELECT RAISE(ABORT, {text}); END")
                continue
            cursor.execute(
                f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
                f"IF {condition} THEN RAISE EXCEPTION {text} USING ERRCODE = 'restrict_violation'; "
                "END IF; RETURN COALESCE(NEW, OLD); END $$"
            )
            each = "STATEMENT" if operation == "TRUNCATE" else "ROW"
            cursor.execute(f"{head} FOR EACH {each} EXECUTE FUNCTION {name}()")


def remove(using: str = "default", plan: object = True, **_: Any) -> None:
    """Only for the time of a migration or a restore. An empty ``plan`` migrates nothing."""
    connection = connections[using]
    if not plan:
        return
    with connection.cursor() as cursor:
        present = _present(using)
        for name, table, _operation, _condition in _triggers(connection.vendor):
            if name in present:
                where = "" if connection.vendor == "sqlite" else f" ON {table}"
                cursor.execute(f"DROP TRIGGER {name}{where}")


def missing(using: str = "default") -> list[str]:
    present = _present(using)
    return [name for name, *_rest in _triggers(connections[using].vendor) if name not in present]


def _present(using: str) -> set[str]:
    connection = connections[using]
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
            if connection.vendor == "sqlite"
            else "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'"
        )
        return {name for (name,) in cursor.fetchall()}
