import base64
from datetime import UTC, date, datetime
from xml.etree import ElementTree

import pytest
from django.utils import timezone

from lims.accounts.services import save_user
from lims.audit import triggers
from lims.core.errors import Refused
from lims.core.models import Blob
from lims.fgis import services
from lims.fgis.models import Export, PortalId
from lims.fgis.selectors import missing_ids, unexported
from lims.integrity.checks import problems
from lims.lab.services import save_instrument
from lims.protocols import flags
from lims.protocols import services as protocols
from lims.protocols.models import Protocol
from lims.samples.models import Order, Sample
from lims.samples.services import save_application, save_customer, save_sample
from lims.supplies.models import Equipment, EquipmentUse
from tests.api.caller import Caller
from tests.documents import ACIDS, DAY_1
from tests.fgis import office
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.web.desk import Desk

pytestmark = pytest.mark.usefixtures("unprinted")
RESULT = "ObjectInfo/ResearchObject/ResearchObjectInfo"


@pytest.fixture
def application(lab):
    office.staff(lab)
    office.enter_ids(lab)
    return office.apply(lab)


def issued(lab, application, language="ru", **fields):
    office.measure(lab, "S-1", application=application, **fields)
    return lab.issue(lab.draft("S-1", language=language))


def content(lab, *chosen):
    return Blob.read(services.export(user=lab.analyst, protocols=chosen).file_id)


def exported(lab, protocol):
    (element,) = ElementTree.fromstring(content(lab, protocol))
    return element


def leaves(element):
    return [(each.tag, each.text) for each in element.iter() if not len(each)]


def gaps(protocol):
    return [gap.field for gap in services.check([protocol])[0].gaps]


def balance(name="Balance", serial="7"):
    equipment = Equipment.objects.create(name=name, serial=serial, needs_certificate=False)
    EquipmentUse.objects.create(equipment=equipment, purposes=["runs"], valid_from=date(2020, 1, 1))
    return equipment


def test_the_file_says_what_the_protocol_says(lab, application):
    # 22:30 UTC is the next day in Moscow.
    protocol = issued(lab, application, received_at=datetime(2026, 2, 27, 22, 30, tzinfo=UTC))
    today, pdf = timezone.localdate(), Blob.read(protocol.pdf_id)
    found = leaves(exported(lab, protocol))
    name, title = found.pop(-3)
    assert name == "UniqueMethodik" and title.startswith("ГОСТ 32771—2014 «Продукция соковая.")
    assert found == [
        ("DocId", f"1/{today.year}"), ("DocCreationDate", str(today)),
        ("DocStartDate", DAY_1), ("DocValidityDate", DAY_1),
        ("DataStatusId", "20"), ("ProtocolStatusId", "6"),
        ("Extension", "pdf"), ("FileName", f"protocol-1-{today.year}.pdf"),
        ("Content", base64.b64encode(pdf).decode()),
        ("idCodeOksm", "643"), ("IdAddrType", "3"),
        ("UniqueAddress", "true"), ("UniqueAddressText", "1 Example Street"),
        ("ApplicationDate", "2026-02-27"),
        ("CustomerKindId", "1"), ("InnId", office.INN),
        ("idCodeOksm", "643"), ("IdAddrType", "1"),
        ("UniqueAddress", "true"), ("UniqueAddressText", "3 Legal Lane"),
        ("EquipmentId", "21"),
        ("idFullName", "11"), ("PostName", "Chemist"), ("idRoleName", "1"),
        ("idFullName", "12"), ("PostName", "Head"), ("idRoleName", "2"),
        ("TypeObjectId", "1"), ("ModelGetDate", "2026-02-28"), ("FullNameObject", "Juice"),
        ("UniqueIndicator", "Массовая концентрация лимонной кислоты"),
        ("FactValue", "2,05 ± 0,25"),  # the mean of 2.0 and 2.1, with δ = 12 %
        ("UniqueMeasurement", "г/дм³"), ("UniqueMethod", "ГОСТ 32771—2014"),
        ("IsLab", "false"), ("IsAnotherDoc", "false"),
    ]  # fmt: skip


def test_later_changes_of_the_records_do_not_reach_the_file(lab, application):
    office.enter_ids(lab, equipment=(balance().pk, "22"))
    protocol = issued(lab, application)
    before = content(lab, protocol)
    assert b"<EquipmentId>22<" in before
    for name in ("Renamed", "Renamed again"):
        lab.analyst.full_name, lab.analyst.position, lab.hplc.name = name, name, name
        save_user(user=lab.admin, account=lab.analyst)
        save_instrument(user=lab.admin, instrument=lab.hplc)
    balance("Balance", "77")  # tied to that day only now
    lab.configure(address="9 New Street", fgis_address_id=5)
    application.date, lab.customer.inn = date(2026, 1, 1), "0000000025"
    save_application(user=lab.analyst, application=application)
    save_customer(user=lab.analyst, customer=lab.customer)
    assert gaps(protocol) == ["ProtocolStatusId"]  # it is flagged
    flags.let_stand(user=lab.qa, protocol=protocol, reason="It was right")
    assert content(lab, protocol) == before

    EquipmentUse.objects.update(valid_from=date(2026, 6, 1))
    assert gaps(protocol) == ["EquipmentId"]  # never a file without what is printed


