import pytest

from lims.core.errors import Refused, Stale
from lims.sequences import services, uploads
from tests.documents import standards
from tests.sequences.bench import HEAD, attach, cells, plan, problems, receive, save, submit

ANIONS = "gost-r-55339"


def summary(compound, juice_amount="4", unit="µS*min"):
    """Area = 2 × amount, so the juice's area of 8 stands for 4 undiluted."""
    return (
        "Inj.\tInjection Name\tType\tRet.Time\tAmount\tArea\n"
        f"No.\tSelected Peak:\t\tmin\tmg/L\t{unit}\n\t\t\tCD\tCD\tCD\n"
        f"\t\t\t{compound}\t{compound}\t{compound}\n"
        "1\tLevel 1\tCalibration Standard\t4.3\t1\t2\n"
        "2\tLevel 2\tCalibration Standard\t4.3\t10\t20\n"
        f"3\tJ-7\tUnknown\t4.3\t{juice_amount}\t8\n"
    )


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("J-7_dup", ("sample", "J-7", "2")),
        ("J-7 rep 3", ("sample", "J-7", "3")),
        ("J-7_spk", ("spike", "J-7", "1")),
        ("Холостая проба", ("blank", "Холостая проба", "")),
        ("std-50", ("calibration", "std-50", "")),
        ("Calvados", ("sample", "Calvados", "1")),
        ("Std-registered", ("sample", "Std-registered", "1")),
    ],
)
def test_name_suggests_what_an_injection_is(lab, name, row):
    lab.register("Std-registered")
    assert cells(attach(lab, f"{HEAD}{name};citric;5\n"), "kind", "name", "replicate") == [row]


def test_one_file_an_analyte_makes_one_row_an_injection(lab):
    sequence = attach(lab, summary("Sulfate"), method=ANIONS)
    attach(lab, summary("Chloride"), sequence=sequence)
    assert cells(sequence, "name") == [("Level 1",), ("Level 2",), ("J-7",)]
    peaks = services.preview_of(sequence).document["injections"][2]["peaks"]
    assert {peak["analyte"] for peak in peaks} == {"sulfate", "chloride"}


@pytest.mark.parametrize(
    ("amount", "total", "implied"),
    [("200", "", {2: "50"}), ("200", "50", {}), ("4.1", "", {}), ("187", "", {})],
)
def test_dilution_in_the_vendors_amount_is_pointed_out_until_entered(lab, amount, total, implied):
    sequence = attach(lab, summary("Sulfate", amount), method=ANIONS)
    *levels, juice = sequence.sheet["rows"]
    save(lab, sequence, rows=[*levels, juice | {"aliquot": total and "1", "total": total}])
    assert services.preview_of(sequence).dilutions == implied


def test_both_steps_of_a_dilution_count_against_the_vendors_amount(lab):
    sequence = attach(lab, summary("Sulfate", "200"), method=ANIONS)
    *levels, juice = sequence.sheet["rows"]
    steps = {"aliquot": "1", "total": "5", "aliquot2": "1", "total2": "10"}  # 200 / 4 = 5 × 10
    save(lab, sequence, rows=[*levels, juice | steps])
    assert services.preview_of(sequence).dilutions == {}


def test_vendor_whose_curve_moves_between_injections_implies_no_slight_dilution(lab):
    off_the_line = "4\tLevel 3\tCalibration Standard\t4.3\t5\t10.5\n"
    sequence = attach(lab, summary("Sulfate", "4.4") + off_the_line, method=ANIONS)
    assert services.preview_of(sequence).dilutions == {}


def test_file_without_a_date_asks_for_one(lab):
    assert problems(attach(lab, HEAD + "S-1;citric;5\n")) == {("header", "", "started_at")}


def test_unknown_compound_is_asked_about_once(lab):
    sequence = attach(lab, HEAD + "S-1;Peak A;5\n")
    assert ("names", "Peak A", "") in problems(sequence)
    save(lab, sequence, names={"Peak A": "citric"}, analytes=["citric"])
    submit(lab, sequence)
    lab.hplc.refresh_from_db()
    assert problems(attach(lab, HEAD + "S-2;Peak A;6\n")) == {("header", "", "started_at")}


def test_file_fills_the_planned_rows_that_wait_for_it(lab):
    lab.run(standards())
    sequence = plan(lab, *lab.register("S-1", analytes=["citric"]))
    for area in (2000, 2100):
        upload = receive(lab, f"{HEAD}s-1;citric;{area}\n")
        assert uploads.fill_planned(user=lab.robot, upload=upload) == sequence
    sequence.refresh_from_db()
    submit(lab, sequence)
    assert str(lab.result("S-1").outcome.value) == "2.05"


def test_file_that_fits_no_plan_or_two_waits_in_the_inbox(lab):
    (sample,) = lab.register("S-1")
    plan(lab, sample), plan(lab, sample)
    for name in ("S-1", "S-2"):
        upload = receive(lab, f"{HEAD}{name};citric;5\n")
        assert uploads.fill_planned(user=lab.robot, upload=upload) is None
        assert upload.in_inbox


def test_same_file_is_recognised_in_any_company(lab):
    first, second = HEAD + "S-1;citric;5\n", HEAD + "S-2;citric;5\n"
    assert receive(lab, first) == receive(lab, first)
    sequence = attach(lab, first)
    with pytest.raises(Refused, match="already in this sequence"):
        attach(lab, first, second, sequence=sequence)
    run = submit(lab, sequence)
    (caution,) = services.preview_of(attach(lab, first, second)).cautions
    assert f"already in run № {run.pk}" in caution


def test_imported_row_can_be_left_out_but_not_removed_or_repeated(lab):
    sequence = attach(lab, HEAD + "S-1;citric;5\nS-2;citric;6\n")
    first, second = sequence.sheet["rows"]
    for rows in ([first], [first, second, second]):
        with pytest.raises(Stale):
            save(lab, sequence, rows=rows)
    save(lab, sequence, rows=[first, second | {"skip": "1"}])
    assert [i.content["name"] for i in submit(lab, sequence).current_injections()] == ["S-1"]


def test_run_past_two_thousand_injections_is_refused_whole(lab):
    def many(start, count):
        return HEAD + "".join(f"S-{n};citric;5\n" for n in range(start, start + count))

    sequence = attach(lab, many(0, 2))
    with pytest.raises(Refused, match="2000"):
        attach(lab, many(2, 1999), sequence=sequence)
    sequence.refresh_from_db()
    assert len(sequence.sheet["rows"]) == 2


def test_amounts_imply_no_dilution_without_the_files_own_curve(lab):
    lab.run(standards())
    text = "Name,Peak Name,Area,Amount\nS-1,citric,2000,20\n"
    preview = services.preview_of(attach(lab, text))
    assert preview.dilutions == {}
    assert "imply a dilution" in preview.cautions[0]


def test_standard_with_two_peaks_in_its_window_is_asked_about(lab):
    rows = "1;Std 1;calibration;;5.00;1000\n1;Std 1;calibration;;5.11;1500\n"
    sequence = attach(lab, "Injection;Sample;Kind;Analyte;Time;Area\n" + rows)
    for time, asked in (("5.00", True), ("5.00 ± 0.05", False)):
        values = {"known STD 1": {"citric": "1"}, "times": {"citric": time}}
        save(lab, sequence, values=values, analytes=["citric"])
        assert (("values", "times", "citric") in problems(sequence)) is asked
    assert (
        services.preview_of(sequence).document["injections"][0]["peaks"][0]["analyte"] == "citric"
    )
