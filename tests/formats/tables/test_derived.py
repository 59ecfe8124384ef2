"""Rows and columns that follow from the others, known by their numbers and not by a word."""

import json

import pytest

from lims.formats import NeedsMapping, Question, Unreadable, read
from tests.formats.tables.test_lookalikes import of, seen
from tests.formats.tables.test_remarks import answered


def asked(text, answer):
    """What is read with one answer to every question, and how many questions there were."""
    answers = {}
    while True:
        try:
            return seen(read(text.encode(), answers)), len(answers)
        except Question as question:
            assert answer in question.options
            answers[question.key] = answer


# The mean, the sum, the range, the standard deviation, both in per cent, and the count.
@pytest.mark.parametrize("figure", ["306", "918", "10", "5.00", "3.27", "1.63", "3"])
def test_a_statistic_under_any_name_is_asked_about(figure):
    text = f"Sample,Caffeine area\nTea,301\nTea,306\nTea,311\nMean,306\nQ,{figure}\n"
    tea = [("Tea", 1, 301), ("Tea", 1, 306), ("Tea", 1, 311)]
    assert asked(text, "ignore") == (tea, 1)
    assert asked(text, "data")[0][-1][0] == "Q"


def test_a_label_is_asked_about_once():
    text = "Проба;Этанол, площадь\nА;300\nА;304\nПринято;302\nБ;120\nБ;122\nПринято;121\n"
    assert asked(text, "ignore") == (
        [("А", 1, 300), ("А", 1, 304), ("Б", 1, 120), ("Б", 1, 122)],
        1,
    )


def test_a_digit_that_agrees_by_chance_raises_no_question():
    assert of("Sample,Caffeine area\nTea,300\nTea,304\nCola,4\n")[-1] == ("Cola", 1, 4)


@pytest.mark.parametrize(
    "text",
    [
        "Проба;Компонент;Время;Площадь\nА;Пинен;5;40\nА;Лимонен;8;65\nА;Мирцен;9;7\n"
        "А;Монотерпены;;112\n",
        "Проба;Компонент;Площадь\nА;Пинен;40\nА;Лимонен;65\nА;Мирцен;7\nА;Вместе;112\n",
    ],
)
def test_a_group_of_compounds_is_asked_about(text):
    assert asked(text, "ignore") == ([("А", 1, 40, 65, 7)], 1)


@pytest.mark.parametrize(("first", "second"), [(1200, 600), (600, 300)])
def test_a_column_of_sums_or_means_is_asked_about(first, second):
    data = f"Sample,Cl area,Br area,Joint area\nA,900,300,{first}\nB,500,100,{second}\n".encode()
    with pytest.raises(NeedsMapping) as error:
        read(data)
    reading = read(data, {error.value.key: json.dumps(error.value.suggested)})
    assert seen(reading) == [("A", 1, 900, 300), ("B", 1, 500, 100)]


@pytest.mark.parametrize("numbers", ["А;1;2;3", "2;4;7;8"])
def test_column_numbers_that_could_be_a_sample_are_asked_about(numbers):
    text = f"Шифр;Разбавление;Cl, площадь;Br, площадь\n{numbers}\n101;10;120;50\n"
    assert asked(text, "ignore") == ([("101", 10, 120, 50)], 1)


def test_a_second_peak_under_one_name_is_no_second_injection():
    data = b"Sample,Analyte,RT,Area\nJ,Citric,5.00,2000\nJ,Citric,5.31,150\n"
    assert seen(answered(data, "yes")) == [("J", 1, 2000), ("J", 1, 150)]
    with pytest.raises(Unreadable, match="Line 3: leave the compound's name on one peak"):
        answered(data, "no")


@pytest.mark.parametrize("remark", ["двадцатикратно", "1 к 5", "1 in 5", "tenfold"])
def test_a_dilution_in_words_is_asked_about(remark):
    with pytest.raises(NeedsMapping, match="Примечание"):
        of(f"Проба;Компонент;Площадь;Примечание\nА;Сульфат;12;{remark}\n")


def test_lettered_parallels():
    text = (
        "Sample;Analyte;Area;;Dilution\n;;A;B;\nTea;Caffeine;300;304;20\nCola;Caffeine;7;8;neat\n"
    )
    assert of(text) == [("Tea", 20, 300), ("Tea", 20, 304), ("Cola", 1, 7), ("Cola", 1, 8)]


def test_samples_beside_a_calibration():
    text = (
        "Calibration;;;;Samples;;\nAnalyte;Conc;Area;;Sample;Analyte;Area\n"
        "Caffeine;1;100;;Tea;Caffeine;300\nCaffeine;5;510;;;;\n"
    )
    assert of(text) == [("№ 1", 1, 100), ("№ 2", 1, 510), ("Tea", 1, 300)]


def test_labsolutions_blocks_are_joined_by_file_in_any_order():
    head = "\tData Filename\tSample Name\tRet. Time\tArea\n"
    text = (
        f"ID#\t1\nName\tMalic\n{head}1\ta.lcd\tJ\t3.1\t1000\n2\tb.lcd\tJ\t3.1\t1020\n\n"
        f"ID#\t2\nName\tCitric\n{head}1\tb.lcd\tJ\t5.1\t420\n2\ta.lcd\tJ\t5.1\t400\n"
    )
    assert of(text) == [("J", 1, 1000, 400), ("J", 1, 1020, 420)]


def test_a_title_of_two_headings_does_not_head_aligned_text():
    text = "Peak areas\nCompound,Oil-1,Oil-2\nMenthol,900,500\nMenthone,300,100\n"
    assert of(text) == [("Oil-1", 1, 900, 300), ("Oil-2", 1, 500, 100)]


def test_a_sample_with_parallels_is_no_mean_of_the_one_before():
    text = "Sample,Caffeine area\nTea,300\nTea,304\nCola,302\nCola,305\n"
    assert [name for name, *_ in of(text)] == ["Tea", "Tea", "Cola", "Cola"]