@pytest.fixture
def with_every_option(lab, application):
    """A replacement, in English, of a person's sample that the lab took, with the portal's ids."""
    lab.configure(fgis_address_id=5)
    lab.customer.inn = "000000000184"
    save_customer(user=lab.analyst, customer=lab.customer)
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": 3}
    limits = Caller(lab, lab.qa).create("specifications/", name="TU", content={"limits": [limit]})
    fields = {"sampling": "Plan 1", "sampled_on": date(2026, 2, 26), "object_kind": "Juice"}
    fields |= {"description": "<a> & \x0b]]>", "specification_id": limits["id"]}
    first = issued(lab, application, "en", values=(2.0, 2.0), **fields)
    citric = f"{ACIDS} citric г/дм³"
    office.enter_ids(
        lab,
        customer_kind=(lab.customer.pk, "9"),
        signing_role=(lab.qa.pk, "8"),
        object_type=("Juice", "7"),
        indicator=(citric, "i"),
        directory=(citric, "d"),
        unit=("г/дм³", "u"),
        method=(ACIDS, "m"),
        methodik=(ACIDS, "k"),
    )
    return first, lab.issue(protocols.replace(user=lab.qa, protocol=first, reason="A slip"))


def test_entered_ids_take_the_place_of_words(lab, with_every_option):
    first, second = with_every_option
    element = exported(lab, second)
    assert leaves(element.find(RESULT)) == [
        ("IndicatorId", "i"), ("Directory", "d"), ("FactValue", "2,00 ± 0,24"),
        ("MeasurementId", "u"), ("DocNameId", "m"), ("DocNameMethodikId", "k"),
    ]  # fmt: skip
    expected = {
        "AddressID": "5", "AdditionKindId": first.number, "CustomerKindId": "9",
        "AdditionKindDate": str(timezone.localdate()), "FioFl": "Juice Co", "idRoleName": "8",
        "TypeObjectId": "7", "FullNameObject": "<a> &  ]]>", "IsLab": "true",
        "LabSelectionDate": "2026-02-26", "IsAnotherDoc": "true", "AnotherDocName": "TU",
    }  # fmt: skip
    assert dict(leaves(element)).items() >= expected.items()
    assert (gaps(first), list(unexported())) == (["ProtocolStatusId"], [])


def test_the_schema_accepts_a_batch(lab, application, with_every_option):
    office.measure(lab, "S-2", application=application)
    chosen = with_every_option[1], lab.issue(lab.draft("S-2", language="ru"))
    office.schema().validate(content(lab, *chosen).decode())
    office.enter_ids(lab, specification=("TU", "6"))
    office.schema().validate(text := content(lab, *chosen).decode())
    assert text.count("<protocol>") == 2 and "<MethodDocId>6<" in text


def test_what_is_missing_is_told_field_by_field_and_can_be_given_after_issue(lab):
    balance()
    protocol, api = issued(lab, None), Caller(lab, lab.analyst)
    fields = ["ApplicationDate", "InnId", "EquipmentId", "EquipmentId"]
    fields += ["idFullName", "PostName"] * 2
    (answer,) = api.post("fgis-exports/check/", {"protocols": [protocol.pk]})
    assert [each["field"] for each in answer["missing"]] == fields
    errors = api.get(f"protocols/{protocol.pk}/fgis/", 400)["errors"]
    assert [error["field"] for error in errors] == [f"{protocol.pk}.{name}" for name in fields]
    assert missing_ids() == ["The analyst", "The qa", "GC-1", "HPLC-1", "IC-1", "Balance, № 7"]
    assert not Export.objects.exists()

    office.staff(lab)
    office.enter_ids(lab, equipment=(Equipment.objects.get().pk, "22"))
    sample = Sample.objects.get()
    sample.application = office.apply(lab)
    save_sample(user=lab.analyst, sample=sample)
    flags.let_stand(user=lab.qa, protocol=protocol, reason="The application came on paper")
    assert b"<ApplicationDate>2026-02-27<" in api.get(f"protocols/{protocol.pk}/fgis/")
    assert missing_ids() == ["GC-1", "IC-1"]
    assert [row["user"] for row in api.rows("fgis-exports/", protocol=protocol.pk)] == ["analyst"]


