"""How a protocol differs from the one that it replaces, or from the records as they are now."""

from collections.abc import Iterator
from typing import Any

from django.utils import timezone, translation
from django.utils.translation import gettext as _

from lims.lab.models import Profile
from lims.protocols.content import Json, conformity_of, customer_facts, sample_facts
from lims.protocols.models import Protocol
from lims.results.models import in_order

# Version 0.1.0 could not print these, so its protocols are not wrong for lacking them.
_SINCE_FORMAT_2 = (".object_kind", ".manufacturer", ".application", ".sampling_act")
_LAB = ("legal_entity", "name", "address", "contact", "accreditation")


def printed_samples(content: Json) -> dict[int, Json]:
    """By id, since a code can be corrected. The key of each of a sample's facts begins with it."""
    return {int(each["facts"][0]["key"].partition(".")[0]): each for each in content["samples"]}


def _code_item(sample: int, code: str) -> Json:
    return {"key": f"{sample}.code", "label": _("Code"), "value": code}


def facts_of(content: Json) -> dict[str, tuple[str, str]]:
    """Every item, by key, as its full label and its value."""
    groups = [("", content["general"]), ("", content["remarks"])]
    for sample in content["samples"]:
        parts = [*sample["tests"], *filter(None, [sample["conformity"]])]
        groups.append((f"{sample['code']}: ", sample["facts"]))
        groups += [(f"{sample['code']}: ", part["rows"] + part["facts"]) for part in parts]
    return {
        item["key"]: (lead + item["label"], item["value"])
        for lead, items in groups
        for item in items
    }


def outdated_details(protocol: Protocol) -> Iterator[tuple[str, str, str, str]]:
    """What it prints of its samples, customer and limits that no longer holds.

    Each is a key, a label, the printed value and the present one.
    """
    snapshot: Any = protocol.snapshot
    printed = protocol.results.select_related(
        "run", "sample__customer", "sample__specification", "sample__application"
    )
    rows = in_order(printed)
    samples = {row.sample_id: row.sample for row in rows}
    general = [item for item in snapshot["general"] if item["key"] != "location"]
    with translation.override(protocol.language), timezone.override(Profile.get().zone):
        for customer in {sample.customer for sample in samples.values()}:
            # A detail that a customer's record gains says nothing against earlier protocols.
            known = {item["key"] for item in general}
            yield from _outdated(
                "", general, [i for i in customer_facts(customer) if i["key"] in known]
            )
        for pk, old in printed_samples(snapshot).items():
            sample = samples[pk]
            own = [row for row in rows if row.sample_id == sample.pk]
            was = [_code_item(pk, old["code"]), *old["facts"]]
            was += _conformity_items(old["conformity"])
            now = [_code_item(pk, sample.code), *sample_facts(sample, own)]
            now += _conformity_items(conformity_of(sample, own))
            if "format" not in snapshot:
                now = [item for item in now if not item["key"].endswith(_SINCE_FORMAT_2)]
            yield from _outdated(f"{sample.code}: ", was, now)


def is_same_conformity(printed: Json | None, now: Json | None) -> bool:
    """By what is printed, whatever other keys the content has gained."""

    def said(conformity: Json | None) -> list[tuple[str, str, str | None]]:
        return [(i["label"], i["value"], i.get("result")) for i in _conformity_items(conformity)]

    return said(printed) == said(now)


def _conformity_items(conformity: Json | None) -> list[Json]:
    return conformity["rows"] + conformity["facts"] if conformity else []


def _outdated(lead: str, was: list[Json], now: list[Json]) -> Iterator[tuple[str, str, str, str]]:
    old, new = ({item["key"]: item["value"] for item in items} for items in (was, now))
    for key, label in {item["key"]: item["label"] for item in (*now, *was)}.items():
        if old.get(key) != new.get(key):
            yield key, lead + label.removesuffix(" *"), old.get(key, "—"), new.get(key, "—")


def changes(protocol: Protocol, content: Json) -> list[Json]:
    """How a replacement differs from the protocol that it replaces (7.8.8.1)."""
    if protocol.replaces is None:
        return []
    old, new = facts_of(protocol.replaces.snapshot or {}), facts_of(content)
    with translation.override(protocol.language):
        was, now = printed_samples(protocol.replaces.snapshot or {}), printed_samples(content)
        for pk in sorted(was.keys() & now.keys()):
            old[f"{pk}.code"], new[f"{pk}.code"] = ((_("Code"), x[pk]["code"]) for x in (was, now))
        for facts, source in ((old, protocol.replaces.snapshot or {}), (new, content)):
            lab = (source["lab"].get(key) for key in _LAB)
            facts["lab"] = (_("Laboratory"), ", ".join(filter(None, lab)))
    return [
        {
            "key": key,
            "label": (new.get(key) or old[key])[0],
            "was": old.get(key, ("", "—"))[1],
            "now": new.get(key, ("", "—"))[1],
            "reason": protocol.reasons.get(key) or protocol.reason,
        }
        for key in new | old
        if old.get(key, ("", ""))[1] != new.get(key, ("", ""))[1]
    ]
