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
from lims.audit.models import Head, seal
from lims.charts.models import Point
from lims.core.models import Blob
from lims.demo.clock import Clock
from lims.lab.models import Instrument
from lims.qc.models import Investigation
from lims.results.investigations import update
from lims.runs.models import Run
from lims.samples.models import Customer, Order
from lims.sequences.models import Upload
from lims.sequences.services import plan_sequence
from lims.supplies.models import Change, Column
from lims.supplies.services import Ingredient
from tests.documents import ACIDS
from tests.supplies import shelf

SAMPLES_A_DAY, WORKING_DAYS, SPAN = 40, 20, 28
SECOND = "HPLC-2"  # it keeps its first curve for all the years, and checks it daily
_COPIED = (
    "samples.Sample samples.Order runs.Run runs.Injection calibrations.Calibration qc.Check "
    "results.Result charts.Point supplies.RoomLog supplies.Material supplies.Solution "
    "supplies.Change sequences.Sequence sequences.Upload sequences.SourceFile protocols.Protocol "
    "protocols.Protocol_orders protocols.Protocol_results qc.Investigation audit.Entry"
)
_STATIONS = {
    "HPLC-1": [ACIDS, "gost-33460"],
    SECOND: [ACIDS],
    "GC-1": ["gost-32841", "gost-iso-7359"],
    "IC-1": ["gost-r-55339"],
}
_UNIQUE = ("code", "key", "number", "token")
Ids = dict[str, int]  # by model name


