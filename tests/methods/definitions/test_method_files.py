import re
from decimal import Decimal

import pydantic
import pytest

from methods.common.text import ENGLISH
from methods.definitions import models
from methods.definitions.catalog import BUILT_IN, OILS, built_in, parse_definition, source
from methods.standalone import answer
from tests.methods.build import ACIDS, ETHANOL, document, injection, problems
from tests.reference import ROOT, real_data

CAFFEINE = (ROOT / "examples/caffeine.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("method_id", BUILT_IN)
def test_built_in_file_is_a_valid_lab_file_even_from_notepad(method_id):
    text = "\ufeff" + source(method_id).replace("\n", "\r\n")
    assert parse_definition(text) == built_in(method_id)


def test_only_built_in_methods_have_a_source():
    assert source("../../pyproject") is None
    assert built_in(OILS) is None
    assert list(problems(parse_definition, source(OILS))) == ["id"]


def changed(text, old, new):
    assert old in text
    return problems(parse_definition, text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "field", "cause"),
    [
        ("minimum = 0.999", "minimum = 0,999", "", "line 20, column 12. Write numbers with"),
        ("levels = 4", "levels = 4\nlevels = 5", "", "given twice"),
        ('id = "caffeine"', 'id = "caffeine', "", "line 4"),
        ("version = 1", "version = " + "9" * 5000, "", "too long"),
        ("# An", "#" * 100_000, "", "longer than"),
        ("intercept", "intersept", "calibration.intersept", "Unknown key"),
        ('en = "Caffeine" }', 'en = "Caffeine", de = "K" }', "analytes[0].name.de", "Unknown key"),
        (', en = "Caffeine" }', " }", "analytes[0].name.en", "required"),
        ('en = "Caffeine" }', 'en = "Caf\\u0000" }', "analytes[0].name.en", "control"),
        ('en = "mg/kg"', 'en = ""', "units.mass.en", "empty"),
        ('id = "caffeine"', 'id = "Кофеин"', "id", "Latin"),
        ("minimum = 0.999", "minimum = 99.9", "calibration.minimum", "at most 1"),
        ("minimum = 0.999", "minimum = nan", "calibration.minimum", "not a number"),
        ('"injections"', '"all"', "calibration.points", "injections, level_means"),
        ("levels = 4", "levels = 2", "calibration.levels", "at least 3"),
        ("levels = 4", "levels = 4\narea_rsd = 5", "calibration.area_rsd", "two injections"),
        ("[50, 200]", "[200, 50]", "analytes[0]", "lower limit to the upper"),
        ("[50, 200]", "[0.0001, 200]", "analytes[0].range", "lost in rounding"),
        ('bands = "whole_range"', 'bands = "all"', "analytes[0].bands", "has: whole_range"),
        ("up_to = 200", "up_to = 199", "analytes[0].bands", "end at 199"),
        ("[50, 100, 150, 200]", "[50, 150, 100, 200]", "analytes[0].levels", "ascend"),
        ("[50, 100, 150, 200]", "[50, 200]", "analytes[0].levels", "2 of the 4"),
        ("ility = 10", "ility = 4", "bands.whole_range[0].reproducibility", "at least 5"),
        ("count = 1", 'on_failure = "four"', "parallels", "critical_range"),
        ("count = 1", "critical_range = 9", "parallels.critical_range", "four"),
        ("decimals = 2", "decimals = 4", "reporting.decimals", "at most 3"),
    ],
)
def test_fault_is_told_with_its_place(old, new, field, cause):
    found = changed(CAFFEINE, old, new)
    assert list(found) == [field]
    assert cause in found[field]


