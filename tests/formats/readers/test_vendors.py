from decimal import Decimal
from pathlib import Path

import pytest

from lims.formats import Question, Unreadable, read
from lims.formats.summary import summarize
from tests.formats import samples
from tests.formats.samples import areas, xlsx


def injections(text, **answers):
    return read(text.encode(), answers).injections


@pytest.mark.parametrize(
    "text",
    [
        samples.SUMMARY,
        samples.SUMMARY.replace("\t", ","),
        samples.SUMMARY.replace("\t", ";").replace(".", ",").replace("n,a,", "n.a."),
    ],
)
def test_chromeleon_summary(text):
    water, level, juice = injections(text)
    assert (water.kind, water.peaks, water.unreported) == ("blank", (), ())
    assert (level.number, level.kind, level.area_unit) == (2, "calibration", "µS*min")
    assert (juice.kind, areas(juice)) == (None, [("Nitrate", "0.8649")])
    assert (juice.peaks[0].time, juice.peaks[0].amount) == (Decimal("5.85"), Decimal("55.2"))


def test_chromeleon_summary_with_other_columns():
    rows = [line.split("\t") for line in samples.SUMMARY.splitlines()]
    text = "".join(f"{row[6]}\t{row[1]}\n" for row in rows)
    assert [(i.name, len(i.peaks)) for i in injections(text)] == [
        ("Water", 0),
        ("Level 1", 1),
        ("J-7", 1),
    ]


def block(measure, unit, *values):
    return [
        ["Sample", "Sample Name", measure, measure],
        ["No.", "", unit, unit],
        ["", "", "Na", "K"],
        ["", "", "ECD_1", "ECD_1"],
        [1, "J-7", *values],
        ["", "Average:", *values],
        [],
    ]


def test_chromeleon_blocks_are_joined_across_sheets():
    first = [["Sequence:", "March"], *block("Ret.Time", "min", 3.1, 4.2)]
    data = xlsx(
        A=first + block("Area", "µS*min", 1.234, "n.a."), B=block("Amount", "ppm", 9, "n.a.")
    )
    reading = read(data)
    [injection] = reading.injections
    assert (reading.compounds, injection.channel) == (("Na", "K"), "ECD_1")
    assert [(p.name, p.time, p.area, p.amount) for p in injection.peaks] == [
        ("Na", Decimal("3.1"), Decimal("1.234"), 9)
    ]


def test_chromeleon_sheets_that_disagree_are_asked_about():
    data = xlsx(A=block("Area", "µS*min", 1, 2), B=block("Area", "µS*min", 3, 4))
    with pytest.raises(Question):
        read(data)
    assert areas(read(data, {"sheet": "B"}).injections[0]) == [("Na", "3"), ("K", "4")]


def test_chromeleon_summary_in_the_old_excel_format():
    reading = read((Path(samples.__file__).parent / "summary.xls").read_bytes())
    assert [areas(i) for i in reading.injections] == [
        [],
        [("Nitrate", "0.3916")],
        [("Nitrate", "0.8649")],
    ]


@pytest.mark.parametrize("delimiter", "\t,;")
def test_shimadzu(delimiter):
    reading = read(samples.SHIMADZU.replace("\t", delimiter).encode())
    first, second = reading.injections
    assert (first.name, first.kind, first.total) == ("Яблочный сок", "calibration", None)
    assert (first.channel, second.channel, second.peaks) == ("Detector A-Ch1", "Detector B-Ch1", ())
    assert areas(first) == [("2,3-butanediol", "7520"), (None, "12")]
    assert (first.peaks[0].start, first.peaks[0].end) == (Decimal("0.8"), Decimal("1.2"))
    assert (len(first.trace.times), first.trace.signal.max()) == (121, 1010)
    assert reading.compounds == ("2,3-butanediol", "glycerol")
    assert "Pump A Pressure" in str(reading.skipped[0])


def test_shimadzu_file_of_several_injections():
    text = samples.SHIMADZU + "\n" + samples.SHIMADZU.replace("Яблочный", "Вишнёвый")
    assert [i.name[:4] for i in injections(text)] == ["Ябло", "Ябло", "Вишн", "Вишн"]


