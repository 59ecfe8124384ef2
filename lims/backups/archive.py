"""The whole lab in one file, which SQLite and PostgreSQL both read.

It is a zip: ``manifest.json``, a file of JSON lines for each table, and each stored file under its
SHA-256. Tables are written and read by the models of the migrations that the manifest names, so a
later version restores an old backup and then migrates it like any other lab.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import IntegrityError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.audit import guards, incidents, triggers
from lims.core.errors import Refused

FORMAT = 1
_OURS = {config.label for config in apps.get_app_configs() if config.name.startswith("lims.")}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    KeyError,
    ValueError,
    TypeError,
    EOFError,
    IntegrityError,
)
_CHUNK = 2000
Migrations = list[tuple[str, str]]


def _tables(migrations: Migrations) -> list[type[models.Model]]:
    state = MigrationExecutor(connection).loader.project_state(migrations)
    tables = state.apps.get_models(include_auto_created=True)
    return [model for model in tables if model._meta.app_label in _OURS]


def _applied() -> Migrations:
    applied = MigrationExecutor(connection).loader.applied_migrations
    return sorted(key for key in applied if key[0] in _OURS)


@contextmanager
def _snapshot() -> Iterator[None]:
    """One moment's view of the database, which blocks nobody."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("BEGIN DEFERRED")  # Django's own would take the write lock
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")
        else:
            with transaction.atomic():
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield


def write(path: Path) -> None:
    partial = path.with_name(f"{path.name}.partial")
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            with (
                zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive,
                _snapshot(),
            ):
                guards.require_key()  # or the backup could never be verified
                migrations = _applied()
                counts = {m._meta.db_table: _write_table(archive, m) for m in _tables(migrations)}
                manifest = {
                    "format": FORMAT,
                    "version": version("gostlims"),
                    "made": timezone.now().isoformat(),
                    "migrations": migrations,
                    "rows": counts,
                    "audit_key": settings.AUDIT_KEY,
                }
                archive.writestr("manifest.json", json.dumps(manifest, indent=1))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write_table(archive: zipfile.ZipFile, model: type[models.Model]) -> int:
    rows, count = model._default_manager.order_by("pk"), 0
    if model._meta.db_table == "core_blob":
        for sha256, content in rows.values_list("pk", "content").iterator(1):
            archive.writestr(f"files/{sha256}", bytes(content))
            count += 1
        return count
    names = [field.attname for field in model._meta.concrete_fields]
    with archive.open(f"tables/{model._meta.db_table}.jsonl", "w", force_zip64=True) as member:
        member.write(json.dumps(names).encode() + b"\n")
        for row in rows.values_list(*names).iterator(_CHUNK):
            member.write(json.dumps(row, ensure_ascii=False, default=str).encode() + b"\n")
            count += 1
    return count


def restore(path: Path, lost_key: str | None = None) -> datetime:
    """Says when it was made. ``lost_key`` is a reason to go on although no key fits its trail."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            _prepare(manifest)
            # Checked row by row, each parent would make SQLite read the tables that point to it.
            with connection.constraint_checks_disabled(), transaction.atomic():
                tables = _tables(_applied())
                triggers.remove()
                for model in tables:
                    if _load_table(archive, model) != manifest["rows"][model._meta.db_table]:
                        raise ValueError(model._meta.db_table)
                connection.check_constraints()
                with connection.cursor() as cursor:
                    for statement in connection.ops.sequence_reset_sql(no_style(), tables):
                        cursor.execute(statement)
                head = guards.stored_head()
                if head.fits(manifest["audit_key"]):
                    _adopt_key(manifest["audit_key"])
                elif not head.fits():
                    _give_up_key(lost_key)
                # With the rows, so that no crash leaves a restore unrecorded.
                incidents.record_restore(name=path.name, made=manifest["made"])
    except _DAMAGE as error:
        text = _("%(path)s is not a whole backup (%(cause)s). Nothing was restored.")
        raise Refused(text % {"path": path, "cause": error}) from None
    call_command("migrate", verbosity=0, interactive=False)
    return datetime.fromisoformat(manifest["made"])


def _prepare(manifest: dict[str, Any]) -> None:
    """Bring an empty database to the backup's own version."""
    executor = MigrationExecutor(connection)
    wanted = [(app, name) for app, name in manifest["migrations"]]
    if manifest["format"] > FORMAT or not set(wanted) <= executor.loader.disk_migrations.keys():
        raise Refused(_("This backup was made by a newer version, %(version)s.") % manifest)
    applied = _applied()
    if applied and any(model._default_manager.exists() for model in _tables(applied)):
        text = _("This laboratory already has data. Restore into an empty home or database.")
        raise Refused(text)
    last, ours = dict(sorted(wanted)), sorted(_OURS & executor.loader.migrated_apps)
    triggers.remove()
    executor.migrate([(app, last.get(app)) for app in ours])


def _give_up_key(reason: str | None) -> None:
    """Version 0.1.0 wrote such backups when it was run with another home."""
    if reason is None:
        text = _(
            "The key in this backup does not fit its audit trail. Nothing was restored. Put the "
            "laboratory's secret.key and audit.key in %(home)s, or add --lost-key REASON."
        )
        raise Refused(text % {"home": settings.HOME})
    incidents.record_lost_key(reason=reason)


def take_key(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            key = json.loads(archive.read("manifest.json"))["audit_key"]
    except _DAMAGE as error:
        text = _("%(path)s is not a whole backup (%(cause)s). Nothing was restored.")
        raise Refused(text % {"path": path, "cause": error}) from None
    if not (head := guards.stored_head()).count or not head.fits(key):
        raise Refused(_("The key in this backup is not this laboratory's. Nothing was changed."))
    _adopt_key(key)


def _adopt_key(key: str) -> None:
    if os.environ.get("GOSTLIMS_AUDIT_KEY", "") not in ("", key):
        raise Refused(_("GOSTLIMS_AUDIT_KEY differs from the backup's key. Unset it."))
    path = settings.HOME / "audit.key"
    path.touch(0o600)
    path.write_text(key)
    settings.AUDIT_KEY = key


def _load_table(archive: zipfile.ZipFile, model: type[models.Model]) -> int:
    table, count, quote = model._meta.db_table, 0, connection.ops.quote_name
    if table == "core_blob":
        files = [name for name in archive.namelist() if name.startswith("files/")]
        for name in files:
            sha256 = name.removeprefix("files/")
            model._default_manager.create(pk=sha256, content=archive.read(name))
        return len(files)
    with archive.open(f"tables/{table}.jsonl") as member, connection.cursor() as cursor:
        by_name = {field.attname: field for field in model._meta.concrete_fields}
        fields = [by_name[name] for name in json.loads(next(member))]
        columns = ", ".join(quote(field.column or "") for field in fields)
        marks = ", ".join(["%s"] * len(fields))
        while lines := list(islice(member, _CHUNK)):
            pairs = (zip(fields, json.loads(line), strict=True) for line in lines)
            rows = [[f.get_db_prep_save(value, cursor.db) for f, value in row] for row in pairs]
            cursor.executemany(f"INSERT INTO {quote(table)} ({columns}) VALUES ({marks})", rows)
            count += len(rows)
    return count
