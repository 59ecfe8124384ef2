from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from lims.audit import triggers


class AuditConfig(AppConfig):
    name = "lims.audit"

    def ready(self) -> None:
        # SQLite drops a table's triggers when a migration rebuilds it, so they are not migrations.
        pre_migrate.connect(triggers.remove, sender=self)
        post_migrate.connect(triggers.install, sender=self)
