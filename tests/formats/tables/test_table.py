import json
from datetime import time
from decimal import Decimal

import pytest

from lims.formats import COLUMN_ROLES, NeedsMapping, Question, Unreadable, read
from tests.formats.samples import LONG, areas, xlsx
from tests.reference import ROOT


def table(text, **answers):
    return read(text.encode(), answers)


def test_long_table_gives_one_injection_for_its_rows():
    standard, juice = table(LONG).injections
    assert (standard.name, standard.kind) == ("Раствор 1", "calibration")
    assert standard.known == {"Хлорид": Decimal("0.5"), "Сульфат": 1}
    assert areas(standard) == [("Хлорид", "0.7028"), ("Сульфат", "1.1646")]
    assert (juice.replicate, juice.aliquot, juice.total) == (1, 1, 50)
    assert (areas(juice), juice.unreported) == ([("Хлорид", "1234.5")], ())
    assert juice.area_unit == "мкСм·мин"


def test_the_two_examples_hold_the_same_sequence():
    long, wide = (
        [
            (i.name, i.kind, i.replicate, i.total, i.known, i.area_unit, areas(i))
            for i in read((ROOT / f"examples/sequence-{form}.csv").read_bytes()).injections
        ]
        for form in ("long", "wide")
    )
    assert long == wide
    assert [row[1] for row in long] == ["calibration"] * 4 + ["sample"] * 4


@pytest.mark.parametrize(
    "header",
    [
        "Sample;Area Chloride;Area (Na)",
        "SAMPLE;Chloride_area;Na area [mV*s]",
        "Пpoбa;Chloride, площадь;Площадь пика Na",
        "Sample;Chloride;Na\n;mV*s;mV*s",
        "Sample;Chloride;Na\n;Area;Area",
        "Sample;Chloride;Na\n-;mV*s;mV*s",
        "Sample;Area, mV*s;\n;Chloride;Na",
        "Sample name;Area;Area\nSample name;Chloride;Na",
        "Sample;Chloride area;Na area\n;mV*s;mV*s",
    ],
)
def test_wide_headings(header):
    [injection] = table(f"{header}\nA;1,5;2,5\n").injections
    assert areas(injection) == [("Chloride", "1.5"), ("Na", "2.5")]


def test_compound_spans_the_columns_below_it():
    text = "Проба;Хлорид;;Нитрат;\n;Время, с;Площадь;Время, с;Площадь\nA;90;1,5;150;2,5\n"
    peaks = table(text).injections[0].peaks
    assert [(p.name, p.time, p.area) for p in peaks] == [("Хлорид", 1.5, 1.5), ("Нитрат", 2.5, 2.5)]


def test_area_percent_is_not_the_area():
    reading = table("Sample;Compound;Area, %;Area\nA;Cl;100;7\n")
    assert areas(reading.injections[0]) == [("Cl", "7")]
    assert "Area, %" in str(reading.skipped[0])


def test_empty_cell_is_unmeasured_and_a_dash_is_not_found():
    [injection] = table("Areas\nSample;Cl;NO3;SO4\nA;5;;-\n").injections
    assert (areas(injection), injection.unreported) == ([("Cl", "5")], ("NO3",))


@pytest.mark.parametrize(
    "rows",
    [
        "A;Cl;1 A;Br;2 A;Cl;3 A;Br;4",
        "A;Cl;1 A;Cl;3 A;Br;2 A;Br;4",
        "A;Cl;1 ;Br;2 A;Cl;3 ;Br;4",
    ],
)
def test_repeated_injections_in_any_order(rows):
    reading = table("Sample;Compound;Area\n" + rows.replace(" ", "\n"))
    assert [areas(i) for i in reading.injections] == [
        [("Cl", "1"), ("Br", "2")],
        [("Cl", "3"), ("Br", "4")],
    ]


def test_repeats_that_cannot_be_paired_are_refused():
    with pytest.raises(Unreadable, match="injection number"):
        table("Sample;Compound;Area\nA;Cl;1\nA;Cl;2\nB;Cl;5\nA;Br;3\n")


def test_row_numbers_do_not_split_an_injection():
    assert len(table("№;Проба;Компонент;Площадь\n1;A;Cl;1\n2;A;Br;2\n").injections) == 1


def test_what_is_written_once_holds_for_the_injections_rows():
    text = "Sample;Kind;Dilution;Compound;Area\nA;spike;1:5;Cl;1\n;;;Br;2\nB;;;Cl;3\nB;;;Br;4\n"
    first, second = table(text).injections
    assert (first.kind, first.total, len(first.peaks)) == ("spike", 5, 2)
    assert (second.kind, second.total, len(second.peaks)) == (None, None, 2)


@pytest.mark.parametrize("text", ["1:50", "1/50", "50", "×50", "1+49", "в 50 раз", "01:50:00"])
def test_dilutions(text):
    [injection] = table(f"Sample;Dilution;Cl area\nA;{text};7\n").injections
    assert (injection.aliquot, injection.total) == (1, 50)


@pytest.mark.parametrize("text", ["0,02", "50:1", "02:40:00", "1:0", "some"])
def test_doubtful_dilutions_are_refused(text):
    with pytest.raises(Unreadable, match="Line 2, column 2"):
        table(f"Sample;Dilution;Cl area\nA;{text};7\n")


def test_dilution_that_excel_turned_into_a_time():
    data = xlsx(Run=[["Sample", "Dilution", "Cl area"], ["A", time(1, 50), 1.234]])
    [injection] = read(data).injections
    assert (injection.total, areas(injection)) == (50, [("Cl", "1.234")])


