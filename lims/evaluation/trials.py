"""Trying a draft method on a stored run. Nothing is stored."""

from typing import Any

from lims.core.i18n import get_translator
from lims.runs.models import Run
from methods.definitions.lab_rules import Method
from methods.definitions.models import Definition
from methods.standalone import answer


def try_on(definition: Definition, run: Run) -> dict[str, Any]:
    """The run by itself, with the standards of the runs that its curves came from."""
    data = run.as_json()
    if not any(injection["kind"] == "calibration" for injection in data["injections"]):
        origins = Run.objects.filter(calibrations__results__run=run, calibrations__replaced=False)
        standards = [i.content for each in origins.distinct() for i in each.current_injections()]
        data["injections"] += [content for content in standards if content["kind"] == "calibration"]
    # What the draft does not determine is another substance to it, not an error.
    method = Method(definition)

    def own(values: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if method.match(name)}

    def peak(old: dict[str, Any]) -> dict[str, Any]:
        foreign = "analyte" in old and not method.match(old["analyte"])
        return old | {"analyte": None, "compound": old["analyte"]} if foreign else old

    injections = [
        content
        | {key: own(content[key]) for key in ("known", "added") if key in content}
        | {"peaks": list(map(peak, content["peaks"]))}
        for content in data["injections"]
    ]
    data["injections"] = [i for i in injections if i.get("known") != {} and i.get("added") != {}]
    data["method"] = definition.id
    data["analytes"] = list(own(dict.fromkeys(data.get("analytes", ()))))
    return answer(data, get_translator(), definition)
