"""The page on which the analyst says what a table's columns hold."""

import pytest

from tests.documents import ACIDS
from tests.web.desk import file


@pytest.fixture
def upload(lab, analyst):
    def send(text):
        analyst.open("/runs/uploads/new/")
        files = [file("a.csv", text.replace(" | ", "\n") + "\n")]
        return analyst.press("Read", instrument=lab.hplc.pk, method=ACIDS, files=files)

    return send


def remembered(lab):
    lab.hplc.refresh_from_db()
    return [key for key in lab.hplc.remembered if key.startswith("columns:")]


def test_suggestion_is_shown_with_its_injections_and_is_remembered(lab, upload):
    desk = upload("Sample;Citric area;K | S-1;5;10")
    assert "check this" in desk.text
    assert "1:10" in desk.text
    assert "A question about the files" not in desk.press("Continue").text
    assert "A question about the files" not in upload("Sample;Citric area;K | S-2;6;20").text


def test_mapping_that_cannot_be_read_is_explained_and_not_kept(lab, upload):
    desk = upload("Sample;Citric area;K | S-1;5;10").press("Continue", column2="name")
    assert "Two columns have the same role." in desk.text
    assert remembered(lab) == []


def test_preview_stores_nothing(lab, upload):
    desk = upload("Sample;Citric area;K | S-1;5;10").press("Show the injections", column2="ignore")
    assert "1:10" not in desk.text
    assert "The injections that follow" in desk.text
    assert remembered(lab) == []


def test_compound_that_no_heading_names_is_asked_for_each_file(upload):
    desk = upload("Sample;Area | S-1;5").press("Continue", of1="citric")
    assert "A question about the files" not in desk.text
    assert "name the compound" in upload("Sample;Area | S-2;6").text


def test_table_is_turned_and_turned_back(upload):
    desk = upload("Code;Apple;Pear | K;10;20 | Citric;5;6").press("Read rows as columns")
    assert "1:20" in desk.text
    assert "1:20" not in desk.press("Read rows as columns").text


def test_second_table_can_be_left_out(upload):
    desk = upload("Sample;Citric area | S-1;5 |  | Item;Price;Stock | Vial;3;40")
    assert "this table was not taken" in desk.press("Leave this table out").text
