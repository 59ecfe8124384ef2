"""Exports of working laboratories, compared with what plain splitting finds in them."""

import re
from decimal import Decimal

import numpy as np
import pytest
from scipy.io import netcdf_file

from lims.formats import read, read_many
from lims.formats.integration.areas import integrate
from tests.formats.samples import areas
from tests.reference import real_data

CAFFEINE = "series-caffeine-shimadzu-big5"


def injections(name):
    return read(real_data(name).read_bytes()).injections


def files(*folders):
    return [path for folder in folders for path in sorted(real_data(folder).glob("*.txt"))]


def test_shimadzu_peaks_and_points():
    for path in files("shimadzu", CAFFEINE, "series-acids-ethanol-shimadzu"):
        if path.name.startswith("twin-"):  # its date does not tell the day from the month
            continue
        text = path.read_text("latin-1")
        rows = re.findall(r"(?m)^\d+[\t,]([\d.]+)[\t,][\d.]+[\t,][\d.]+[\t,](\d+)[\t,](\d+)", text)
        counts = re.findall(r"Chromatogram ?\(.*\n.*\n# of Points.(\d+)", text)
        found = read(path.read_bytes()).injections
        assert rows
        assert [(str(p.time), str(p.area), str(p.height)) for i in found for p in i.peaks] == rows
        assert [str(len(i.trace.times)) for i in found if i.trace] == counts


def test_shimadzu_names_and_dates():
    caffeine = injections(f"{CAFFEINE}/sample-1.txt")[0]
    assert (caffeine.name, str(caffeine.acquired_at)) == (
        "咖啡因-樣品20161014",
        "2016-10-14 23:03:50",
    )
    assert str(injections("shimadzu/gc-gases.txt")[0].acquired_at) == "2024-02-01 13:48:27"
    assert injections("shimadzu/lc-rid-comma-delimited.txt")[0].acquired_at.month == 4
    acids = injections("shimadzu/lc-uv-acids-peaks-only.txt")[0]
    assert ("1,2-benzenediol", "16556996") in areas(acids)


@pytest.mark.parametrize("ion", ["Cl", "SO4"])
def test_chromeleon_summaries(ion):
    name = f"series-anions-chromeleon/tempest-20230607-{ion}.txt"
    rows = [line.split("\t") for line in real_data(name).read_text("utf-8").splitlines()[4:59]]
    assert [(str(i.number), i.name, areas(i)) for i in injections(name)] == [
        (row[0], row[1], [] if row[6] == "n.a." else [(f"IC-{ion}", row[6].strip())])
        for row in rows
    ]


def test_chromeleon_traces():
    for path in files("chromeleon", "series-acids-chromeleon"):
        text = path.read_text("latin-1")
        count, top = (re.search(f"{key}\t(.*)", text)[1] for key in ("Data Points", "Signal Max."))
        trace = read(path.read_bytes()).injections[0].trace
        assert len(trace.times) == int(count)
        assert trace.signal.max() == pytest.approx(
            float(top.replace(",", "" if "." in top else "."))
        )


def test_andi_peaks_and_points():
    for path in sorted(real_data("andi-cdf").iterdir()):
        [injection] = read(path.read_bytes()).injections
        with netcdf_file(path, mmap=False) as file:
            stored = {name: variable.data for name, variable in file.variables.items()}
        minutes = stored.get("peak_retention_time", np.zeros(0)) / (1 if "vp" in path.name else 60)
        assert [float(p.time) for p in injection.peaks] == pytest.approx(list(minutes))
        assert [np.float32(p.area) for p in injection.peaks] == list(stored.get("peak_area", []))
        assert list(injection.trace.signal) == list(stored["ordinate_values"])


def test_chemstation_folder():
    folder = {
        path.name: path.read_bytes() for path in real_data("chemstation/gc-fid-tcd.D").iterdir()
    }
    [(_, text)] = read_many(list(folder.items()))
    del folder["Report.TXT"]
    [(_, csv)] = read_many(list(folder.items()))
    for reading in (text, csv):
        assert [i.channel for i in reading.injections] == ["FID1 A", "TCD2 B"]
        assert [float(p.area) for i in reading.injections for p in i.peaks] == pytest.approx(
            [45713.7, 955.59546, 17.71351, 2608.15039], rel=1e-6
        )
    assert read(folder["REPORT02.CSV"]).injections[0].peaks[0].area == Decimal("2608.150390625")


def test_chemstation_summary_has_amounts_and_no_areas():
    data = real_data("chemstation/sequence-compound-summary.txt").read_bytes()
    text = data.decode("utf-16", "ignore")
    reading = read(data)
    assert [i.name for i in reading.injections] == re.findall(r"(?m)^(\S.*?) +0\.00000 ", text)
    assert [(a.amount, a.name) for i in reading.injections for a in i.amounts] == [
        (Decimal(amount), name) for amount, name in re.findall(r"(\S+) (glu|Xylose) ", text)
    ]
    assert not reading.compounds
    assert "without peak areas" in str(reading.skipped[-1])


def test_empower():
    lines = real_data("empower/header-row.arw").read_text().splitlines()[2:]
    [injection] = injections("empower/header-row.arw")
    assert (injection.name, injection.channel) == ("SEC_08", "2475ChA ex280/em350")
    assert list(injection.trace.signal) == [float(line.split()[1]) for line in lines]