def test_shimadzu_date_is_settled_by_the_stamp_in_its_path():
    text = samples.SHIMADZU.replace("25.03.2026", "").replace("02.03.2026", "02/03/2026")
    with pytest.raises(Question):
        injections(text)
    assert injections(text.replace("run-12", "260203_run"))[0].acquired_at.month == 2


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (samples.SHIMADZU, "2\t1.700"),
        (samples.SHIMADZU, "1.50000"),
        (samples.SHIMADZU, "2.00000\t157"),
        (samples.CHEMSTATION, "Totals"),
        (samples.CHROMELEON, "1.500000"),
        (samples.SUMMARY, "49 \t4.75"),
        (samples.METROHM, "1;2.82"),
    ],
)
def test_cut_file_is_refused(text, last):
    with pytest.raises(Unreadable, match="cut short"):
        injections(text[: text.index(last)])


def test_chemstation_report_runs_over_a_page_break():
    reading = read(samples.CHEMSTATION.encode("utf-16") + b"\n")
    fid, tcd = reading.injections
    assert [(p.name, p.area) for p in fid.peaks] == [("Ethanol", 12500), ("Butanol", 310.5)]
    assert (fid.name, fid.area_unit, fid.total, fid.volume) == ("Aroma 5", "pA*s", 5, 2)
    assert fid.acquired_at.isoformat() == "2026-03-25T14:05:09"
    assert (tcd.channel, tcd.peaks) == ("TCD2 B", ())
    assert reading.compounds == ("Ethanol", "Methanol", "Butanol")


@pytest.mark.parametrize("text", [samples.REPORT00, samples.REPORT01])
def test_half_of_a_chemstation_csv_report_asks_for_the_other(text):
    with pytest.raises(Unreadable, match="together"):
        injections(text)


@pytest.mark.parametrize(
    ("options", "unit", "scale"),
    [
        ({}, "AU*s", 60),
        ({"area": 7519.9e6}, "µAU*s", 60e6),
        ({"area": 125.33, "time_unit": "Minutes", "per_second": 1 / 60}, "AU*min", 1),
        ({"raw_data_retention": range(121), "actual_sampling_interval": [-9999]}, "AU*s", 60),
        ({"area": 3 * 7519.9}, "a.u.", 180),
    ],
)
def test_andi_units(options, unit, scale):
    [injection] = read(samples.andi(**options)).injections
    [peak] = injection.peaks
    assert (injection.name, injection.area_unit) == ("Сок 5", unit)
    assert injection.acquired_at.isoformat() == "2026-03-25T14:05:09+03:00"
    assert (peak.time, peak.height, peak.amount) == (1, None, None)
    assert injection.trace.times[-1] == pytest.approx(2)
    assert injection.trace.area_scale == pytest.approx(scale, rel=1e-3)


@pytest.mark.parametrize(("level", "baseline"), [(10, (10, 10)), (200, None)])
def test_andi_baseline_is_kept_only_if_it_gives_the_area(level, baseline):
    limits = {"peak_start_time": [45], "peak_end_time": [75]}
    data = samples.andi(baseline_start_value=[level], baseline_stop_value=[level], **limits)
    [peak] = read(data).injections[0].peaks
    assert (peak.start, peak.end, peak.baseline) == (0.75, 1.25, baseline)


@pytest.mark.parametrize(
    "text",
    [
        samples.CHROMELEON,
        samples.CHROMELEON.replace(",", " ").replace(".", ",").replace("25,03,", "25.03."),
        samples.EMPOWER,
        '"SampleName"\t"J-7"\n"Channel"\t"2998 Ch1"\n' + samples.points("{:.7g}\t{:.7g}\n"),
        samples.TRACE,
        "Exported today\n" + samples.EMPOWER,
        "Time;Signal\nmin;mV\n" + samples.points("{:.5f};{:.4f}\n"),
        samples.points("{:.5f} {:.4f}\n"),
        samples.points("{:.5f}   {:.4f}\n").replace(".", ","),
        samples.points("{:.5f};{:.4f}\n").replace(".", ","),
        "Время, с;Сигнал\n" + "".join(f"{t * 60:.0f};{y:.1f}\n" for t, y in samples.POINTS),
    ],
)
def test_traces(text):
    [injection] = injections(text)
    assert injection.name in ("J-7", "")
    assert list(injection.trace.times) == pytest.approx([t for t, _ in samples.POINTS], abs=1e-5)
    assert (injection.trace.signal[0], injection.trace.signal[60]) == (10, 1010)


