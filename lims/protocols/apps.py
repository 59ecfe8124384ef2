from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class ProtocolsConfig(AppConfig):
    name = "lims.protocols"

    def ready(self) -> None:
        from lims.audit import triggers

        import_module("lims.protocols.tasks")  # registers them, for web and worker alike
        import_module("lims.protocols.flags")  # connects its receivers
        # SQLite drops a table's triggers when a migration rebuilds it, so they are not migrations.
        pre_migrate.connect(triggers.remove, sender=self)
        post_migrate.connect(triggers.install, sender=self)
