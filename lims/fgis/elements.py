"""One protocol as the schema's elements, with whatever keeps it from being exported.

Facts come from the snapshot. Today's records give only what the protocol does not print.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from lims.accounts.models import User
from lims.core.i18n import translate
from lims.fgis.models import Kind
from lims.fgis.participants import Participants, participants
from lims.fgis.selectors import Ids, portal_ids
from lims.fgis.subjects import indicator_key, is_foreign, is_russian_entity
from lims.lab.models import Profile
from lims.protocols.content import Json, quantity_of
from lims.protocols.models import Protocol
from lims.results.gates import Gate, gates
from lims.results.models import Result

# The portal's codes, known at second hand.
_DRAFT_ON_THE_PORTAL, _IN_FORCE = 20, 6
_LEGAL_ENTITY, _PRODUCT = "1", "1"
_TESTED, _HEAD_OF_THE_LAB = "1", "2"
_RUSSIA, _LEGAL_ADDRESS, _PLACE_OF_MEASUREMENT = 643, 1, 3

_DAY = re.compile(r"(\d\d)\.(\d\d)\.(\d{4})")
_DECIMAL_POINT = re.compile(r"(?<=\d)\.(?=\d)")
_OUT_OF_SCOPE = "вне области аккредитации"  # the portal is in Russian, whatever the protocol


@dataclass(frozen=True)
class Gap:
    field: str  # the schema's name for it
    message: str
    address: str = ""  # of the page that mends it


@dataclass(frozen=True)
class Prepared:
    protocol: Protocol
    elements: Json  # in the schema's order; fit for a file only if there are no gaps
    gaps: list[Gap]


def prepare(protocols: Iterable[Protocol]) -> list[Prepared]:
    """As they are stored now, the oldest first."""
    rows = Protocol.objects.filter(pk__in=[protocol.pk for protocol in protocols])
    rows = rows.select_related("customer", "issued_by", "withdrawal", "replacement")
    chosen = list(rows.order_by("issued_at", "pk"))
    refusals = {protocol: list(_refusals(protocol)) for protocol in chosen}
    printed = {
        protocol: list(
            protocol.results.select_related("sample__application", "run").defer("outcome")
        )
        for protocol in chosen
        if not refusals[protocol]
    }
    found = gates(list({row for own in printed.values() for row in own}))
    ids, lab = portal_ids(), Profile.get()
    return [
        Prepared(protocol, {}, refusals[protocol])
        if refusals[protocol]
        else _Builder(protocol, printed[protocol], found, ids, lab).build()
        for protocol in chosen
    ]


def _refusals(protocol: Protocol) -> Iterator[Gap]:
    """What no id or detail can mend."""
    address = protocol.get_absolute_url()
    if protocol.state != Protocol.State.CURRENT:
        text = _("This protocol is %(state)s, not current.") % {"state": protocol.state.label}
        yield Gap("ProtocolStatusId", text, address)
    elif (count := len((protocol.snapshot or {})["samples"])) > 1:
        text = _("It has several samples (%(n)s), and the portal takes one sample a protocol.")
        yield Gap("ObjectInfo", text % {"n": count}, address)


def _by_name(items: Sequence[Json]) -> dict[str, str]:
    """Without the sample and method that begin each key. An oil's "gc.equipment" stays whole."""
    prefix = items[0]["key"].rpartition(".")[0] + "."
    return {item["key"].removeprefix(prefix): item["value"] for item in items}


def _days(text: str) -> list[date]:
    return [date(int(year), int(month), int(day)) for day, month, year in _DAY.findall(text)]


def _address(kind: int, text: str) -> Json:
    details = {"idCodeOksm": _RUSSIA, "IdAddrType": kind}
    return {"AddressDetails": details | {"UniqueAddress": True, "UniqueAddressText": text}}


def _in_russian(record: Result, test: Json, row: Json) -> tuple[Json, Json]:
    """A row and its test in the portal's language, if the record still says what was printed."""
    summary, definition = record.summary, record.run.procedure.definition
    text = summary.text
    assert text
    with translation.override("en"):
        if (translate(text), translate(summary.unit)) != (row["text"], row["unit"]):
            return test, row
    with translation.override("ru"):
        title = translate(definition.full_title or definition.title)
        words = {"text": translate(text), "unit": translate(summary.unit)}
        return (
            test | {"standard": translate(definition.standard), "full_title": title},
            row | words | {"quantity": quantity_of(record)},
        )


