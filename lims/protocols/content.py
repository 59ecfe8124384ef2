"""What a protocol says, in its own language, as plain data (ISO/IEC 17025, 7.8.2.1).

Each printed fact is an item with a key, so that a replacement can tell what has changed.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils import timezone, translation
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from lims.audit import trail
from lims.core.i18n import get_translator, translate
from lims.core.templatetags.formatting import day, fixed
from lims.drawing.profiles import oil_profile
from lims.lab.models import Profile
from lims.protocols import oils
from lims.protocols.models import Protocol
from lims.qc.run_conditions import RunConditions
from lims.results.conformity import assess, oil_values
from lims.results.gates import Gate, gates
from lims.results.models import Result, in_order
from lims.samples.models import SUPPLIED, Customer, Order, Sample
from lims.verification.notes import Notes, notes_on
from methods.qc.room import CONDITIONS

Json = dict[str, Any]


@dataclass(frozen=True)
class ProtocolData:
    """The records that a draft would print now."""

    orders: list[Order]
    results: list[Result]  # verified
    left_out: list[Result]  # of the same tests, not verified
    gates: dict[int, Gate]

    @property
    def samples(self) -> list[Sample]:
        return list({order.sample_id: order.sample for order in self.orders}.values())

    @cached_property
    def notes(self) -> Notes:
        return notes_on(self.results, self.gates)

    def verified(self, order: Order) -> list[Result]:
        return [row for row in self.results if _is_of(order, row)]

    def unverified(self, order: Order) -> list[Result]:
        return [row for row in self.left_out if _is_of(order, row)]


def _is_of(order: Order, row: Result) -> bool:
    return (row.sample_id, row.method) == (order.sample_id, order.method)


def gather(protocol: Protocol) -> ProtocolData:
    chosen = protocol.orders.select_related("sample__customer", "sample__specification")
    orders = list(chosen.order_by("sample_id", "pk"))
    tests = {(order.sample_id, order.method) for order in orders}
    rows = Result.objects.filter(sample__in={sample for sample, _method in tests}, standing=True)
    rows = rows.select_related("run", "sample__specification", "reviewer")
    standing = in_order(row for row in rows if (row.sample_id, row.method) in tests)
    verified = [row for row in standing if row.verified]
    left_out = [row for row in standing if not row.verified]
    return ProtocolData(orders, verified, left_out, gates(verified))


def compose(protocol: Protocol, data: ProtocolData) -> Json:
    lab = Profile.get()
    with translation.override(protocol.language), timezone.override(lab.zone):
        customer = data.samples[0].customer if data.samples else None
        content = {
            "lab": {
                "name": lab.name,
                "address": lab.address,
                "contact": lab.contact,
                "accreditation": lab.accreditation,
                "logo": lab.logo_id,
            },
            "demo": lab.is_demo,
            "general": [
                *customer_facts(customer),
                *_items("", ("location", _("Place of testing"), lab.location or lab.address)),
            ],
            "samples": [_sample(sample, data) for sample in data.samples],
            "remarks": _items("", ("remarks", pgettext("protocol", "Remarks"), protocol.remarks)),
            "statements": list(_statements(data)),
            "results": [row.pk for row in data.results],
        }
    return json.loads(json.dumps(content))  # type: ignore[no-any-return]


def draft_digest(protocol: Protocol, data: ProtocolData, content: Json) -> str:
    """Tells whether what is being issued, with its notes, is what was looked at."""
    return digest(protocol, content | {"notes": data.notes.digest})


def digest(protocol: Protocol, content: Json) -> str:
    whole = [content, protocol.chromatograms, protocol.reason, protocol.reasons]
    return trail.fingerprint(whole)


def _items(prefix: str, *facts: tuple[str, str, object]) -> list[Json]:
    return [
        {"key": f"{prefix}{key}", "label": str(label), "value": str(value)}
        for key, label, value in facts
        if value
    ]


def customer_facts(customer: Customer | None) -> list[Json]:
    return _items(
        "",
        ("customer", _("Customer"), customer and customer.name),
        ("customer.address", _("Customer's address"), customer and customer.address),
        ("customer.contact", _("Customer's contacts"), customer and customer.contact),
    )


def _sample(sample: Sample, data: ProtocolData) -> Json:
    results = [row for row in data.results if row.sample_id == sample.pk]
    orders = [order for order in data.orders if order.sample_id == sample.pk]
    return {
        "code": sample.code,
        "facts": sample_facts(sample, results),
        "tests": [_test(order, own, data) for order in orders if (own := data.verified(order))],
        "conformity": conformity_of(sample, results),
    }


def sample_facts(sample: Sample, results: Sequence[Result]) -> list[Json]:
    def detail(name: str, value: object) -> tuple[str, str, object]:
        return name, f"{capfirst(SUPPLIED[name])}{' *' if name in sample.supplied else ''}", value

    # The density that the results used, where their injections brought one.
    derived = (row for row in results if row.analyte != row.run.procedure.source_of(row.analyte))
    used = [p.density or sample.density for row in derived for p in row.outcome.used_parallels]
    densities = dict.fromkeys(filter(None, used or [sample.density]))
    return _items(
        f"{sample.pk}.",
        detail("description", sample.description),
        detail("batch", sample.batch),
        ("received", _("Date of receipt"), sample.received_at and day(sample.received_at)),
        ("condition", _("Condition on receipt"), sample.condition),
        detail("sampled_on", sample.sampled_on and day(sample.sampled_on)),
        detail("sampling", sample.sampling)
        if sample.sampling
        else ("sampling", _("Sampling"), _("by the customer")),
        detail("density", "; ".join(map(get_translator().number, densities))),
    )


def _distinct(texts: Iterable[object]) -> list[str]:
    return list(dict.fromkeys(str(text) for text in texts if text))


def _test(order: Order, rows: Sequence[Result], data: ProtocolData) -> Json:
    procedure, prefix = rows[0].run.procedure, f"{order.sample_id}.{order.method}."
    conditions = {each.run.pk: each for row in rows for each in data.gates[row.pk].conditions}
    runs = [conditions[pk] for pk in sorted(conditions)]
    days = sorted({each.run.day for each in runs})
    expanded = procedure.method and procedure.method.definition.reporting.expanded_uncertainty
    heading = _("Result ± U (k = 2)") if expanded else _("Result ± Δ (P = 0.95)")
    unverified = data.unverified(order)
    measured = {row.analyte for row in (*rows, *unverified)}
    absent = [row.name for row in unverified]
    absent += [procedure.name_of(name) for name in order.analytes if name not in measured]
    notes = _about(rows, lambda row: map(translate, row.summary.notes))
    deviations = _about(rows, lambda row: _deviations(data.gates[row.pk]))
    return {
        "standard": translate(procedure.definition.standard),
        "title": translate(procedure.definition.title),
        "heading": heading if any(row.summary.error for row in rows) else _("Result"),
        "is_oil": procedure.definition.has_profiles,
        "rows": [_row(row, prefix) for row in rows],
        "pictures": oil_profile(oil_values(rows)),
        "facts": _items(
            prefix,
            ("dates", _("Dates of testing"), " – ".join(_distinct(map(day, (days[0], days[-1]))))),
            ("equipment", _("Equipment"), "; ".join(_distinct(map(_equipment, runs)))),
            *(oils.facts(order, rows) if procedure.definition.has_profiles else ()),
            ("room", _("Room conditions"), "\n".join(_distinct(map(_room, runs)))),
            ("notes", pgettext("protocol", "Notes"), notes),
            ("absent", _("Not in this protocol"), ", ".join(map(translate, absent))),
            ("deviations", _("Deviations from the method"), deviations or _("none")),
            ("analysts", _("Tested by"), ", ".join(_distinct(each.run.analyst for each in runs))),
            ("verifiers", _("Verified by"), ", ".join(_distinct(row.reviewer for row in rows))),
        ),
    }


def _row(row: Result, prefix: str) -> Json:
    text, unit = get_translator().translate(row.summary.text or ""), translate(row.summary.unit)
    cells: Json = {"key": prefix + row.analyte, "label": translate(row.name)}
    cells |= {"value": f"{text} {unit}", "text": text, "unit": unit}
    if component := row.run.procedure.component(row.analyte):
        cells["allowed"] = oils.allowed_range(component)
        cells["outside"] = component.admits(row.summary) is False
        cells["value"] += f" ({cells['allowed']})" if cells["allowed"] else ""
    if row.index:
        cells["index"] = fixed(row.index.value, 0)
        cells["value"] += f"; I = {cells['index']}"
    return cells


def _about(rows: Sequence[Result], texts: Callable[[Result], Iterable[str]]) -> str:
    """Each text once, with the analytes that it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for row in rows:
        for text in texts(row):
            concerned.setdefault(text, []).append(translate(row.name))
    return "\n".join(
        t if len(names) == len(rows) else f"{', '.join(names)}: {t}"
        for t, names in concerned.items()
    )


