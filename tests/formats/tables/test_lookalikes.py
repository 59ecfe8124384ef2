"""Cells that look like measurements, names or titles and are something else."""

from datetime import date

import pytest

from lims.formats import NeedsMapping, Unreadable, read
from tests.formats.samples import xlsx
from tests.formats.tables.test_remarks import answered


def seen(reading):
    """Each injection's name, dilution and areas."""
    return [
        (i.name, i.total / i.aliquot if i.total else 1, *(p.area for p in i.peaks if p.area))
        for i in reading.injections
    ]


def of(text):
    return seen(read(text.encode()))


@pytest.mark.parametrize("cell", ["140 142", "99 101", "140 142 139"])
def test_close_numbers_in_one_cell_are_asked_about(cell):
    data = f"Проба;Ксилит, площадь\nА;1500\nБ;{cell}\n".encode()
    assert seen(answered(data, "thousands"))[1] == ("Б", 1, int(cell.replace(" ", "")))
    with pytest.raises(Unreadable, match=r"Line 3, column 2: .* cell of its own"):
        answered(data, "parallels")


@pytest.mark.parametrize("other", ["1 500", "98 400", "140 042"])
def test_a_column_that_groups_thousands_raises_no_question(other):
    assert of(f"Проба;Ксилит, площадь\nА;140 142\nБ;{other}\n")[0] == ("А", 1, 140142)


@pytest.mark.parametrize("name", [date(2026, 3, 12), "12.мар", "Mar-26", "12.03.2026"])
def test_a_code_that_became_a_date_is_asked_about(name):
    data = xlsx(Лист1=[["Шифр", "Этанол, площадь"], [name, 14], ["45-26", 21]])
    assert seen(answered(data, "yes"))[0] == (str(name), 1, 14)
    with pytest.raises(Unreadable, match=r"A2.*type the code again"):
        answered(data, "no")


@pytest.mark.parametrize("numbers", ["(1);(2);(3);(4)", "А;1;2;3", "5;6;7;8", "1.;2.;3.;4."])
def test_column_numbers_in_any_style_are_no_sample(numbers):
    text = f"№;Проба;Разбавление;Этанол, площадь\n{numbers}\n1;А;10;14\n2;Б;5;21\n"
    assert of(text) == [("А", 10, 14), ("Б", 5, 21)]


def test_a_sample_with_consecutive_areas_is_kept():
    text = "Sample,F area,Cl area,Br area\nA,1,2,3\nB,n.d.,7,9\n"
    assert seen(answered(text.encode(), "data")) == [("A", 1, 1, 2, 3), ("B", 1, 7, 9)]


@pytest.mark.parametrize(
    "text",
    [
        "Проба;Лимонен, площадь;Линалоол, площадь;Общая площадь\nA;900;100;1000\n",
        "Sample,Compound,Area\nA,Limonene,900\nA,Linalool,100\nA,All peaks,1000\n",
        "Sample,Limonene area,Linalool area\nA,900,100\nn,1,1\nMedian,900,100\n",
    ],
)
def test_sums_and_counts_are_no_data(text):
    assert of(text) == [("A", 1, 900, 100)]


def test_a_sum_under_an_unknown_word_is_asked_about():
    data = b"Sample,Compound,RT,Area\nA,Limonene,8.1,900\nA,Linalool,11.2,100\nA,Identified,,1000\n"
    assert seen(answered(data, "ignore")) == [("A", 1, 900, 100)]
    assert seen(answered(data, "data")) == [("A", 1, 900, 100, 1000)]


@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize(
    "block",
    [
        "Peak,RT,Area\nLimonene,8.1,{2}\nSample: {0}\nDilution: {1}\n",
        "Sample: {0}\nPeak,RT,Area\nLimonene,8.1,{2}\nDilution: {1}\n",
        "Dilution: {1}\nPeak,RT,Area\nLimonene,8.1,{2}\nSample: {0}\n",
    ],
)
def test_labels_under_the_blocks_stay_with_their_own(block, gap):
    samples = [("A", 10, 900), ("B", 5, 300), ("C", 2, 70)]
    assert of(gap.join(block.format(*sample) for sample in samples)) == samples


def test_a_sample_with_no_table_does_not_take_the_peaks_above_it():
    reading = read("Проба: А\nКомпонент;Площадь\nЛимонен;900\n\nПроба: Б\n".encode())
    assert seen(reading) == [("А", 1, 900)]
    assert "Проба Б" in str(reading.skipped[0])


def test_a_concentration_of_no_compound_is_taken_or_asked_about():
    text = "Sample,Type,{} conc (mg/L),Chloride area\nS1,Cal,5,7\nA,Unknown,,21\n"
    assert read(text.format("Nominal").encode()).injections[0].known == {"Chloride": 5}
    with pytest.raises(NeedsMapping, match="Working conc"):
        read(text.format("Working").encode())


def test_a_result_corrected_for_dilution_is_not_suggested_as_the_dilution():
    with pytest.raises(NeedsMapping) as asked:
        read("Проба;Компонент;Площадь;С учётом разбавления\nА;Сорбит;14;140\n".encode())
    assert asked.value.suggested[-1] == "ignore"


def test_a_compounds_number_is_no_part_of_its_name():
    block = "ID#{} Compound Name: {}\nSample Name\tArea\nA\t900\nB\t300\n\n"
    data = (block.format(1, "Malic") + block.format(2, "Citric")).encode()
    assert read(data).compounds == ("Malic", "Citric")


@pytest.mark.parametrize(
    ("cell", "measured"), [("BDL", True), ("нет пика", True), ("not run", False)]
)
def test_words_for_no_area(cell, measured):
    reading = read(f"Lab No,Anion,Area\nA,Nitrate,{cell}\nA,Sulfate,3\n".encode())
    assert seen(reading) == [("A", 1, 3)]
    assert reading.injections[0].unreported == (() if measured else ("Nitrate",))


@pytest.mark.parametrize(
    ("top", "compound"),
    [
        ("Проба;Площадь пика этанола", "этанол"),
        ("Проба;S хлорид-ионов", "хлорид-ион"),
        ("Проба;Площадь яблочной кислоты", "яблочная кислота"),
        ("Определение сорбита\nПроба;Площадь", "сорбит"),
        ("Градуировка по этанолу\nРаствор;Площадь", "этанол"),
        ("Проба;Камфора, площадь", "Камфора"),
    ],
)
def test_a_declined_compound_gets_the_name_that_methods_know(top, compound):
    assert read(f"{top}\nА;14\nБ;21\n".encode()).compounds == (compound,)