def fill(samples: int) -> None:
    """Ends yesterday, with that day's work still to verify."""
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    timezone.activate("Europe/Moscow")
    periods, now = round(samples / SAMPLES_A_DAY / WORKING_DAYS), timezone.now()
    start = now - timedelta(days=periods * SPAN + 2)
    clock = Clock(start - timedelta(days=1))
    with clock.installed(), mock.patch("lims.core.pdf.render", return_value=b"%PDF stand-in"):
        work = Workload(timezone.localdate())
        _equip(work)
        before = _last_ids()
        for day in range(WORKING_DAYS):
            clock.moment = start + timedelta(days=day // 5 * 7 + day % 5)
            _working_day(work, control_fails=day % 5 == 2)
        findings = {"cause": "Pipette", "action": "Replaced"}
        for investigation in Investigation.objects.all():
            update(user=work.lab.qa, investigation=investigation, close=True, **findings)
        Point.objects.exclude(signals=None).update(noted=True)
        _copy_forward(periods - 1, before)
        for days_ago, instrument in ((2, "HPLC-1"), (1, SECOND)):
            clock.moment = now - timedelta(days=days_ago)
            _morning(work)
            codes, injections = work.sequence(SAMPLES_A_DAY, calibrates=False)
            work.carry_out(codes, injections, verifies=days_ago == 2, instrument=instrument)
    _morning(work)
    work.lab.register(*(f"W-{n}" for n in range(SAMPLES_A_DAY)))
    waiting = list(Order.objects.filter(state=Order.State.WAITING))
    plan_sequence(user=work.lab.analyst, instrument=work.lab.hplc, method=ACIDS, orders=waiting)
    verified = Order.objects.filter(state=Order.State.VERIFIED).reverse()[:4]
    work.lab.draft(*(order.sample.code for order in verified), language="ru")
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def _equip(work: Workload) -> None:
    for code, methods in _STATIONS.items():
        Instrument.objects.update_or_create(code=code, defaults={"methods": methods})
    second, today = Instrument.objects.get(code=SECOND), timezone.localdate()
    shelf.certify(work.lab, str(today), str(today + timedelta(20 * 365)), instrument=second)
    for instrument in (work.lab.hplc, second):
        column = Column.objects.create(name="Synthetic")
        instrument.changes.create(kind=Change.Kind.COLUMN, column=column, user=work.lab.analyst)
    Customer.objects.bulk_create(Customer(name=f"Customer {n}", address="—") for n in range(300))
    work.log_room(today)
    work.lab.run(work.standards(), at=_soon(), instrument=SECOND)


def _soon() -> str:
    return (timezone.now() + timedelta(seconds=1)).isoformat()


def _morning(work: Workload) -> None:
    """The room's readings, a new lot of a reagent, and a fresh mobile phase."""
    today = timezone.localdate()
    work.log_room(today)
    lot = shelf.material(work.lab, f"Lot {today}", until=str(today + timedelta(365)))
    parts = {
        "phosphate": Ingredient({"amount": "13.6", "form": "anhydrous"}, lot),
        "acid": Ingredient({"amount": "5"}, lot),
    }
    phase = shelf.prepare(
        work.lab, f"Phase {today}", parts, str(today), recipe="mobile-phase", total="1000"
    )
    for instrument in Instrument.objects.filter(code__startswith="HPLC"):
        instrument.changes.create(
            kind=Change.Kind.FRESH_PHASE, solution=phase, user=work.lab.analyst
        )


def _working_day(work: Workload, *, control_fails: bool) -> None:
    _morning(work)
    work.lab.run(work.checks(), at=_soon(), instrument=SECOND)
    if control_fails:  # in every analyte; the day's sequence repeats it
        failed = [work.injection("control", "CRM", 0.3, 0.01, n) for n in (1, 2)]
        work.lab.run(failed, at=timezone.now().isoformat())
    codes, injections = work.sequence(SAMPLES_A_DAY, calibrates=False)
    _file_papers(work, work.carry_out(codes, work.standards() + injections))
    for first in range(0, SAMPLES_A_DAY - 4, 4):  # the last four never get a protocol
        work.lab.issue(work.lab.draft(*codes[first : first + 4], language="ru"))


def _file_papers(work: Workload, run: Run) -> None:
    """The sequence and the file that the run would have come from."""
    user = work.lab.analyst
    sequence = plan_sequence(user=user, instrument=run.instrument, method=run.method)
    sequence.sheet["rows"] = [
        {"kind": row.content["kind"], "name": row.content["name"]}
        | {f"area:{peak['analyte']}": peak["area"] for peak in row.content["peaks"]}
        for row in run.current_injections()
    ]
    sequence.run, sequence.is_open = run, False
    sequence.save()
    upload = Upload.objects.create(
        instrument=run.instrument, user=user, sequence=sequence, in_inbox=False
    )
    content = b"Sample;Analyte;Area\nS-1;citric;5\n"
    upload.files.create(name="peaks.csv", size=len(content), blob_id=Blob.keep(content))


def _tables() -> list[type[models.Model]]:
    return [apps.get_model(label) for label in _COPIED.split()]


def _last_ids() -> Ids:
    return {
        model._meta.model_name: model.objects.aggregate(last=Max("pk", default=0))["last"]
        for model in _tables()
    }


def _copy_forward(copies: int, before: Ids) -> None:
    """Whatever was made after ``before``."""
    last = _last_ids()
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")  # no triggers, no key checks
        for model in _tables():
            fields, table = model._meta.concrete_fields, model._meta.db_table
            columns = ", ".join(f'"{field.column}"' for field in fields)
            values = ", ".join(_shifted(field, before, last) for field in fields)
            name = model._meta.model_name
            for copy in range(1, copies + 1):
                cursor.execute(
                    f"INSERT INTO {table} ({columns}) SELECT {values} "
                    f"FROM {table}, (SELECT {copy} AS k) copy "
                    f"WHERE id > {before[name]} AND id <= {last[name]} ORDER BY id"
                )
        for statement in connection.ops.sequence_reset_sql(no_style(), _tables()[:-1]):
            cursor.execute(statement)
        head = Head.objects.get()
        head.count = _last_ids()["entry"]
        head.seal = seal(str(head))  # or nothing more could be written
        head.save()


def _shifted(field: models.Field, before: Ids, last: Ids) -> str:
    def moved(pk: str, name: str) -> str:
        return f"{pk} + k * ({pk} > {before[name]})::int * {last[name] - before[name]}"

    column, owner = f'"{field.column}"', field.model._meta.model_name
    if field.primary_key:
        return moved(column, owner)
    if field.related_model and (target := field.related_model._meta.model_name) in last:
        return moved(column, target)
    if isinstance(field, models.DateField):
        return f"{column} + k * interval '{SPAN} days'"
    if (field.name, owner) == ("words", "sample"):
        return f"' ' || k || '-' || ltrim({column})"
    if field.name in _UNIQUE:
        return f"k || '-' || {column}"
    if field.name == "sources":
        run = moved("(sources->0->>0)::int", "run")
        curve = moved("(sources->0->>1)::int", "calibration")
        return f"jsonb_build_array(jsonb_build_array({run}, {curve}))"
    if field.name == "outcome":  # its parallels name their run
        old, new = (f"""'"run":' || ({run}) || ','""" for run in ("run_id", moved("run_id", "run")))
        return f"replace(outcome, {old}, {new})"
    if field.name == "subject_id":
        cases = " ".join(f"WHEN '{name}' THEN {moved(column, name)}" for name in last)
        return f"CASE replace(subject_type, '_', '') {cases} ELSE {column} END"
    return column