def _deviations(gate: Gate) -> Iterator[str]:
    """Every hold is one. Only a draft can have a hold that is not released."""
    yield from (translate(hold.cause) for hold in gate.holds)
    for release in gate.releases:
        text = _("%(cause)s Released by %(user)s: %(reason)s")
        cause = translate(release.cause)
        yield text % {"cause": cause, "user": release.user, "reason": release.reason}


def _equipment(conditions: RunConditions) -> str:
    instrument, certificate = conditions.run.instrument, conditions.certificate
    parts = [instrument.name or instrument.code]
    parts += [_("serial № %(serial)s") % {"serial": instrument.serial}] if instrument.serial else []
    if certificate:
        values = {"number": certificate.number, "day": day(certificate.valid_until)}
        parts.append(_("verification %(number)s, valid until %(day)s") % values)
    parts += [_("column %(name)s") % {"name": conditions.column}] if conditions.column else []
    return ", ".join(parts)


def _room(conditions: RunConditions) -> str:
    if conditions.room is None:
        return ""
    readings = []
    for key, value in conditions.room.readings.items():
        if value is not None:
            name, _comma, unit = translate(CONDITIONS[key]).rpartition(", ")
            readings.append(f"{name.lower()} {get_translator().number(value)} {unit}")
    return f"{day(conditions.room.day)}: {'; '.join(readings)}"