def test_trace_that_could_be_in_seconds_or_minutes_is_asked():
    text = "".join(f"{t * 60:.0f}\t{y:.1f}\n" for t, y in samples.POINTS)
    with pytest.raises(Question):
        injections(text)
    assert injections(text, time_unit="s")[0].trace.times[-1] == 2


def test_bad_point_is_refused_by_its_line():
    with pytest.raises(Unreadable, match="Line 62"):
        injections(samples.TRACE.replace("1010.0000", "overload"))


def test_chromatec():
    fid, tcd = injections(samples.CHROMATEC)
    assert (fid.name, fid.total, fid.area_unit, fid.channel) == ("Аромат 3", 10, "мВ*с", "ПИД-1")
    assert areas(fid) == [("Этанол", "900.250"), (None, "100.000")]
    assert areas(tcd) == [("Этанол", "45.125")]
    assert fid.acquired_at.isoformat() == "2026-03-25T09:00:01"


def test_metrohm_is_put_in_order_of_time():
    text = samples.METROHM + "Total;;;1.21;2.82;1.25\n"
    assert [(i.name, i.kind, i.channel, areas(i)) for i in injections(text)] == [
        ("Std", "calibration", "Anions", [("Nitrate", "1.21")]),
        ("Std", "calibration", "Cations", [("Na", "0.5")]),
        ("J-7", "sample", "Anions", []),
        ("J-7", "sample", "Cations", [("Na", "0.75")]),
    ]


def test_summary_has_the_vendors_peaks_or_those_found():
    reading = read(samples.SHIMADZU.encode())
    vendor, found = (summarize(reading, integrate=on)["injections"][0] for on in (False, True))
    assert (vendor["trace_points"], vendor["acquired_at"]) == (121, "2026-03-02T10:14:05")
    assert [vendor["peaks"][1][key] for key in ("name", "time", "area", "height")] == [
        None,
        1.7,
        12,
        3,
    ]
    assert [peak["area"] for peak in found["peaks"]] == pytest.approx([7519.9], rel=2e-3)


def test_chromeleon_calibration_rows_are_joined_by_their_areas():
    head = [["", "µS*min"], ["", "CD_1"], ["", "Chloride"]]
    data = xlsx(
        Calibration=[["Injection Name", "Area"], *head, ["Std", 0.9], ["Std", 5.5]],
        Summary=[
            ["No.", "Name", "Area"],
            *(["", *row] for row in head),
            [1, "Std", 0.7],
            [2, "Std", 0.9],
            [3, "J-7", 14],
        ],
    )
    assert {(i.number, i.kind, areas(i)[0][1]) for i in read(data).injections} == {
        (1, None, "0.7"),
        (2, "calibration", "0.9"),
        (3, None, "14"),
        (None, "calibration", "5.5"),  # a standard of another sequence
    }


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("样品1", "gbk"),
        ("黄芩苷", "gbk"),
        ("표준용액", "cp949"),
        ("홍삼", "cp949"),
        ("試料", "cp932"),
        ("Яблочный сок", "gbk"),
        ("Яблочный сок", "cp949"),
    ],
)
def test_east_asian_name_is_read_or_offered(name, page):
    data = f"[Header]\nSample Name\t{name}\n[Peak Table(Ch1)]\n# of Peaks\t0\n".encode(page)
    try:
        reading = read(data)
    except Question as asked:
        reading = read(data, {asked.key: page} if page in asked.options else {})
    assert reading.injections[0].name == name


@pytest.mark.parametrize("text", [samples.TRACE, samples.SHIMADZU, samples.EMPOWER])
def test_full_width_digits_lose_no_point(text):
    wide = text.translate({ord(mark): ord(mark) + 0xFEE0 for mark in "0123456789"})
    assert list(injections(wide)[0].trace.signal) == list(injections(text)[0].trace.signal)
