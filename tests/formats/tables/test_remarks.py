"""What a chemist says beside the numbers: in a cell's look, a comment, a heading or a title."""

import io
import json
import random
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

from lims.formats import NeedsMapping, Question, Unreadable, read, registry
from tests.formats.samples import xlsx
from tests.formats.tables.test_sheets import SHEETS, rows, told

WIDE = [["Проба", "Cl area", "Br area"], ["А", 1, 2], ["Б", 3, 4]]


def book(lines, change):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        workbook.active.append(line)
    change(workbook.active)
    workbook.save(stream)
    return stream.getvalue()


def answered(data, answer):
    with pytest.raises(Question) as asked:
        read(data)
    return read(data, {asked.value.key: answer})


def hide_row(page):
    page.row_dimensions[2].hidden = True


def hide_column(page):
    page.column_dimensions["B"].hidden = True


def strike(page):
    page["B2"].font = Font(strike=True)


def comment(address, text):
    return lambda page: setattr(page[address], "comment", Comment(text, "Иванова"))


@pytest.mark.parametrize(
    ("change", "answer", "expected"),
    [
        (hide_row, "ignore", ["Б: Cl 3, Br 4"]),
        (hide_row, "data", ["А: Cl 1, Br 2", "Б: Cl 3, Br 4"]),
        (hide_column, "ignore", ["А: Br 2", "Б: Br 4"]),
        (strike, "ignore", ["А: Br 2", "Б: Cl 3, Br 4"]),
        (comment("C3", "промах"), "ignore", ["А: Cl 1, Br 2", "Б: Cl 3"]),
        (comment("A2", "разб. в 10 раз"), "dilution", ["А ×10: Cl 1, Br 2", "Б: Cl 3, Br 4"]),
        (comment("A1", "все 1:5"), "dilution", ["А ×5: Cl 1, Br 2", "Б ×5: Cl 3, Br 4"]),
    ],
)
def test_how_a_cell_looks_is_asked_about(change, answer, expected):
    reading = answered(book(WIDE, change), answer)
    assert told(reading) == expected
    assert bool(reading.skipped) == (answer != "data")


def test_any_comment_is_listed():
    [note] = read(book(WIDE, comment("B3", "мутная"))).skipped
    assert "cell B3 has a comment: “мутная”" in str(note)


def test_old_workbook_shows_its_looks_too():
    data = (SHEETS / "set-aside.xls").read_bytes()
    reading = read(data, {"hidden": "ignore", "struck": "ignore"})
    assert told(reading) == ["007: Cl 3"]


def test_row_that_is_left_out_still_names_and_parts_its_injection():
    lines = [["Проба", "Компонент", "Площадь"], ["А", "Cl", 1]]
    lines += [[None, "Br", 2], [None, "Cl", 3], [None, "Br", 4]]
    assert told(answered(book(lines, hide_row), "ignore")) == ["А: Br 2", "А: Cl 3, Br 4"]


def test_cells_are_read_as_they_are_shown():
    def formats(page):
        page["A2"].number_format, page["C2"].number_format = "000", "0.0%"

    data = book([["Проба", "Этанол, площадь", "Этанол, задано"], [7, 14, 0.005]], formats)
    [injection] = read(data).injections
    assert injection.name == "007"
    assert (injection.known, injection.known_units) == ({"Этанол": Decimal("0.5")}, {"Этанол": "%"})


@pytest.mark.parametrize(
    ("remark", "factor"),
    [
        ("Аликвота 5 см3, колба 50 см3", 10),
        ("2 мл довели до 100 мл", 50),
        ("Пробы разб. 5/50", 10),
        ("Пробы разбавлены 1:2,5", 2.5),
        ("Пробы разведены вдвое", 2),
        ("Пробы разбавляли 1 к 20", 20),
    ],
)
def test_dilution_in_a_title(remark, factor):
    reading = answered(rows(f"{remark} | Проба;Cl area | А;1"), "dilution")
    assert told(reading) == [f"А ×{factor}: Cl 1"]


def test_dilution_in_a_sheets_name():
    assert told(answered(xlsx(**{"разб 1 к 10": WIDE[:2]}), "dilution")) == ["А ×10: Cl 1, Br 2"]


