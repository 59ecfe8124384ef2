"""Assigned values from the lab's solutions and reference materials, so that nobody retypes them."""

from collections.abc import Iterator, Mapping
from typing import Any

from lims.core.codes import key_of
from lims.supplies.models import Material
from lims.supplies.selectors import Reference, by_codes
from methods.common.document import OF_KNOWN_CONTENT, RunDocument
from methods.common.numbers import show
from methods.common.schema import Invalid, Problem
from methods.common.text import Message


def fill(data: Any) -> Any:
    """Give each standard that names a solution, in ``solution`` or as its name, its values."""
    injections = data.get("injections") if isinstance(data, dict) else None
    if not isinstance(injections, list):
        return data
    codes = {index: code for index, content in enumerate(injections) if (code := _code(content))}
    sources, filled = by_codes(codes.values()), list(injections)
    for index, code in codes.items():
        source = sources.get(key_of(code))
        if source and source.method == data.get("method"):
            content, wanted = injections[index], data.get("analytes")
            wanted = wanted if wanted and isinstance(wanted, list) else source.values
            values = {name: show(value) for name, value in source.values.items() if name in wanted}
            own = {"solution": source.code, "known": content.get("known") or values}
            if isinstance(source, Material) and content["kind"] == "control":
                content = {"lot": source.lot} | content
            filled[index] = content | own
    return data | {"injections": filled}


def _code(content: object) -> str | None:
    if not isinstance(content, dict) or content.get("kind") not in tuple(OF_KNOWN_CONTENT):
        return None
    code = content.get("solution") or (None if content.get("known") else content.get("name"))
    return code if isinstance(code, str) else None


def link(run: RunDocument) -> dict[int, Reference]:
    """The solution behind each injection that names one, by position."""
    named = {n: i.solution for n, i in enumerate(run.injections, start=1) if i.solution}
    sources = by_codes(named.values())
    linked = {n: sources[key] for n, code in named.items() if (key := key_of(code)) in sources}
    if problems := list(_problems(run, named, linked)):
        raise Invalid(problems)
    return linked


def _problems(
    run: RunDocument, named: Mapping[int, str], linked: Mapping[int, Reference]
) -> Iterator[Problem]:
    for position, code in named.items():
        path, source = ("injections", position - 1), linked.get(position)
        if source is None or source.method != run.method:
            message = Message("This method has no solution “%(code)s”.", code=code)
            yield Problem((*path, "solution"), message)
            continue
        for analyte, value in run.injections[position - 1].known.items():
            if (recorded := source.values.get(analyte, 0)) != value:
                message = Message("%(code)s has %(value)s on record.", code=code, value=recorded)
                yield Problem((*path, "known", analyte), message)