@pytest.mark.parametrize(
    ("method_id", "old", "new", "field"),
    [
        (ACIDS, "up_to = 5.00", "up_to = 0.50", "bands.table_9[1].up_to"),
        (ACIDS, '"Tartrate"', '"OXALATE"', "analytes[1].aliases[4]"),
        (ACIDS, "plates = 700", 'plates = 700\nplates_for = "x"', "column.plates_for"),
        (ETHANOL, 'source = "ethanol"', 'source = "methanol"', "derived[0].source"),
        (ETHANOL, 'id = "ethanol_volume"', 'id = "ethanol"', "derived[0].id"),
        (ETHANOL, '"Isobutyraldehyde"', '"EtOH"', "identification.companions[0]"),
    ],
)
def test_broken_cross_reference_is_told_with_its_place(method_id, old, new, field):
    assert list(changed(source(method_id), old, new)) == [field]


def test_analyte_given_another_ones_id_is_told_there_and_in_its_recipe():
    found = changed(source(ACIDS), 'id = "tartaric"', 'id = "oxalic"')
    assert list(found) == ["analytes[1].id", "recipes[1].parts[0].analyte"]


def test_manual_names_every_key():
    manual = (ROOT / "docs/method-files.md").read_text(encoding="utf-8")
    keys = {
        key
        for model in vars(models).values()
        if isinstance(model, type) and issubclass(model, pydantic.BaseModel)
        for key in model.model_fields
    }
    assert keys <= set(re.findall(r"`\[*(\w+)", manual))


def shimadzu(name):
    text = real_data(f"series-caffeine-shimadzu-big5/{name}.txt").read_text(encoding="big5")
    table = text.split("[Peak Table(Detector A-Ch1)]")[1].split("\n\n")[0].splitlines()[3:]
    rows = (line.split("\t") for line in table)
    return [{"analyte": row[10] or None, "time": row[1], "area": row[4]} for row in rows]


def caffeine_run(levels, *, put_right):
    injections = [
        *(
            injection("calibration", "std", *shimadzu(f"std-{n}"), known={"caffeine": n})
            for n in levels
        ),
        *(injection("sample", str(n), *shimadzu(f"sample-{n}")) for n in (1, 2, 3, 4)),
    ]
    for peaks in (each["peaks"] for each in injections if put_right):
        for peak in peaks:
            peak["analyte"] = None
        max(peaks, key=lambda peak: int(peak["area"]))["analyte"] = "caffeine"
    return answer(document("caffeine", *injections), ENGLISH, parse_definition(CAFFEINE))


def test_caffeine_example_reads_the_real_series_as_the_vendors_curve_does():
    found = caffeine_run([50, 100, 150, 200], put_right=True)
    assert [float(row["value"]) for row in found["results"]] == pytest.approx(
        [93.90, 85.27, 87.97, 88.56], rel=1e-3
    )
    assert not any(row["holds"] or row["warnings"] for row in found["results"])


def test_peaks_that_the_vendor_misnamed_are_pointed_out():
    results = caffeine_run([50, 100, 150, 200], put_right=False)["results"]
    assert [row["status"] for row in results] == ["ok", "ok", "unidentified", "unidentified"]
    assert "misnamed: the peak at 4.594 min" in results[2]["advice"]
    assert "misnamed: the peak at 4.578 min" in results[3]["advice"]
    [curve] = caffeine_run([25, 50, 100, 150, 200], put_right=False)["calibrations"]
    assert "misnamed: the peak at 4.653 min" in curve["warnings"][0]


def test_one_determination_is_a_result_where_the_file_says_so():
    def row(kind, amount, **more):
        return injection(
            kind, "S", {"analyte": "Кофеин", "time": 4, "area": 10 * amount + 7}, **more
        )

    standards = [row("calibration", n, known={"caffeine": n}) for n in (50, 100, 150, 200)]
    data = document(ACIDS, *standards, row("sample", Decimal("93.75")))
    found = answer(data, ENGLISH, parse_definition(CAFFEINE))
    assert found["results"][0]["text"] == "93.75 ± 7.50"
    assert "evaluated by “caffeine”" in found["warnings"][0]
