from importlib import import_module

from django.apps import AppConfig


class EvaluationConfig(AppConfig):
    name = "lims.evaluation"

    def ready(self) -> None:
        import_module("lims.evaluation.tasks")  # registers them, for web and worker alike
        import_module("lims.evaluation.moves")  # its receivers