def test_layouts():
    assert areas(injections("layouts/chromatec-analytic3.csv")[0]) == [
        ("Ацетальдегид", "310.500"),
        ("Этанол", "74520.000"),
        ("Бутанол-1, 2-метил", "2794.500"),
    ]
    assert [areas(i) for i in injections("layouts/metrohm-magicnet.csv")] == [
        [("Chloride", "2.500"), ("Nitrate as N", "1.210"), ("Sulfate", "3.500")],
        [("Chloride", "1.642"), ("Sulfate", "2.310")],
    ]


def nearest(peaks, time):
    return float(min(peaks, key=lambda peak: abs(float(peak.time) - time)).area)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        *((f"{CAFFEINE}/std-{ppm}.txt", [4.6]) for ppm in (50, 100, 150, 200)),
        *((f"{CAFFEINE}/sample-{number}.txt", [4.5]) for number in (1, 2, 3, 4)),
        ("shimadzu/gc-gases.txt", [2.648, 4.070, 4.256]),
        # Not 13.32: the vendor's baseline climbs into the valley before it, and ours stays under.
        ("andi-cdf/agilent-hplc.cdf", [3.27, 5.54, 8.79, 17.17, 19.63]),
        ("andi-cdf/waters-wat_490.cdf", [3.55, 5.15]),  # 1.53, which tails, is 2.03 % larger
    ],
)
def test_integration_is_within_two_percent_of_the_vendor(name, times):
    injection = injections(name)[0]
    ours = integrate(injection.trace)
    assert [nearest(ours, time) for time in times] == pytest.approx(
        [nearest(injection.peaks, time) for time in times], rel=0.02
    )


def test_lactate_fused_with_succinate_gives_a_straight_curve():
    levels = [1, 3, 5, 8, 10, 20]
    traces = [injections(f"series-acids-chromeleon/std_{n}mM.txt")[0].trace for n in levels]
    lactate = [[p.area for p in integrate(trace) if 20.1 < p.time < 20.7] for trace in traces]
    assert np.corrcoef(levels, [float(area) for [area] in lactate])[0, 1] ** 2 >= 0.99


def test_chromeleon_workbook_has_its_standards_once():
    found = injections("series-anions-chromeleon/workbook-20221203.xls")
    assert {i.number for i in found} == set(range(1, 202))
    assert len(found) == 2 * 201  # conductivity and UV
    standards = [i for i in found if i.kind == "calibration"]
    assert sorted(i.name for i in standards) == sorted(
        4 * ["1600x", "800x", "400x", "200x", "20x", "5x"]
    )
    for injection in (i for i in found if i.channel == "CD_1_Total"):
        assert ("Nitrate" in injection.unreported) == (injection.kind != "calibration")
    second = next(i for i in found if i.number == 2)
    assert float(second.peaks[0].area) == pytest.approx(3.0492056)
    dated = {(i.number, i.acquired_at.isoformat()) for i in found if i.acquired_at}
    assert dated == {(71, "2022-12-03T11:23:31")}


@pytest.mark.parametrize(
    ("file", "count", "peaks", "name", "compound", "area"),
    [  # as the folder's SOURCES.tsv gives them
        ("labsolutions-summary.txt", 5, 36, "PT Part", "CBDV - cannabidivarin", "18318"),
        ("metrohm-anions.csv", 78, 323, "S-GrFM_A", "Chloride", "0.112"),
        ("totalchrom.tx0", 1, 13, "EXP-24-AK6145_a_001", None, "3843600.67"),
        ("chromatec-analytic3.csv", 1, 18, "Lunaria", "Methyl tetradecanoate", "81359.677"),
        ("openlab-sequence.xlsx", 19, 103, "200mA-20min", "Glycolic acid", "14276.004"),
    ],
)
def test_reports(file, count, peaks, name, compound, area):
    found = read(real_data(f"reports/{file}").read_bytes(), {"dates": "omit"}).injections
    assert (len(found), sum(len(i.peaks) for i in found)) == (count, peaks)
    assert any((compound, area) in areas(i) for i in found if name in i.name)


def test_gcmssolution_quantitative_results():
    name = "reports/gcmssolution-terpenes.txt"
    rows = [line.split("\t") for line in real_data(name).read_text("ascii").splitlines()[8:31]]
    [found] = injections(name)
    assert areas(found) == [(row[1], row[9]) for row in rows if row[5] != "Not Identified"]
    assert (len(rows), found.unreported) == (23, ())


def test_masshunter_areas_are_those_of_the_quantifiers():
    name = "reports/masshunter-quant.csv"
    top, header, *rows = (r.split(",") for r in real_data(name).read_text("utf-8").splitlines())
    columns = {
        title.removesuffix(" Results"): header.index("Area", index)
        for index, title in enumerate(top)
        if title.endswith("Results") and not title.startswith("Qualifier")
    }
    assert [(i.name, areas(i)) for i in injections(name)] == [
        (row[2], [(c, row[i]) for c, i in columns.items() if row[i] not in ("", "0")])
        for row in rows
    ]
