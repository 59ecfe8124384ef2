"""Sheets as chemists keep them. The expected values are the files' own cells."""

import io
import json
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from lims.formats import NeedsMapping, Question, Unreadable, read, read_many
from tests.formats.samples import LONG, zipped

SHEETS = Path(__file__).parent / "sheets"
STANDARDS = [
    "Раствор 1: Хлорид 0.7 = 0.5",
    "Раствор 2: Хлорид 3.5 = 2.5",
    "Раствор 3: Хлорид 17.5 = 12.5",
    "Раствор 4: Хлорид 56 = 40",
]
JUICE = ["Морс-7 #1 ×10: Хлорид 14", "Морс-7 #2 ×10: Хлорид 14.2"]
SECOND = ["Морс-8 #1 ×10: Хлорид 21", "Морс-8 #2 ×10: Хлорид 21.3"]
OILS = ["Масло-1: Лимонен 900, Линалоол 100", "Масло-2: Лимонен 300, Линалоол 700"]


def told(reading):
    """Each injection in a line: its name, parallel and dilution, its areas and assigned values."""
    lines = []
    for i in reading.injections:
        head = i.name + (f" #{i.replicate}" if i.replicate else "")
        head += f" ×{float(i.total / i.aliquot):g}" if i.total else ""
        peaks = [
            f"{p.name} {float(p.area):g}"
            + (f" = {float(i.known[p.name]):g}" if p.name in i.known else "")
            for p in i.peaks
        ]
        lines.append(f"{head}: {', '.join(peaks)}".strip())
    return lines


def sheet(name, **answers):
    return read((SHEETS / name).read_bytes(), answers)


def rows(text):
    return text.replace(" | ", "\n").encode() + b"\n"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("clean.csv", STANDARDS + JUICE),
        ("dilution-heading.csv", STANDARDS + JUICE),
        ("average-row.csv", STANDARDS + JUICE),
        ("two-sheets.xlsx", STANDARDS + JUICE),
        (
            "two-tables-one-sheet.xlsx",
            ["Морс-7 ×10: Хлорид 14", "Морс-7 ×10: Хлорид 14.2", *STANDARDS],
        ),
        ("side-by-side.csv", JUICE + SECOND),
        ("merged-area-over-1-2.xlsx", JUICE + SECOND),
        ("side-by-side-same.csv", [JUICE[0], "Морс-7 #2 ×10: Хлорид 19.2", *SECOND]),
        (
            "merged-parallels.xlsx",
            [f"{a}, Нитрат {b}" for a, b in zip(JUICE + SECOND, (3.1, 3.2, 4.1, 4.2), strict=True)],
        ),
        ("numbered-columns.xlsx", [f"{JUICE[0]}, Нитрат 3.1", f"{JUICE[1]}, Нитрат 3.2"]),
        ("sample-blocks.csv", OILS),
        ("samples-in-columns.csv", OILS),
        (
            "blocks-by-title.csv",
            ["Раствор 1: Хлорид 0.7 = 0.5, Нитрат 0.4 = 1", "Морс-7: Хлорид 14, Нитрат 3.1"],
        ),
        ("space-aligned.txt", [": Chloride 140.5, Nitrate 31.2"]),
    ],
)
def test_ordinary_sheet_is_read_with_no_question_and_no_loss(name, expected):
    reading = sheet(name)
    assert (told(reading), reading.skipped) == (expected, ())


def test_unlabelled_total_is_no_peak():
    [oil] = sheet("unlabelled-total.csv").injections
    assert [peak.area for peak in oil.peaks] == [10, 350, 10, 30, 400, 200]


def test_unit_of_assigned_values_is_passed_on():
    assert sheet("assigned-unit.csv").injections[0].known_units == {"Хлорид": "г/дм³"}


def test_not_found_and_not_measured_are_told_apart():
    for name, unreported in (("less-than.csv", ()), ("not-measured.csv", ("Хлорид",))):
        reading = sheet(name)
        assert [(i.peaks, i.unreported) for i in reading.injections[4:]] == [((), unreported)] * 2
        assert "Line 6, column 5" in str(reading.skipped[0])


def test_an_instruments_concentration_is_not_an_assigned_value():
    first, _ = sheet("amount-and-concentration.csv").injections
    assert (first.known, first.peaks[0].amount) == ({}, 100)


def test_bare_compounds_are_asked_about_under_a_key_that_is_remembered():
    files = [("a.csv", (SHEETS / "amounts-as-areas.csv").read_bytes())]
    with pytest.raises(Question) as asked:
        read_many(files)
    key = asked.value.key
    assert key.startswith("columns:")
    assert "a.csv" not in key
    assert (
        told(sheet("amounts-as-areas.csv", **{key: "area"}))[0]
        == "Морс-7 #1: Хлорид 100.2, Нитрат 31"
    )
    first = sheet("amounts-as-areas.csv", **{key: "amount"}).injections[0]
    assert (first.peaks, [float(each.amount) for each in first.amounts]) == ((), [100.2, 31])


