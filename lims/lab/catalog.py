"""The methods that this lab can use: the built-in ones, and those that it has approved."""

import json
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from lims.core.request_cache import request_cached
from lims.lab.models import MethodSettings, MethodVersion, Oil
from methods.common.text import Name
from methods.curves.procedure import CurveProcedure
from methods.definitions.catalog import BUILT_IN, OILS, built_in, parse_definition
from methods.definitions.catalog import source as built_in_source
from methods.definitions.lab_rules import LabRules, Method
from methods.definitions.models import BaseDefinition, Definition
from methods.oils import OilProfile, oil_definition
from methods.oils.procedure import OilProcedure
from methods.procedure import Procedure


@request_cached
def definitions() -> dict[str, BaseDefinition]:
    versions = MethodVersion.objects.exclude(approved_at=None).order_by("method", "version")
    own = dict(versions.values_list("method", "version"))
    found: dict[str, BaseDefinition] = {name: curve_definition(name) for name in BUILT_IN}
    found[OILS] = oil_definition()
    return found | {name: curve_definition(name, version) for name, version in own.items()}


@request_cached
def find_definition(method_id: str) -> BaseDefinition | None:
    """Its latest version."""
    if method_id == OILS:
        return oil_definition()
    if method_id in BUILT_IN:
        return built_in(method_id)
    approved = MethodVersion.objects.filter(method=method_id).exclude(approved_at=None)
    version = approved.order_by("version").values_list("version", flat=True).last()
    return _own(method_id, version) if version else None


def definition(method_id: str) -> BaseDefinition:
    """For an id that a stored record holds."""
    if found := find_definition(method_id):
        return found
    raise LookupError(f"no method {method_id}")


def curve_definition(method_id: str, version: int | None = None) -> Definition:
    found: BaseDefinition | None
    if version and method_id in BUILT_IN:
        found = built_in(method_id, version)
    else:
        found = _own(method_id, version) if version else definition(method_id)
    if not isinstance(found, Definition):
        raise LookupError(f"{method_id} has no such version, or no curve")
    return found


@cache
def _own(method_id: str, version: int) -> Definition:
    """An approved version never changes."""
    return parse_definition(source(method_id, version))


def source(method_id: str, version: int) -> str:
    """The definition's TOML file."""
    own = MethodVersion.objects.filter(method=method_id, version=version)
    return built_in_source(method_id, version) or own.get().source


def on_curves() -> dict[str, Definition]:
    return {name: found for name, found in definitions().items() if isinstance(found, Definition)}


def method(method_id: str) -> Method:
    """With the lab's present rules."""
    return Method(curve_definition(method_id), LabRules.parse(_rules().get(method_id, {})))


@request_cached
def _rules() -> dict[str, dict[str, Any]]:
    return dict(MethodSettings.objects.values_list("method", "rules"))


def current(method_id: str, oil: str | None = None) -> Procedure:
    """As a run that arrives now would apply it; ``oil`` is the code of an oil's profile."""
    if method_id != OILS:
        return CurveProcedure(method(method_id))
    stored = Oil.objects.filter(code=oil).first() if oil else None
    return OilProcedure(stored.code, stored.parsed) if stored else OilProcedure()


def procedures() -> Iterator[Procedure]:
    """All that can be ordered: each method and, where it has profiles, each of those."""
    for method_id, found in definitions().items():
        if found.has_profiles:
            yield from (OilProcedure(oil.code, oil.parsed) for oil in Oil.objects.all())
        else:
            yield current(method_id)


def units_of(procedure: Procedure, quantity: str) -> list[Name]:
    """Its usual unit and, where a dilution by mass gives another, that one."""
    usual, method = procedure.unit_of(quantity), procedure.method
    if method and quantity in procedure.analytes:
        return [usual, method.definition.units.mass]
    return [usual]


def stored_procedure(method_id: str, version: int, rules: dict[str, Any]) -> Procedure:
    """As a stored run applied it."""
    return _stored_procedure(method_id, version, json.dumps(rules))


@lru_cache(maxsize=128)
def _stored_procedure(method_id: str, version: int, text: str) -> Procedure:
    rules = json.loads(text)
    if method_id != OILS:
        return CurveProcedure(Method(curve_definition(method_id, version), LabRules.parse(rules)))
    if not rules:
        return OilProcedure()
    return OilProcedure(rules["code"], OilProfile.parse(rules["profile"]))


def forget() -> None:
    """For when another database takes this one's place."""
    _own.cache_clear()
    _stored_procedure.cache_clear()
