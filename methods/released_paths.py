"""Keeps the paths by which version 0.1.0 imported the arguments of its public functions.

Its migrations import some of them too. New code imports from the present paths.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "methods.catalog": "methods.definitions.catalog",
    "methods.definition": "methods.definitions.models",
    "methods.engine": "methods.curves.engine",
    "methods.outcome": "methods.common.outcome",
    "methods.portions": "methods.solutions.portions",
    "methods.rules": "methods.definitions.lab_rules",
    "methods.schema": "methods.common.schema",
    "methods.specification": "methods.conformity.specification",
    "methods.text": "methods.common.text",
    "methods.validation": "methods.curves.validation",
}


class ReleasedPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: object, **_options: object) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])
