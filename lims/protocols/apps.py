from importlib import import_module

from django.apps import AppConfig


class ProtocolsConfig(AppConfig):
    name = "lims.protocols"

    def ready(self) -> None:
        import_module("lims.protocols.tasks")  # registers them, for web and worker alike
        import_module("lims.protocols.flags")  # connects its receivers