def conformity_of(sample: Sample, results: Sequence[Result]) -> Json | None:
    found = assess(sample, results)
    if found is None:
        return None
    rows = []
    for n, (what, verdict) in enumerate(found.lines):
        unit = get_translator().translate(verdict.unit or "")
        requirement = translate(verdict.requirement)
        decision = " ".join(translate(text) for text in (verdict.text, verdict.reason) if text)
        row = {
            "label": ", ".join(filter(None, (translate(what), unit))),
            "requirement": requirement,
            "result": translate(verdict.result) if verdict.result else "—",
            "decision": decision,
            "key": f"{sample.pk}.limit{n}",
            "value": f"{requirement}: {decision}",
        }
        rows.append(row)
    name = found.specification.name
    if found.specification.is_example:
        name = _("%(name)s (an example, not a legal limit)") % {"name": name}
    return {
        "rows": rows,
        "facts": _items(
            f"{sample.pk}.",
            ("specification", _("Specification"), name),
            ("rule", _("Decision rule"), translate(found.assessment.rule)),
            ("statement", _("Statement of conformity"), translate(found.assessment.statement)),
        ),
    }


def _statements(data: ProtocolData) -> Iterator[str]:
    yield _("The results relate only to the samples tested.")
    if any(not sample.sampling or "sampling" in sample.supplied for sample in data.samples):
        yield _("Where the laboratory did not take the sample, they apply to it as received.")
    if any(getattr(sample, name) for sample in data.samples for name in sample.supplied):
        yield _(
            "* Stated by the customer. The laboratory is not responsible for this information, "
            "which may affect the validity of the results."
        )
    if any(row.verified_alone for row in data.results):
        yield _("The results were verified while the laboratory did not require a second person.")
    yield _("All tests were made by this laboratory; no result comes from an external provider.")
    yield _("This protocol may be reproduced only in full, unless the laboratory agrees otherwise.")
