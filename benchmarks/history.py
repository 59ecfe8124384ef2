"""Years of records for the benchmarks, in an empty PostgreSQL database.

Four weeks are made through the services and then copied forward in SQL. The copies' audit digests
are not a valid chain, and their protocols share one stand-in file: the lab serves timing only.
"""

from datetime import timedelta
from unittest import mock

from django.apps import apps
from django.conf import settings
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.models import Max
from django.utils import timezone

from benchmarks.workload import Workload
from lims.audit.models import Head
from lims.charts.models import Point
from lims.demo.clock import Clock
from lims.lab.models import Instrument
from lims.qc.models import Investigation
from lims.results.investigations import update
from lims.samples.models import Customer

SAMPLES_A_DAY, WORKING_DAYS, SPAN = 40, 20, 28
_COPIED = (
    "samples.Sample samples.Order runs.Run runs.Injection calibrations.Calibration qc.Check "
    "results.Result charts.Point supplies.RoomLog protocols.Protocol protocols.Protocol_orders "
    "protocols.Protocol_results qc.Investigation audit.Entry"
)
_STATIONS = {
    "HPLC-1": ["gost-32771", "gost-33460"],
    "GC-1": ["gost-32841", "gost-iso-7359"],
    "IC-1": ["gost-r-55339"],
}
_UNIQUE = ("code", "key", "number", "token")


def fill(samples: int) -> None:
    """Ends yesterday, with that day's work still to verify."""
    settings.PASSWORD_HASHERS = [
        "django.contrib.auth.hashers.MD5PasswordHasher"
    ]  # for the drafts' sake
    timezone.activate("Europe/Moscow")
    periods, now = round(samples / SAMPLES_A_DAY / WORKING_DAYS), timezone.now()
    start = now - timedelta(days=periods * SPAN + 2)
    clock = Clock(start)
    with clock.installed(), mock.patch("lims.core.pdf.render", return_value=b"%PDF stand-in"):
        work = Workload(timezone.localdate())
        for instrument, methods in _STATIONS.items():
            Instrument.objects.filter(code=instrument).update(methods=methods)
        Customer.objects.bulk_create(
            Customer(name=f"Customer {n}", address="—") for n in range(300)
        )
        for day in range(WORKING_DAYS):
            clock.moment = start + timedelta(days=day // 5 * 7 + day % 5)
            work.log_room(timezone.localdate())
            if (
                day % 5 == 2
            ):  # a control that fails in every analyte; that day's sequence repeats it
                failed = [work.injection("control", "CRM", 0.3, 0.01, n) for n in (1, 2)]
                work.lab.run(failed, at=timezone.now().isoformat())
            codes, injections = work.sequence(SAMPLES_A_DAY, calibrates=day == 0)
            work.carry_out(codes, injections)
            for first in range(0, SAMPLES_A_DAY, 4):
                work.lab.issue(work.lab.draft(*codes[first : first + 4], language="ru"))
        for case in Investigation.objects.all():
            update(user=work.lab.qa, case=case, cause="Pipette", action="Replaced", close=True)
        Point.objects.exclude(signals=None).update(noted=True)
        _copy_forward(periods - 1)
        for days_ago in (2, 1):
            clock.moment = now - timedelta(days=days_ago)
            work.log_room(timezone.localdate())
            work.carry_out(*work.sequence(SAMPLES_A_DAY, calibrates=False), verifies=days_ago == 2)
    work.log_room(timezone.localdate())
    work.lab.register(*(f"W-{n}" for n in range(SAMPLES_A_DAY)))
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def _copy_forward(copies: int) -> None:
    tables = [apps.get_model(label) for label in _COPIED.split()]
    steps = {
        model._meta.model_name: model.objects.aggregate(last=Max("pk"))["last"] for model in tables
    }
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")  # no triggers, no key checks
        for model in tables:
            fields, table = model._meta.concrete_fields, model._meta.db_table
            columns = ", ".join(f'"{field.column}"' for field in fields)
            values = ", ".join(_shifted(field, steps) for field in fields)
            for copy in range(1, copies + 1):
                cursor.execute(
                    f"INSERT INTO {table} ({columns}) SELECT {values} "
                    f"FROM {table}, (SELECT {copy} AS k) copy "
                    f"WHERE id <= {steps[model._meta.model_name]} ORDER BY id"
                )
        for statement in connection.ops.sequence_reset_sql(no_style(), tables[:-1]):
            cursor.execute(statement)
        Head.objects.update(count=steps["entry"] * (copies + 1))


def _shifted(field: models.Field, steps: dict[str, int]) -> str:
    column, owner = f'"{field.column}"', field.model._meta.model_name
    target = (
        field.related_model._meta.model_name
        if field.related_model
        else owner
        if field.primary_key
        else None
    )
    if target in steps:
        return f"{column} + k * {steps[target]}"
    if isinstance(field, models.DateField):
        return f"{column} + k * interval '{SPAN} days'"
    if field.name in _UNIQUE or (field.name, owner) == ("words", "sample"):
        return f"k || '-' || {column}"
    if field.name == "sources":
        run, curve = (
            f"(sources->0->>{n})::int + k * {steps[name]}"
            for n, name in enumerate(("run", "calibration"))
        )
        return f"jsonb_build_array(jsonb_build_array({run}, {curve}))"
    if field.name == "subject_id":
        cases = " ".join(f"WHEN '{name}' THEN {step}" for name, step in steps.items())
        cases = cases.replace("roomlog", "room_log")
        return f"subject_id + k * CASE subject_type {cases} ELSE 0 END"
    return column
