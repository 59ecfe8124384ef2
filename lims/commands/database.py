"""Opening the lab's database for a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import django
from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone, translation

from lims.commands import LANGUAGE, Failure, _
from lims.core.errors import REFUSALS, explain

if TYPE_CHECKING:
    from lims.lab.models import Profile


@contextmanager
def connected() -> Iterator[None]:
    django.setup()
    try:
        with translation.override(LANGUAGE):
            yield
    except REFUSALS as error:
        raise Failure(" ".join(text for _field, text in explain(error))) from None
    except DatabaseError as error:
        raise Failure(_("Database") + f": {error}") from None


def schema_state() -> tuple[bool, bool]:
    """Whether the database has our tables, and whether they are behind this version."""
    executor = MigrationExecutor(connection)
    loader = executor.loader
    unknown = loader.applied_migrations.keys() - loader.disk_migrations.keys()
    if any(app in loader.migrated_apps for app, _name in unknown):
        raise Failure(_("This laboratory was last opened by a newer version. Install that one."))
    return bool(loader.applied_migrations), bool(executor.migration_plan(loader.graph.leaf_nodes()))


def migrate() -> None:
    """An embedded lab is backed up before it is upgraded."""
    from lims.audit.guards import require_key
    from lims.backups.archive import write

    exists, behind = schema_state()
    require_key()
    if exists and behind and connection.vendor == "sqlite":
        path = settings.HOME / "backups" / f"before-upgrade-{timezone.now():%Y%m%d-%H%M%S}.zip"
        path.parent.mkdir(exist_ok=True)
        write(path)
        print(_("Backed up before the upgrade: %(path)s") % {"path": path})
    call_command("migrate", verbosity=0, interactive=False)
    review_upgrade()


def review_upgrade() -> None:
    from lims.evaluation import upgrade
    from lims.evaluation.selectors import unreviewed_runs

    if not (count := unreviewed_runs().count()):
        return
    for done, _run in enumerate(upgrade.review_all()):
        if done % 200 == 0:
            text = _("Checking stored runs against this version's rules: %(done)s of %(count)s.")
            print(text % {"done": done, "count": count}, flush=True)


@contextmanager
def opened(*, must_exist: bool = True) -> Iterator["Profile | None"]:
    with connected():
        from lims.lab.models import Profile

        exists, behind = schema_state()
        if must_exist and not exists:
            text = _(
                "There is no laboratory in %(path)s. Start one with “gostlims serve”, or set "
                "GOSTLIMS_HOME."
            )
            raise Failure(text % {"path": settings.HOME})
        if must_exist and behind:
            text = _("The laboratory needs an upgrade. Start it once with “gostlims serve”.")
            raise Failure(text)
        profile = Profile.get() if exists and not behind else None
        with timezone.override(profile.zone if profile else "UTC"):
            yield profile
