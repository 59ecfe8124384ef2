"""Equipment is tied to records by their dates, and holds results when its certificate lapses."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from lims.integrity.checks import problems
from lims.lab import catalog
from lims.lab.models import Profile
from lims.qc.readiness import readiness_of
from lims.qc.run_conditions import conditions_of
from lims.results.gates import gates
from lims.supplies import selectors, services
from lims.supplies.models import Certificate
from tests.api.caller import Caller
from tests.documents import ACIDS, DAY_1, DAY_2, checks, document, parallels, peaks, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.results.steps import set_clock
from tests.samples.ethanol import ETHANOL
from tests.supplies.shelf import authorise, certify, day, dilutions, equip, log_room, prepare, stock
from tests.web.desk import Desk

PAIR, EVE, LONG_AGO = parallels("S-1", 2, 2), "2026-03-01", "2025-01-01"


def holds(lab):
    row = lab.result("S-1")
    return [hold.code for hold in gates([row])[row.pk].holds]


def tied(run):
    return [tie.equipment.name for tie in conditions_of({run.pk})[run.pk].listed_equipment]


def test_a_run_has_what_served_its_method_room_and_day(lab):
    equip(lab, "Pipette", "runs", start=DAY_1, end=DAY_1, methods=[ACIDS])
    equip(lab, "Of another method", "runs", methods=[ETHANOL])
    equip(lab, "Of another room", "runs", "room", room="12")
    equip(lab, "Retired", "runs", end=EVE)
    equip(lab, "Its successor", "runs", start=DAY_2)
    equip(lab, "Thermometer", "room")
    equip(lab, "Balance", "solutions")
    run = lab.run(standards(), PAIR)
    assert tied(run) == ["Pipette"]  # no reading and no worksheet are recorded
    log_room(lab)
    assert tied(run) == ["Pipette", "Thermometer"]


@pytest.mark.parametrize("purpose", ["runs", "room", "solutions"])
def test_a_certificate_holds_from_the_day_after_its_last(lab, purpose):
    item = equip(lab, "Item", purpose)
    certify(lab, LONG_AGO, EVE, equipment=item)
    log_room(lab)
    lab.run(dilutions(lab, stock(lab)), PAIR)
    assert holds(lab) == ["equipment_expired"]
    certify(lab, LONG_AGO, DAY_1, equipment=item)
    assert holds(lab) == []


def test_the_balance_of_a_stock_holds_later_runs_on_its_dilutions_curve(lab):
    balance = equip(lab, "Balance", "solutions", end=DAY_1)
    certify(lab, LONG_AGO, EVE, equipment=balance)
    parent, injections = stock(lab), []
    for level in (0.2, 1, 2.5, 5):  # diluted a day later, without that balance
        aliquot = {"1": services.Ingredient({"amount": str(10 * level)}, solution=parent)}
        prepare(lab, f"L{level}", aliquot, on=DAY_2, until="2026-04-01", name="L", total="100")
        injections += [
            {"kind": "calibration", "name": f"L{level}", "peaks": peaks(citric=level)}
        ] * 2
    assert tied(lab.run(injections, at=f"{DAY_2}T09:00")) == ["Balance"]
    lab.run(checks(), PAIR, at="2026-03-04T09:00")
    assert holds(lab) == ["equipment_expired"]
    certify(lab, DAY_1, DAY_1, equipment=balance)  # the day of weighing is what counts
    assert holds(lab) == []


def test_having_no_certificate_holds_only_in_an_accredited_lab_and_if_one_is_needed(lab):
    item = equip(lab, "Centrifuge", "runs")
    authorise(lab, lab.analyst)
    lab.run(standards(), PAIR)
    assert holds(lab) == []
    lab.configure(is_accredited=True)
    assert (holds(lab), selectors.uncertified_equipment(day(DAY_1))) == (["not_recorded"], [item])
    item.needs_certificate = False
    services.save_equipment(user=lab.qa, equipment=item, reason="Auxiliary")
    assert (holds(lab), selectors.uncertified_equipment(day(DAY_1))) == ([], [])


@pytest.mark.parametrize("purpose", ["runs", "solutions"])
def test_starting_records_flags_no_protocol_and_shortening_one_does(lab, purpose, unprinted):  # noqa: F811
    lab.register("S-1")
    Caller(lab, lab.qa).post(f"runs/{lab.run(dilutions(lab, stock(lab)), PAIR).pk}/verify/")
    protocol, item = lab.issue(lab.draft("S-1")), equip(lab, "Item", purpose, start=DAY_2)
    certificate, use = certify(lab, DAY_2, "2027-01-01", equipment=item), item.uses.get()
    use.valid_from = day(LONG_AGO)
    services.save_equipment_use(user=lab.qa, use=use, reason="Older", corrects_past=True)
    for start in (DAY_1, DAY_2):
        assert not protocol.flags.exists()
        certificate.valid_from = day(start)
        services.save_certificate(user=lab.qa, certificate=certificate, reason="A slip")
    assert protocol.flags.get().key == f"equipment_expired:{item.pk}.{DAY_1}"


def test_the_dry_run_and_readiness_tell_beforehand(lab, monkeypatch):
    set_clock(monkeypatch, f"{DAY_1}T10:00")
    for name, purpose, end in [
        ("Pipette", "runs", EVE),
        ("Balance", "solutions", EVE),
        ("Thermometer", "room", "2026-04-01"),
    ]:
        certify(lab, LONG_AGO, end, equipment=equip(lab, name, purpose))
    dry = Caller(lab, lab.analyst).post("runs/dry-run/", document(standards(), PAIR))
    assert "equipment_expired" in str(dry)
    tasks = [task for task in readiness_of(lab.hplc, catalog.current(ACIDS)).tasks if not task.part]
    told = [(task.text.values["name"], task.blocks) for task in tasks]
    assert told == [("Pipette", True), ("Balance", False), ("Thermometer", False)]


def test_pages_record_equipment_and_keep_past_ties(lab):
    run, qa = lab.run(standards(), PAIR), Desk(lab.pages(lab.qa))
    qa.open("/equipment/new/").press("Save", name="<b>Pipette", serial="7")
    qa.press("Save", purposes=["runs"], valid_from="01.03.2026")
    item = qa.address
    qa.open(f"{item}certificate/").press("Save", number="V-1", valid_from=EVE, valid_until=DAY_2)
    use = Certificate.objects.get().equipment.uses.get()
    qa.open(f"/equipment/uses/{use.pk}/").press("Save", methods=[ETHANOL], reason="Moved")
    assert "This would change what was in force" in qa.text
    qa.press("Save", methods=[], valid_until=Profile.get().today.isoformat())
    assert qa.address == item
    assert "<b>Pipette, № 7 V-1, 01.03.2026" in qa.open(f"/runs/{run.pk}/injections/").text
    assert "preparing and measuring samples" in qa.open("/audit/").text
    assert "no valid certificate" in qa.open("/equipment/").text
    assert list(problems()) == []


def test_a_reference_material_keeps_its_number_and_uncertainty(lab):
    api = Caller(lab, lab.analyst)
    given = {"code": "R", "name": "R", "lot": "1", "expires_on": DAY_2, "method": ACIDS}
    pk = api.create("materials/", certified={"citric": "2"}, **given)["id"]
    assert selectors.untraceable_materials(day(DAY_1)).count() == 1
    api.patch(f"materials/{pk}/", 400, uncertainty="0", reason="Its passport")
    api.patch(f"materials/{pk}/", gso_number="ГСО 0-00", uncertainty="1.0", reason="Its passport")
    assert not selectors.untraceable_materials(day(DAY_1)).exists()
    assert (
        "ГСО 0-00 Relative uncertainty, % 1.0"
        in Desk(lab.pages(lab.qa)).open(f"/materials/{pk}/").text
    )


def test_a_lab_that_keeps_no_such_records_pays_no_query_for_them(lab):
    run = lab.run(dilutions(lab, stock(lab)), PAIR)
    with CaptureQueriesContext(connection) as queries:
        conditions_of({run.pk})
    assert len(queries) == 5  # runs, standards, solutions, certificates and the room