def test_only_current_protocols_of_one_sample_go_and_the_rest_wait_by_age(lab, application):
    office.measure(lab, "A", "B", application=application)
    late, both = lab.draft("A"), lab.issue(lab.draft("A", "B"))
    withdrawn, draft, api = lab.issue(lab.draft("B")), lab.draft("B"), Caller(lab, lab.qa)
    protocols.withdraw(user=lab.qa, protocol=withdrawn, reason="A slip")
    lab.issue(late)
    assert gaps(both) == ["ObjectInfo"]
    assert gaps(withdrawn) == gaps(draft) == ["ProtocolStatusId"]
    api.post("fgis-exports/", {"protocols": [late.pk, both.pk]}, 400)
    assert [row["id"] for row in api.get("fgis-exports/waiting/")["results"]] == [both.pk, late.pk]
    with pytest.raises(Refused):
        services.check([late] * 101)

    desk = Desk(lab.pages(lab.qa))
    assert "Ready: 1 of 2." in desk.open("/protocols/fgis/").press("Check for export").text
    desk.press("Make the file")
    assert list(unexported()) == [both]
    desk.open("/protocols/fgis/set-aside/?scope=found").press("Take them off", reason="Typed in")
    assert list(unexported()) == [] and "Typed in" in desk.open("/protocols/fgis/exports/").text

    assert [x.count for x in desk.client.get(desk.address).context["list"].rows] == [1, 1]
    assert list(problems()) == []
    triggers.remove()
    Export.objects.get(file=None).protocols.clear()
    PortalId.objects.filter(value="11").update(value="13")
    assert len([text for text in problems() if "audit trail" in text]) == 2


def test_an_application_dated_after_the_protocol_stops_it(lab, application):
    protocol = issued(lab, None)
    Sample.objects.update(application=application)
    type(application).objects.update(date=date(2200, 1, 1))
    assert gaps(protocol) == ["ApplicationDate"]


@pytest.mark.parametrize("value", ["0", "-1", "1.5", "１", "2147483648", "12"])
def test_a_person_s_id_fits_the_schema_and_is_nobody_else_s(lab, application, value):
    ids = [{"kind": "unit", "key": "г/дм³", "value": "u"}]
    ids += [{"kind": "person", "key": str(lab.analyst.pk), "value": value}]
    assert Caller(lab, lab.qa).refused("fgis-ids/", ids) == ["[1].value"]
    assert sorted(PortalId.objects.values_list("value", flat=True)) == ["11", "12", "21"]


def test_the_page_of_ids_marks_a_bad_one_and_keeps_a_colleague_s(lab):
    desk = Desk(lab.pages(lab.qa)).open("/protocols/fgis/ids/")
    places = desk.client.get(desk.address).context["form"].places
    field = next(name for name, place in places.items() if place == ("instrument", str(lab.gc.pk)))
    assert "Give a whole number" in desk.press("Save", {field: "x"}).text
    office.enter_ids(lab)
    assert "changed since you opened" in desk.press("Save", {field: "23"}).text
    desk.press("Save")
    assert missing_ids() == ["IC-1"]


def test_the_switch_shows_the_export_and_makes_a_draft_for_each_sample(lab, application):
    office.measure(lab, "A", "B", application=application)
    desk, api = Desk(lab.pages(lab.qa)), Caller(lab, lab.qa)
    orders = list(Order.objects.values_list("pk", flat=True))
    assert len(api.create("protocols/bulk/", orders=orders)) == 1
    protocol = lab.issue(Protocol.objects.get())
    assert "FGIS" not in desk.open(protocol).text
    lab.configure(is_accredited=True)
    assert "Not exported for FGIS yet" in desk.open(protocol).text
    assert len(api.create("protocols/bulk/", orders=orders)) == 2
    assert len(api.create("protocols/bulk/", orders=orders, per_sample=False)) == 1


@pytest.mark.parametrize(
    ("values", "said"),
    [((2.0, 2.1), "2,05 ± 0,25"), ((4.0, 4.0), "4,00 ± 0,48 (вне области аккредитации)")],
)
def test_a_result_outside_the_scope_keeps_its_mark(lab, values, said):
    office.accredit(lab)
    office.enter_ids(lab)
    protocol = issued(lab, office.apply(lab), values=values, object_kind="Juices")
    assert exported(lab, protocol).findtext(f"{RESULT}/FactValue") == said


@pytest.mark.parametrize(
    ("values", "said"), [((2.0, 2.1), "2,05 ± 0,25"), ((0.01, 0.01), "менее 0,10")]
)
def test_an_english_protocol_goes_to_the_portal_in_russian(lab, application, values, said):
    *found, (_tag, title) = leaves(
        exported(lab, issued(lab, application, "en", values=values)).find(RESULT)
    )
    quantity = "Массовая концентрация лимонной кислоты"
    assert [text for _tag, text in found] == [quantity, said, "г/дм³", "ГОСТ 32771—2014"]
    assert "Продукция соковая" in title
