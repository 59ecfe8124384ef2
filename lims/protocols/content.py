"""What a protocol says, in its own language, as plain data (ISO/IEC 17025, 7.8.2.1).

Each printed fact is an item with a key, so that a replacement can tell what has changed.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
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
from lims.lab import scope
from lims.lab.models import Profile
from lims.protocols import oils, traceability
from lims.protocols.models import Protocol
from lims.results.conformity import assess, oil_values
from lims.results.gates import Gate, gates
from lims.results.models import Result, in_order
from lims.samples.models import SUPPLIED, Customer, Order, Sample
from lims.supplies.models import Material
from lims.verification.notes import Notes, notes_on

Json = dict[str, Any]
FORMAT = 2  # of the content; version 0.1.0 wrote none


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
    def applied_on(self) -> dict[int, date]:
        """The date of each sample's application, by the sample's id."""
        return {each.pk: each.application.date for each in self.samples if each.application}

    @cached_property
    def notes(self) -> Notes:
        return notes_on(self.results, self.gates)

    @cached_property
    def misses(self) -> dict[int, scope.Miss | None]:
        """By result id, why it is outside the scope of accreditation. Empty with no scope."""
        lab = Profile.get()
        if (lines := scope.lines_in_use(lab)) is None:
            return {}

        def claim(row: Result) -> scope.Claim:
            kind, days = row.sample.object_kind, [*self.days_of(row), lab.today]
            return scope.Claim(
                row.method, row.analyte, kind, _figure(row), row.summary.unit.ru, days
            )

        return {row.pk: scope.miss(lines, claim(row)) for row in self.results}

    @cached_property
    def reference_materials(self) -> dict[int, list[Material]]:
        sources = (source for gate in self.gates.values() for source in gate.sources)
        return traceability.reference_materials(sources)

    def days_of(self, *rows: Result) -> list[date]:
        return sorted({each.run.day for row in rows for each in self.gates[row.pk].conditions})

    def verified(self, order: Order) -> list[Result]:
        return [row for row in self.results if _is_of(order, row)]

    def unverified(self, order: Order) -> list[Result]:
        return [row for row in self.left_out if _is_of(order, row)]


def _is_of(order: Order, row: Result) -> bool:
    return (row.sample_id, row.method) == (order.sample_id, order.method)


def _figure(row: Result) -> Decimal:
    """The number that it prints: its value, or the bound that it is beyond."""
    summary = row.summary
    figure = summary.value if summary.status == "ok" else summary.printed_bound
    assert figure is not None
    return figure


def gather(protocol: Protocol) -> ProtocolData:
    chosen = protocol.orders.select_related(
        "sample__customer", "sample__specification", "sample__application"
    )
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
        is_covered = not data.misses or None in data.misses.values()
        content = {
            "format": FORMAT,
            "lab": {
                "legal_entity": _legal_entity(lab),
                "name": lab.name,
                "address": lab.address,
                "contact": lab.contact,
                "accreditation": lab.accreditation if is_covered else "",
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


def _legal_entity(lab: Profile) -> str:
    numbers = ((_("INN"), lab.inn), (_("OGRN"), lab.ogrn))
    ids = ", ".join(f"{label} {number}" for label, number in numbers if number)
    return "\n".join(filter(None, (lab.legal_name, lab.legal_address, ids)))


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
    if customer is None:
        return []
    address = _("Customer's actual address") if customer.legal_address else _("Customer's address")
    return _items(
        "",
        ("customer", _("Customer"), customer.name),
        ("customer.inn", _("Customer's INN"), customer.inn),
        ("customer.legal_address", _("Customer's legal address"), customer.legal_address),
        ("customer.address", address, customer.address),
        ("customer.contact", _("Customer's contacts"), customer.contact),
    )


def _sample(sample: Sample, data: ProtocolData) -> Json:
    results = [row for row in data.results if row.sample_id == sample.pk]
    orders = [order for order in data.orders if order.sample_id == sample.pk]
    return {
        "code": sample.code,
        "object_kind": sample.object_kind,
        "facts": sample_facts(sample, results),
        "tests": [_test(order, own, data) for order in orders if (own := data.verified(order))],
        "conformity": conformity_of(sample, results),
    }


def sample_facts(sample: Sample, results: Sequence[Result]) -> list[Json]:
    def detail(name: str, value: object, label: str = "") -> tuple[str, str, object]:
        star = " *" if name in sample.supplied else ""
        return name, f"{label or capfirst(SUPPLIED[name])}{star}", value

    application = sample.application and _document(
        sample.application.number, sample.application.date
    )

    # The density that the results used, where their injections brought one.
    derived = (row for row in results if row.analyte != row.run.procedure.source_of(row.analyte))
    used = [p.density or sample.density for row in derived for p in row.outcome.used_parallels]
    densities = dict.fromkeys(filter(None, used or [sample.density]))
    return _items(
        f"{sample.pk}.",
        detail("description", sample.description),
        ("object_kind", _("Kind of object"), sample.object_kind),
        detail("batch", sample.batch, pgettext("of goods", "Batch") if sample.manufacturer else ""),
        detail("manufacturer", sample.manufacturer),
        ("application", _("Application"), application),
        ("received", _("Date of receipt"), sample.received_at and day(sample.received_at)),
        ("condition", _("Condition on receipt"), sample.condition),
        detail("sampled_on", sample.sampled_on and day(sample.sampled_on)),
        ("sampling_act", _("Sampling act"), _document(sample.sampling_act, sample.sampling_act_on)),
        detail("sampling", sample.sampling)
        if sample.sampling
        else ("sampling", _("Sampling"), _("by the customer")),
        detail("density", "; ".join(map(get_translator().number, densities))),
    )


def _document(number: str, dated: date | None) -> str:
    parts = [f"№ {number.lstrip('№ ')}"] if number else []
    return " ".join(
        parts + ([pgettext("a document", "of %(day)s") % {"day": day(dated)}] if dated else [])
    )


def _test(order: Order, rows: Sequence[Result], data: ProtocolData) -> Json:
    procedure, prefix = rows[0].run.procedure, f"{order.sample_id}.{order.method}."
    sources = [source for row in rows for source in data.gates[row.pk].sources]
    testers = (user for source in sources for user in source.conditions.testers)
    days = data.days_of(*rows)
    dates = " – ".join(traceability.distinct(map(day, (days[0], days[-1]))))
    expanded = procedure.method and procedure.method.definition.reporting.expanded_uncertainty
    heading = _("Result ± U (k = 2)") if expanded else _("Result ± Δ (P = 0.95)")
    unverified = data.unverified(order)
    measured = {row.analyte for row in (*rows, *unverified)}
    absent = [row.name for row in unverified]
    absent += [procedure.name_of(name) for name in order.analytes if name not in measured]
    notes = _about(rows, lambda row: map(translate, row.summary.notes))
    deviations = _about(rows, lambda row: _deviations(data.gates[row.pk]))
    return {
        "method": order.method,
        "standard": translate(procedure.definition.standard),
        "title": translate(procedure.definition.title),
        "full_title": translate(procedure.definition.full_title or procedure.definition.title),
        "heading": heading if any(row.summary.error for row in rows) else _("Result"),
        "is_oil": procedure.definition.has_profiles,
        "rows": [_row(row, prefix, data) for row in rows],
        "pictures": oil_profile(oil_values(rows)),
        "facts": _items(
            prefix,
            ("dates", _("Dates of testing"), dates),
            *traceability.facts(sources, data.reference_materials),
            *(oils.facts(order, rows) if procedure.definition.has_profiles else ()),
            ("notes", pgettext("protocol", "Notes"), notes),
            ("absent", _("Not in this protocol"), ", ".join(map(translate, absent))),
            ("deviations", _("Deviations from the method"), deviations or _("none")),
            ("analysts", _("Tested by"), traceability.people(testers)),
            ("verifiers", _("Verified by"), traceability.people(row.reviewer for row in rows)),
        ),
    }


def quantity_of(row: Result) -> str:
    method, unit = row.run.procedure.method, row.summary.unit
    if method is None:
        return oils.quantity(translate(row.name), unit)
    return translate(method.definition.full_name(row.analyte, unit))


def _row(row: Result, prefix: str, data: ProtocolData) -> Json:
    text, unit = get_translator().translate(row.summary.text or ""), translate(row.summary.unit)
    cells: Json = {"key": prefix + row.analyte, "label": translate(row.name)}
    cells |= {"value": f"{text} {unit}", "text": text, "unit": unit}
    cells |= {"analyte": row.analyte, "quantity": quantity_of(row)}
    if component := row.run.procedure.component(row.analyte):
        cells["allowed"] = oils.allowed_range(component)
        cells["outside"] = component.admits(row.summary) is False
        cells["value"] += f" ({cells['allowed']})" if cells["allowed"] else ""
    if row.index:
        cells["index"] = fixed(row.index.value, 0)
        cells["value"] += f"; I = {cells['index']}"
    if row.pk in data.misses:  # with what was compared, for when the scope is corrected
        cells["in_scope"] = data.misses[row.pk] is None
        cells |= {"figure": str(_figure(row)), "days": list(map(str, data.days_of(row)))}
        cells["figure_unit"] = row.summary.unit.ru
        cells["value"] += (
            "" if cells["in_scope"] else f"; {_('outside the scope of accreditation')}"
        )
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


def conformity_of(sample: Sample, results: Sequence[Result]) -> Json | None:
    found = assess(sample, results)
    if found is None:
        return None
    rows = []
    for n, (what, verdict) in enumerate(found.lines):
        unit = get_translator().translate(verdict.unit or "")
        requirement = translate(verdict.requirement)
        decision = " ".join(translate(text) for text in (verdict.text, verdict.reason) if text)
        judged = filter(None, [(verdict.method, verdict.analyte), verdict.denominator])
        row = {
            "label": ", ".join(filter(None, (translate(what), unit))),
            "name": translate(what),
            "unit": unit,
            "judges": [f"{sample.pk}.{method}.{analyte}" for method, analyte in judged],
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