@pytest.mark.parametrize(
    ("text", "answer", "expected"),
    [
        ("Проба;Cl area;Примечание | А;1; | А;9;брак", "ignore", ["А: Cl 1"]),
        ("Проба;Cl area | А*;1 | Б;2 | * разведена вдвое", "later", ["А*: Cl 1", "Б: Cl 2"]),
        ("Проба;Разбавление;Cl area | А;1:1;1", "2", ["А ×2: Cl 1"]),
        ("Проба;Разбавление;Cl area | А;1:1;1", "1", ["А ×1: Cl 1"]),
    ],
)
def test_remarks(text, answer, expected):
    assert told(answered(rows(text), answer)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Проба;Cl area (разб. 1:10) | Раствор 1;1 | А;2", ["Раствор 1: Cl 1", "А ×10: Cl 2"]),
        ("Проба;Cl area (1:50);Br area | А;1;2", ["А ×50: Cl 1", "А: Br 2"]),
        ("Проба;Cl area (1:5);Br area (1:5) | А;1;2", ["А ×5: Cl 1, Br 2"]),
        ("Проба;Cl area ×10^3 | А;1", ["А: Cl 1"]),
        ("Проба;Vал, мл;Vколбы, мл;Cl area | А;5;50;1", ["А ×10: Cl 1"]),
        (
            "Проба;Разбавление;Cl area | А;5 мл в 50 мл;1 | Б;10*5;2 | В;4-кратное;следы",
            ["А ×10: Cl 1", "Б ×50: Cl 2", "В ×4:"],
        ),
        ("Проба;Площадь Cl; | ;S1;S2 | А;1;2", ["А #1: Cl 1", "А #2: Cl 2"]),
        (
            "Градуировка: хлорид | С, мг/дм3;0,5;2,5 | Площадь;0,7;3,5",
            ["№ 1: хлорид 0.7 = 0.5", "№ 2: хлорид 3.5 = 2.5"],
        ),
        ("Compound 1: Citric | Name;Type;Area | A;Analyte;5", ["A: Citric 5"]),
        ("Reten. Time [min];Area [mV.s];Compound Name | 5,3;9;Limonene", [": Limonene 9"]),
    ],
)
def test_read_with_no_question(text, expected):
    assert told(read(rows(text))) == expected


@pytest.mark.parametrize(
    ("title", "units"),
    [
        ("Концентрации даны в мкг/дм3", {"Cl": "мкг/дм3"}),
        ("Плотность, г/см3: 1,04", {}),
        ("Элюент 0,3 г/л", {}),
    ],
)
def test_unit_in_a_title(title, units):
    reading = read(rows(f"{title} | Проба;Cl, задано;Cl area | Раствор 1;500;1"))
    assert reading.injections[0].known_units == units


def test_no_suggestion_for_a_damaged_table_is_rejected():
    names = ("clean.csv", "side-by-side.csv", "samples-in-columns.csv")
    sources = [(SHEETS / name).read_text("utf-8").splitlines() for name in names]
    followed = 0
    for seed in range(200):
        chance = random.Random(seed)
        table = [line.split(";") for line in chance.choice(sources)]
        table[0][chance.randrange(len(table[0]))] = chance.choice(["", "Икс"])
        chance.choice(table[1:])[chance.randrange(len(table[0]))] = chance.choice(["", "x", "-5"])
        lost = chance.randrange(2 * len(table[0]))
        data = rows(" | ".join(";".join(row[:lost] + row[lost + 1 :]) for row in table))
        answers, suggested = {}, False
        for _ in range(9):
            try:
                read(data, answers)
                followed += suggested
                break
            except NeedsMapping as need:
                assert need.key not in answers, data.decode()
                answers[need.key], suggested = json.dumps(need.suggested), True
            except Question as question:
                answers[question.key] = next(iter(question.options))
            except Unreadable:
                assert not suggested, data.decode()
                break
    assert followed > 50


@pytest.mark.parametrize(
    ("header", "row"), [("Sample;Compound;Area", "S{};Cl;5\n"), ("Sample;Cl area", "S;{}\n")]
)
def test_too_many_injections_are_refused_before_the_text_is_split(monkeypatch, header, row):
    monkeypatch.delattr(registry, "split")
    with pytest.raises(Unreadable, match="2000 injections"):
        read((header + "\n" + "".join(map(row.format, range(21_000)))).encode())