class _Builder:
    def __init__(
        self,
        protocol: Protocol,
        results: Sequence[Result],
        gate: dict[int, Gate],
        ids: Ids,
        lab: Profile,
    ) -> None:
        self.protocol, self.ids, self.lab, self.gaps = protocol, ids, lab, list[Gap]()
        self.results = {f"{row.sample_id}.{row.method}.{row.analyte}": row for row in results}
        self.sources = [source for row in results for source in gate[row.pk].sources]
        self.record = results[0].sample
        self.doc: Json = protocol.snapshot or {}
        (self.sample,) = self.doc["samples"]
        self.general = {item["key"]: item["value"] for item in self.doc["general"]}
        self.facts = _by_name(self.sample["facts"])
        (self.day,) = _days(self.doc["day"])

    def lacks(self, field: str, message: str, address: str = "") -> None:
        if (gap := Gap(field, message, address)) not in self.gaps:
            self.gaps.append(gap)

    def id_of(self, kind: Kind, key: object) -> str | None:
        return self.ids.get((kind, str(key)))

    def required_id(self, field: str, kind: Kind, key: object, name: object) -> str | None:
        if (found := self.id_of(kind, key)) is None:
            text = _("%(name)s has no FGIS id.") % {"name": name}
            self.lacks(field, text, reverse("fgis-ids"))
        return found

    def build(self) -> Prepared:
        protocol, tests = self.protocol, [_by_name(test["facts"]) for test in self.sample["tests"]]
        if protocol.is_flagged:
            text = _("It is flagged. Replace it, or record why it stands.")
            self.lacks("ProtocolStatusId", text, protocol.get_absolute_url())
        tested = [day for test in tests for day in _days(test["dates"])]
        if not max(tested) <= self.day <= self.lab.today:
            self.lacks("DocCreationDate", _("Its date is before the test's end, or in the future."))
        who, replaced = participants(protocol, self.sources, tests), self.doc.get("replaces")
        elements = {
            "DocId": self.doc["number"],
            "DocCreationDate": self.day,
            "DocStartDate": min(tested),
            "DocValidityDate": max(tested),
            "DataStatusId": _DRAFT_ON_THE_PORTAL,
            "ProtocolStatusId": _IN_FORCE,
            "ProtocolScan": None,  # the writer puts the PDF here
            **self.place(),
            "AdditionKindId": replaced and replaced["number"],
            "AdditionKindDate": replaced and _days(replaced["day"])[0],
            "ApplicationDate": self.application_date(),
            "Customer": self.customer(),
            "Equipment": {"EquipmentDetails": self.equipment(who)},
            "ApprovedUser": {"ApprovedUserDetails": self.people(who)},
            "ObjectInfo": self.object_info(),
        }
        return Prepared(protocol, elements, self.gaps)

    def place(self) -> Json:
        printed, lab = self.general["location"], self.lab
        if lab.fgis_address_id and printed == (lab.location or lab.address):
            return {"AddressID": lab.fgis_address_id}
        return {"Address": _address(_PLACE_OF_MEASUREMENT, printed)}

    def application_date(self) -> date | None:
        application = self.record.application
        if printed := self.facts.get("application"):
            day = _days(printed)[-1]  # its number may look like a date too
        elif application:
            day = application.date
        else:
            text = _("Sample %(code)s has no application.") % {"code": self.record}
            self.lacks("ApplicationDate", text, reverse("sample-edit", args=[self.record.pk]))
            return None
        if day > self.day:
            address = application.get_absolute_url() if application else ""
            self.lacks(
                "ApplicationDate", _("The application is dated after the protocol."), address
            )
        return day

    def customer(self) -> Json:
        record, name = self.protocol.customer, self.general["customer"]
        assert record
        if not (inn := self.general.get("customer.inn", record.inn)):
            text = _("%(name)s has no INN.") % {"name": name}
            self.lacks("InnId", text, reverse("customer-edit", args=[record.pk]))
            return {}
        kind = (
            _LEGAL_ENTITY if is_russian_entity(inn) else self.id_of(Kind.CUSTOMER_KIND, record.pk)
        )
        if kind is None:
            text = _("%(name)s is no Russian legal entity. Enter the code of its kind.")
            self.lacks("CustomerKindId", text % {"name": name}, reverse("fgis-ids"))
        legal = None if is_foreign(inn) else self.general.get("customer.legal_address")
        return {
            "CustomerKindId": kind,
            "InnId": inn,
            "FullNameDetails": name if is_foreign(inn) else None,
            "FioFl": name if len(inn) == 12 else None,
            "Address": legal and _address(_LEGAL_ADDRESS, legal),
        }

    def unmatched(self, field: str, texts: Collection[str]) -> None:
        message = _("It prints “%(text)s”, which the records no longer tie to its results.")
        for text in texts:
            self.lacks(field, message % {"text": text}, self.protocol.get_absolute_url())

    def equipment(self, who: Participants) -> list[Json]:
        self.unmatched("EquipmentId", who.unmatched_equipment)
        ids = [self.required_id("EquipmentId", Kind.INSTRUMENT, x.pk, x) for x in who.instruments]
        ids += [self.required_id("EquipmentId", Kind.EQUIPMENT, x.pk, x) for x in who.equipment]
        return [{"EquipmentId": each} for each in dict.fromkeys(ids)]

    def people(self, who: Participants) -> list[Json]:
        self.unmatched("idFullName", who.unmatched_people)
        signer = self.protocol.issued_by
        assert signer
        parts = [(user, user.position, _TESTED) for user in who.testers]
        role = self.id_of(Kind.SIGNING_ROLE, signer.pk) or _HEAD_OF_THE_LAB
        parts.append((signer, self.doc["position"], role))
        people: dict[int, Json] = {}
        for user, position, role in parts:
            if user.is_client:
                text = _("It names the instrument client %(name)s, not a person, as the tester.")
                self.lacks("idFullName", text % {"name": user}, self.protocol.get_absolute_url())
                continue
            roles = people.get(user.pk, {}).get("idRoleName", [])
            people[user.pk] = {
                "idFullName": self.required_id("idFullName", Kind.PERSON, user.pk, user),
                "PostName": position or self.present_position(user),
                "idRoleName": list(dict.fromkeys([*roles, role])),
            }
        return list(people.values())

    def present_position(self, user: User) -> str:
        if not (position := User.objects.get(pk=user.pk).position):
            text = _("%(name)s has no position. An administrator enters it.") % {"name": user}
            self.lacks("PostName", text)
        return position

    def object_info(self) -> Json:
        facts, conformity = self.facts, self.sample["conformity"]
        limits = conformity and _by_name(conformity["facts"])["specification"]
        limits_id = self.id_of(Kind.SPECIFICATION, limits) if limits else None
        other = {"AnotherDocName": limits, "AnotherDocNumber": ""}  # its name is all that we keep
        is_other, by_lab = bool(limits and not limits_id), self.is_sampled_by_lab()
        rows = [self.result(test, row) for test in self.sample["tests"] for row in test["rows"]]
        return {
            "TypeObjectId": self.id_of(Kind.OBJECT_TYPE, facts.get("object_kind", "")) or _PRODUCT,
            "MethodDocId": limits_id,
            "ModelGetDate": _days(facts["received"])[0],
            "FullNameObject": facts["description"],
            "ResearchObject": {"ResearchObjectInfo": rows},
            "IsLab": by_lab,
            "LabSelectionDate": _days(facts.get("sampled_on", "")) if by_lab else None,
            "IsAnotherDoc": is_other,
            "AnotherDoc": {"AnotherDocDetails": other} if is_other else None,
        }

    def is_sampled_by_lab(self) -> bool:
        """A star marks a plan of sampling that the customer stated."""
        (item,) = (each for each in self.sample["facts"] if each["key"].endswith(".sampling"))
        with translation.override(self.protocol.language):
            return item["value"] != _("by the customer") and not item["label"].endswith("*")

    def result(self, test: Json, row: Json) -> Json:
        record = self.results[row["key"]]
        key = indicator_key(record.method, record.analyte, record.summary.unit)
        indicator = self.id_of(Kind.INDICATOR, key)
        unit = self.id_of(Kind.UNIT, record.summary.unit.ru)
        method, methodik = (self.id_of(x, record.method) for x in (Kind.METHOD, Kind.METHODIK))
        if self.protocol.language != "ru":
            test, row = _in_russian(record, test, row)
        value = _DECIMAL_POINT.sub(",", row["text"])
        title = f"{test['standard']} «{test.get('full_title', test['title'])}»"
        return {
            "IndicatorId": indicator,
            "UniqueIndicator": None if indicator else row.get("quantity", row["label"]),
            "Directory": indicator and self.id_of(Kind.DIRECTORY, key),
            "FactValue": value if row.get("in_scope", True) else f"{value} ({_OUT_OF_SCOPE})",
            "MeasurementId": unit,
            "UniqueMeasurement": None if unit else row["unit"],
            "DocNameId": method,
            "UniqueMethod": None if method else test["standard"],
            "DocNameMethodikId": methodik,
            "UniqueMethodik": None if methodik else title,
        }
