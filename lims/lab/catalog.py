"""The methods that this lab can use: the built-in ones, and those that it has approved."""

import json
from functools import cache, lru_cache
from typing import Any

from lims.core.memory import once_a_page
from lims.lab.models import MethodSettings, MethodVersion, Oil
from lims.lab.procedures import ByCurve, OfOil, Procedure
from methods.catalog import BUILT_IN, OILS, built_in, parse_definition
from methods.catalog import source as built_in_source
from methods.definition import Definition, Standard
from methods.oils import OilProfile, oil_standard
from methods.rules import LabRules, Method


@once_a_page
def standards() -> dict[str, Standard]:
    versions = MethodVersion.objects.exclude(approved_at=None).order_by("method", "version")
    own = dict(versions.values_list("method", "version"))
    found: dict[str, Standard] = {name: definition(name) for name in BUILT_IN}
    return found | {OILS: oil_standard()} | {name: definition(name, n) for name, n in own.items()}


@once_a_page
def find_standard(method_id: str) -> Standard | None:
    """Its latest version."""
    if method_id == OILS:
        return oil_standard()
    if method_id in BUILT_IN:
        return built_in(method_id)
    approved = MethodVersion.objects.filter(method=method_id).exclude(approved_at=None)
    version = approved.order_by("version").values_list("version", flat=True).last()
    return _own(method_id, version) if version else None


def standard(method_id: str) -> Standard:
    """For an id that a stored record holds."""
    if found := find_standard(method_id):
        return found
    raise LookupError(f"no method {method_id}")


def definition(method_id: str, version: int | None = None) -> Definition:
    found: Standard | None
    if version and method_id in BUILT_IN:
        found = built_in(method_id, version)
    else:
        found = _own(method_id, version) if version else standard(method_id)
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
    return {name: found for name, found in standards().items() if isinstance(found, Definition)}


def method(method_id: str) -> Method:
    """With the lab's present rules."""
    return Method(definition(method_id), LabRules.parse(_rules().get(method_id, {})))


@once_a_page
def _rules() -> dict[str, dict[str, Any]]:
    return dict(MethodSettings.objects.values_list("method", "rules"))


def current(method_id: str, oil: str | None = None) -> Procedure:
    """As a run that arrives now would apply it; ``oil`` is the code of an oil's profile."""
    if method_id != OILS:
        return ByCurve(method(method_id))
    stored = Oil.objects.filter(code=oil).first() if oil else None
    return OfOil(stored.code, stored.parsed) if stored else OfOil()


def applied(method_id: str, version: int, rules: dict[str, Any]) -> Procedure:
    """As a stored run applied it."""
    return _applied(method_id, version, json.dumps(rules))


@lru_cache(maxsize=128)
def _applied(method_id: str, version: int, text: str) -> Procedure:
    rules = json.loads(text)
    if method_id != OILS:
        return ByCurve(Method(definition(method_id, version), LabRules.parse(rules)))
    return OfOil(rules["code"], OilProfile.parse(rules["profile"])) if rules else OfOil()


def forget() -> None:
    """For when another database takes this one's place."""
    _own.cache_clear()
    _applied.cache_clear()