def test_units_of_the_preparation_are_converted():
    text = "Sample;Aliquot, µl;Total, ml;Density, kg/m3;Inj vol, ml;Cl area\nA;500;50;1045;0,02;7\n"
    [i] = table(text).injections
    assert (i.total / i.aliquot, i.density, i.volume) == (100, Decimal("1.045"), 20)


def test_weighed_dilution():
    [i] = table("Проба;Навеска, г;Общая масса, г;Cl, площадь\nA;2,01;50,3;7\n").injections
    assert (i.aliquot, i.total, i.by) == (Decimal("2.01"), Decimal("50.3"), "mass")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Sample;Cl area\nA;7\nB;1O\n", "Line 3, column 2: “1O” is not a number"),
        ("Sample;Cl area\nA;7\nB;-1\n", "negative"),
        ("Sample;Cl area\nA;7\n;8\n", "no name"),
        ("Sample,Cl area\nA,7,5\n", "more cells"),
        ("Sample;Cl area;Br area\nA;7;8\nB;7", "cut short"),
        ('Sample;Cl area;Br area\n"A;7;8\nB;7;8\n', "quotation mark"),
        ("Sample;Cl, mV*s;Br, mV*min\nA;7;8\n", "different units"),
        ("Sample;Dilution;Cl area\nA;н/д;7\n", "dilution is not known"),
        (
            "Sample;Dilution;Cl area\nA;#ССЫЛКА!;7\n",
            "column 2, “#ССЫЛКА!”: the cell holds an error",
        ),
        ("Sample;Cl area\nA;7\nB;#DIV/0!\n", "holds an error"),
        ("Sample;Cl area;Cl known\nA;7;#N/A\n", "holds an error"),
        ("Dilution: 10\nSample;Dilution;Cl area\nA;5;7\n", "another dilution"),
        ("Sample;Навеска, г;Объём колбы, мл;Cl area\nA;10;50;7\n", "unit|both"),
    ],
)
def test_refusal_names_the_cause(text, cause):
    with pytest.raises(Unreadable, match=cause):
        table(text)


def test_titles_and_totals_are_no_loss_but_a_remark_is():
    reading = table("Журнал за март\n\nSample;Cl area\nA;7\n\nИтого;7\nвиала треснула\n")
    assert len(reading.injections) == 1
    assert [str(message)[:6] for message in reading.skipped] == ["Line 7"]


def test_report_of_one_sample_takes_its_name_from_above():
    reading = table("Injection Name:;J-7\nNo.;Peak Name;Area\n;;mAU*min\n1;Citric;5,5\n")
    assert [(i.name, i.area_unit) for i in reading.injections] == [("J-7", "mAU*min")]


def test_unknown_kind_is_asked():
    text = b"Sample;Kind;Cl area\nA;LCS;7\n"
    with pytest.raises(Question) as asked:
        read(text)
    assert read(text, {asked.value.key: "control"}).injections[0].kind == "control"


@pytest.mark.parametrize(("cell", "known"), [("", {"Cl": 5}), ("3", {})])
def test_concentration_is_assigned_only_if_samples_lack_it(cell, known):
    text = f"Sample;Kind;Compound;Conc.;Area\nS;standard;Cl;5;7\nA;sample;Cl;{cell};4\n"
    assert table(text).injections[0].known == known


def test_several_sheets_are_asked_about():
    header = ["Sample", "Cl area"]
    data = xlsx(May=[header, ["A", 1]], June=[header, ["B", 2]], Notes=[["Nothing here"]])
    with pytest.raises(Question) as asked:
        read(data)
    assert list(asked.value.options) == ["May", "June", "*"]
    assert [i.name for i in read(data, {"sheet": "*"}).injections] == ["A", "B"]
    reading = read(data, {"sheet": "June"})
    assert (reading.injections[0].name, len(reading.skipped)) == ("B", 2)


@pytest.mark.parametrize(
    "header", ["Name;Price;Quantity", "Sample;Cl, mg/l;Br, mg/l", "Probe;Stoff;Fläche"]
)
def test_columns_that_may_not_be_areas_need_a_mapping(header):
    with pytest.raises(NeedsMapping):
        table(f"{header}\nA;1;2\n")


@pytest.mark.parametrize(
    ("roles", "peaks"),
    [
        (["name", "area_of", "area_of"], [("Foo", "1"), ("Bar", "2")]),
        (["name", "time", "area"], [(None, "2")]),
    ],
)
def test_mapping_serves_any_spelling_of_the_same_headings(roles, peaks):
    with pytest.raises(NeedsMapping) as asked:
        table("Probe;Foo;Bar\nA;1;2\n")
    need = asked.value
    assert (need.headers, need.rows) == (("Probe", "Foo", "Bar"), (("A", "1", "2"),))
    assert set(need.suggested) <= set(COLUMN_ROLES)
    answers = {f"columns:{need.signature}": json.dumps(roles)}
    assert areas(read(b"PROBE,Foo,Bar\nB,1,2\n", answers).injections[0]) == peaks


@pytest.mark.parametrize("answer", ["", "[1, [], 3]", '["name"]', '["name", "area", "area"]'])
def test_unusable_mapping_is_asked_again(answer):
    with pytest.raises(NeedsMapping) as asked:
        table("Probe;Foo;Bar\nA;1;2\n")
    with pytest.raises(NeedsMapping):
        read(b"Probe;Foo;Bar\nA;1;2\n", {asked.value.key: answer})