def test_ladder_with_times_alone():
    [ladder] = sheet("alkanes-times.csv").injections
    assert ladder.kind == "alkanes"
    assert [(p.name, float(p.time)) for p in ladder.peaks] == [
        ("C10", 5.1),
        ("C11", 7.2),
        ("C12", 9.4),
    ]


@pytest.mark.parametrize(
    "name",
    ["error-dilution.xlsx", "formula-no-value.xlsx", "error-dilution.xls", "error-dilution.ods"],
)
def test_error_cell_is_refused_by_its_address(name):
    with pytest.raises(Unreadable, match=r"cell D6.*an error or a formula"):
        sheet(name)


@pytest.mark.parametrize(("stored", "total"), [(10, 10), (0, None)])
def test_formula_counts_by_its_stored_value_unless_it_was_never_calculated(stored, total):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["Sample", "Cl area"])
        page.write(1, 0, "A")
        page.write_formula(1, 1, "=50/5", value=stored)
    if total:
        assert told(read(stream.getvalue())) == ["A: Cl 10"]
    else:
        with pytest.raises(Unreadable, match=r"cell B2"):
            read(stream.getvalue())


def test_one_area_merged_over_two_parallels_is_not_doubled():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["Sample", "Replicate", "Cl area"], ["A", 1, 14], ["A", 2]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(stream)
    with pytest.raises(Unreadable, match=r"cell C3.*merged"):
        read(stream.getvalue())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Этанол | Градуировка | C, г/дм3;S1;S2;Sср | 0,5;0,7;0,8;0,75 | R²;0,9999 | "
            "Пробы | Проба;S | М;14",
            ["№ 1 #1: Этанол 0.7 = 0.5", "№ 1 #2: Этанол 0.8 = 0.5", "М: Этанол 14"],
        ),
        (
            "Хлорид | Раствор;Концентрация;Площадь;;Проба;Кратность;Площадь | 1;0,5;0,7;;М;10;14",
            ["1: Хлорид 0.7 = 0.5", "М ×10: Хлорид 14"],
        ),
        (
            ";Масло-1;;Масло-2; | Компонент;Время;Площадь;Время;Площадь | "
            "Лимонен;8,1;900;8,1;300 | Линалоол;11,2;100;11,2;700 | Итого;;1000;;1000",
            OILS,
        ),
        (
            "Компонент;Время;Площадь | Масло-1 | Лимонен;8,1;900 | Камфора | Линалоол;11,2;100 | "
            "Масло-2 | Лимонен;8,1;300 | Линалоол;11,2;700",
            OILS,
        ),
        (
            "Масло-1 | Таблица пиков | Компонент;Площадь | Лимонен;900 | Линалоол;100 | "
            "Масло-2 | Таблица пиков | Компонент;Площадь | Лимонен;300 | Линалоол;700",
            OILS,
        ),
        (
            "Компонент;Площадь | Лимонен;9 |  | Компонент;Площадь | Лимонен;3",
            ["#1: Лимонен 9", "#2: Лимонен 3"],
        ),
        ("Проба;Компонент;Площадь | А;; | ;Cl;1 | Б;; | ;Cl;2", ["А: Cl 1", "Б: Cl 2"]),
        (
            "Компонент;Проба;Площадь | Cl;А;1 | ;Б;2 | Br;А;3 | ;Б;4",
            ["А: Cl 1, Br 3", "Б: Cl 2, Br 4"],
        ),
        (
            "Проба;Cl area | А;14 | А;14,2 | ;14,1 | Б;6 | Б;8 | Б (ср.);7",
            ["А: Cl 14", "А: Cl 14.2", "Б: Cl 6", "Б: Cl 8"],
        ),
        ("Проба;Разбавление;Cl area | А;10;1 | Б;-//-;2", ["А ×10: Cl 1", "Б ×10: Cl 2"]),
        (
            "Проба;Cl;;Br; | ;Разбавление;Площадь;Разбавление;Площадь | А;50;1;10;2",
            ["А ×50: Cl 1", "А ×10: Br 2"],
        ),
        (
            "Проба;А | Разбавление;10 | Компонент;Площадь | Cl;9 | "
            "Проба;Б | Компонент;Площадь | Cl;3",
            ["А ×10: Cl 9", "Б: Cl 3"],
        ),
        (
            "Иванова, Петрова | Смена 1, 2 | Утро, вечер | Да, нет | Проба;Cl area | А;1,5",
            ["А: Cl 1.5"],
        ),
        ("Проба;Cl area; | ;1-е;2-е | А;1;2", ["А #1: Cl 1", "А #2: Cl 2"]),
        ("Площади | Проба;Компонент;1;2 | А;Cl;5;6", ["А #1: Cl 5", "А #2: Cl 6"]),
        (
            "Сырьё;Мята | Компонент;Площадь | Cl;9 | Сырьё;Роза | Компонент;Площадь | Cl;3",
            ["Мята: Cl 9", "Роза: Cl 3"],
        ),
        ("Шифр;Наименование пробы;Cl area | 101;Сок;1 | 102;Сок;2", ["101: Cl 1", "102: Cl 2"]),
        ("Проба;Cl area | А;1 |  | Проба;Br area;Cl area | А;2;1", ["А: Cl 1, Br 2"]),
        (
            "Площади пиков | Проба;Хлорид | Раствор 1;0,7 | М;14 |  | "
            "Концентрации, мг/дм3 | Раствор;Хлорид | Раствор 1;0,5",
            ["Раствор 1: Хлорид 0.7 = 0.5", "М: Хлорид 14"],
        ),
    ],
)
def test_other_layouts(text, expected):
    assert told(read(rows(text))) == expected


@pytest.mark.parametrize(
    ("text", "answer", "expected"),
    [
        ("Проба;Cl area | А (1:10);1", "yes", ["А ×10: Cl 1"]),
        ("Проба;Cl area | А;1 |  | Все пробы разбавлены в 10 раз", "dilution", ["А ×10: Cl 1"]),
        ("Кр;10 | Проба;Cl area | А;1", "dilution", ["А ×10: Cl 1"]),
        ("Кр;10 | Проба;Cl area | А;1", "ignore", ["А: Cl 1"]),
        ("Проба;Разбавление;Cl area | А;10;1 | А;;2", "same", ["А ×10: Cl 1", "А ×10: Cl 2"]),
        ("Проба;Cl area | А;1 |  | Проба;Br area;Cl area | А;2;3", "second", ["А: Cl 3, Br 2"]),
        (
            "Проба;Cl area | А;1 |  | Проба;Br area;Cl area | А;2;3",
            "both",
            ["А: Cl 1", "А: Br 2, Cl 3"],
        ),
        (
            "Проба;Разбавление;Cl area | А;10;1 |  | Проба;Br area | А;2",
            "none",
            ["А ×10: Cl 1", "А: Br 2"],
        ),
    ],
)
def test_what_may_change_a_result_is_asked(text, answer, expected):
    with pytest.raises(Question) as asked:
        read(rows(text))
    assert told(read(rows(text), {asked.value.key: answer})) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Проба;Cl area;К | А;1;10", ["А ×10: Cl 1"]),
        ("Проба;Cl area;Примечание | А;1;разб. 1:10", ["А ×10: Cl 1"]),
        ("Проба;Cl area;Foo | А;1;3", ["А: Cl 1"]),
        ("Проба;Разбавление 1;Разбавление 2;Cl area | А;10;5;1", ["А ×50: Cl 1"]),
        ("Наименование;Лаванда;Мята | Лимонен;9;3", ["Лаванда: Лимонен 9", "Мята: Лимонен 3"]),
        ("Проба;Компонент;Площадь;Площадь | А;Cl;1;2", ["А #1: Cl 1", "А #2: Cl 2"]),
        (
            "Партия;Хлорид;Нитрат | А;1;2 | Б;3;4",
            ["А: Хлорид 1, Нитрат 2", "Б: Хлорид 3, Нитрат 4"],
        ),
        ("Probe;Stoff;Fläche | A;Chloride;2", ["A: Chloride 2"]),
        ("Ident;Info;Cl area | Anions;M-7;1 | Anions;M-8;2", ["M-7: Cl 1", "M-8: Cl 2"]),
    ],
)
def test_unknown_column_is_asked_about_with_a_suggestion_that_works(text, expected):
    with pytest.raises(NeedsMapping) as asked:
        read(rows(text))
    assert told(read(rows(text), {asked.value.key: json.dumps(asked.value.suggested)})) == expected


def test_mapping_can_name_compounds_and_parallels():
    data = rows("Проба;a;b | А;1;2")
    with pytest.raises((NeedsMapping, Question)) as asked:
        read(data)
    roles = ["name", *({"role": "area_of", "of": "Cl", "parallel": n} for n in (2, 1))]
    key = asked.value.key.removesuffix(":values")
    assert told(read(data, {key: json.dumps(roles)})) == ["А #2: Cl 1", "А #1: Cl 2"]


def test_table_of_areas_in_a_zip_is_asked_about_not_passed_over():
    data = zipped({"a.csv": LONG, "b.csv": "Проба;Cl area;К\nА;1;10\n"})
    with pytest.raises(NeedsMapping, match=r"b\.csv"):
        read_many([("a.zip", data)])


def test_injection_that_no_run_can_hold_is_refused():
    with pytest.raises(Unreadable, match="1000 peaks"):
        read(b"Sample;RT;Area\n" + "".join(f"A;{n};7\n" for n in range(1, 1002)).encode())
