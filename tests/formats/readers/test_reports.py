"""Vendors' reports of compounds and sequences, in small synthetic files."""

from decimal import Decimal

import pytest

from lims.formats import Question, Unreadable, read, read_many
from tests.formats import samples
from tests.formats.samples import areas, xlsx, zipped

LABSOLUTIONS = """\
ID#\t1
Name\tMalic
\tData Filename\tSample Name\tSample Type\tRet. Time\tArea\tHeight\tConc.\tDilution Factor
1\ts.lcd\tLevel 1\tStandard(Calc.Point)\t4.21\t900\t50\t1.0\t1
2\ta.lcd\tJ-7\tUnknown\t4.22\t18000\t500\t20.0\t10
3\tb.lcd\tJ-7\tUnknown\t-----\t-----\t-----\t-----\t10
\tAverage\t\t\t4.215\t9450\t275\t10.5\t
\t%RSD\t\t\t0.1\t120.5\t110.2\t120.5\t

ID#\t2
Name\tCitric
\tData Filename\tSample Name\tSample Type\tRet. Time\tArea\tHeight\tConc.\tDilution Factor
1\ts.lcd\tLevel 1\tStandard(Calc.Point)\t7.91\t800\t40\t1.0\t1
2\ta.lcd\tJ-7\tUnknown\t7.92\t52000\t700\t65.0\t10
3\tb.lcd\tJ-7\tUnknown\t7.93\t51000\t690\t64.0\t10
"""
MASSHUNTER = """\
Sample,,,,,,Limonene Method,Limonene Results,,Qualifier (93.0) Results,Linalool Results,
,,Name,Data File,Type,Dil.,Exp. Conc.,RT,Resp.,Area,RT,Resp.
!,,Level 1,s.d,Cal,1,5,8.11,900,77,11.21,100
,,Oil-2,o.d,Sample,20,,8.12,18000,78,,
"""
TOTALCHROM = """\
"Software Version:",6.3.2,"Date:","19-10-2026 15:38:24"
"Operator:","x","Sample Name:","Oil-1"
"Sample Amount:",1,0000,"Dilution Factor:",2,50
"Data Acquisition Time:","18-10-2026 15:24:19","Cycle:",8
"Peak","Component","Time","Area","Area"
"#","Name","[min]","[uV*sec]","[%]"
------,------,------,------,------
1,"Limonene","8,100","18000,00","90,00"
2,"","11,200","2000,00","10,00"
"","","",------,------
"","","","20000,00","100,00"
"Missing Component Report"
"Component","Expected Retention (Calibration File)"
------,------
"Linalool","12,500"
"""
OPENLAB = """\
Data file:,a.dx
Sample name:,J-7,Injection date:,2026-03-25 14:05:09+03:00
Signal:,DAD1A
RT [min],Type,Width [min],Area,Height,Area%,Name
4.221,BB,0.31,18000,500,90.0,Malic
Page 1 of 2
7.921,BB,0.42,2000,70,10.0,
,,Sum,20000,,,
Signal:,RID1A
RT [min],Type,Width [min],Area,Height,Area%,Name
4.301,BB,0.31,55,5,100.0,Malic
Data file:,b.dx
Sample name:,Water,Injection date:,2026-03-25 14:35:09+03:00
"""
CHROMELEON = """\
Injection Name:,J-7,Run Time (min):,20
Injection Type:,Check Standard,Dilution Factor:,5
No.,Peak Name,Retention Time,Area,Relative Area,Amount
,,min,µS*min,%,ppm
1,Chloride,4.16,18000,100.00,0.52
n.a.,Nitrite,n.a.,n.a.,n.a.,n.a.
Total:,,,18000,100.00,
"""
GCMS = """\
[Header]
Data File Name\tC:\\d\\oil1.qgd

[MS Quantitative Results]
# of IDs\t2
ID#\tName\tMass\tRet.Time\tArea\tHeight\tConc.
1\tLimonene\t68.00\t8.100\t18000\t300\t0.9
2\tLinalool\t71.00\tNot Identified\t\t\t

[MC Peak Table]
# of Peaks\t1
Mass\tTIC
Peak#\tRet.Time\tProc.From\tProc.To\tMass\tArea\tHeight\tConc.\tName
1\t8.101\t8.0\t8.2\tTIC\t95000\t1300\t100.00\tLimonene
"""
MSD = """\
                     Area Percent Report
  Data File : 07.D
  Acq On    : 25 Mar 2026  14:05
  Sample    : Oil-1
  Signal     : TIC: 07.D\\data.ms
 ---  ----- ----- ---- ---- ---  -------   -------  ------  -------
  1   8.101   856  861  874 rBV 2    300     18000 100.00%  90.000%
  2  11.201   898  903  913   M       40      2000  11.11%  10.000%
                        Sum of corrected areas:    20000
"""
MSD_LIST = """\
[contents]
count=1
Name=,D:\\data\\07.D
[INT TIC: 07.D\\data.ms]
Header=,"Peak","R.T.","PK  TY","Height","Area","Pct Max"
1=,  1,  8.101,"rBV", 300,  18000, 100.00
2=,  2, 11.201,"  M",  40,   2000,  11.11
"""
METROHM = """\
Determination start,Ident,Info 1,Anions.Chloride.Area,Anions.Chloride.Concentration
2026-03-02 11:00:00 UTC+3,{},{},18000,2.5
2026-03-02 10:30:00 UTC+3,{},{},14.5,1.5
"""


def found(text, **answers):
    return [(i.name, areas(i)) for i in read(text.encode(), answers).injections]


def notes(text):
    return [str(message) for message in read(text.encode()).skipped]


@pytest.mark.parametrize("delimiter", "\t,;")
def test_labsolutions_blocks_are_joined_by_data_file(delimiter):
    reading = read(LABSOLUTIONS.replace("\t", delimiter).encode())
    assert [(i.name, i.kind, i.total, areas(i), i.unreported) for i in reading.injections] == [
        ("Level 1", "calibration", None, [("Malic", "900"), ("Citric", "800")], ()),
        ("J-7", None, 10, [("Malic", "18000"), ("Citric", "52000")], ()),
        ("J-7", None, 10, [("Citric", "51000")], ()),
    ]


def test_masshunter_takes_quantifiers_and_lists_the_expected_concentration():
    level, oil = read(MASSHUNTER.encode()).injections
    assert (level.kind, areas(level)) == ("calibration", [("Limonene", "900"), ("Linalool", "100")])
    assert (oil.kind, oil.total, oil.unreported) == (None, 20, ())
    assert areas(oil) == [("Limonene", "18000")]
    assert notes(MASSHUNTER) == ["Column 7, “Exp. Conc.”, was not taken."]


def test_masshunter_table_of_compounds():
    text = "Compound Method,,Oil-1,,Oil-2,\nName,Transition,RT,Area,RT,Area\n"
    text += "Limonene,93 -> 77,8.1,900,8.1,300\nLinalool,71 -> 43,11.2,100,,\n"
    assert found(text) == [
        ("Oil-1", [("Limonene", "900"), ("Linalool", "100")]),
        ("Oil-2", [("Limonene", "300")]),
    ]


def test_masshunter_report_takes_names_from_its_sequence_table():
    text = "Sequence Table\nData File,Sample Name,Inj Vol\na.d,J-7,-1\nb.d,J-8,-1\n"
    text += "Quantitation Results\nTarget Compound,D3\nData File,Compound,Resp,ISTD Resp\n"
    text += "b.d,D3,70,5000\na.d,D3,60,5100\n"
    assert found(text) == [("J-7", [("D3", "60")]), ("J-8", [("D3", "70")])]


def test_totalchrom():
    reading = read(TOTALCHROM.encode())
    [oil] = reading.injections
    assert (oil.name, oil.total, oil.area_unit) == ("Oil-1", Decimal("2.5"), "uV*sec")
    assert oil.acquired_at.isoformat() == "2026-10-18T15:24:19"
    assert areas(oil) == [("Limonene", "18000.00"), (None, "2000.00")]
    assert (reading.compounds, oil.unreported) == (("Limonene", "Linalool"), ())


def test_openlab_reports_of_single_injections():
    assert [(i.name, i.channel, areas(i)) for i in read(OPENLAB.encode()).injections] == [
        ("J-7", "DAD1A", [("Malic", "18000"), (None, "2000")]),
        ("J-7", "RID1A", [("Malic", "55")]),
        ("Water", None, []),
    ]


def test_openlab_sequence_joins_each_injection_of_a_line_with_its_date():
    listed = [[4, "J-7", "2026-03-25 14:05"], [4, "J-7", "2026-03-25 14:35"]]
    head = ["Line#", "Inj#", "Sample Name", "Compound", "RT [min]", "Area"]
    data = xlsx(
        A=[["Line#", "Sample Name", "Injection Date"], *listed, [5, "", "2026-03-25 15:05"]],
        B=[head, [4, 2, "J-\n7", "Malic", 4.2, 20], [4, 1, "J-7", "Malic", 4.2, 10]],
    )
    assert [(i.name, i.acquired_at.minute, areas(i)) for i in read(data).injections] == [
        ("J-7", 5, [("Malic", "10")]),
        ("J-7", 35, [("Malic", "20")]),
    ]


def test_chromeleon_report_of_one_injection():
    reading = read(CHROMELEON.encode())
    [check] = reading.injections
    assert (check.name, check.kind, check.total, check.area_unit) == ("J-7", "check", 5, "µS*min")
    assert (areas(check), reading.compounds) == ([("Chloride", "18000")], ("Chloride", "Nitrite"))


def test_chromeleon_summary_takes_a_dilution_that_the_analyst_added():
    text = "No.,Name,Area,\n,,µS*min,\n,,CD_1,\n,,Sodium,dilution_factor\n1,J-7,0.15,10\n"
    assert read(text.encode()).injections[0].total == 10


def test_gcmssolution_keeps_ion_areas_apart_from_the_total_current():
    ions, total = read(GCMS.encode()).injections
    assert (ions.name, areas(ions), ions.unreported) == ("oil1", [("Limonene", "18000")], ())
    assert (total.channel, areas(total)) == ("MS TIC", [("Limonene", "95000")])


def test_shimadzu_channels_without_traces_do_not_move_those_with_them():
    more = "\n[Compound Results(AD2)]\n# of IDs\t0\n\n" + GCMS[GCMS.index("[MS") :]
    channels = [i.channel for i in read(((samples.SHIMADZU + more) * 2).encode()).injections]
    assert channels == 2 * ["Detector A-Ch1", "Detector B-Ch1"] + 2 * ["MS", "MS TIC"]


def shimadzu(peak="14000\t700", compound="14000\t700", code=""):
    return (
        f"[Header]\n[Sample Information]\nSample Name\tJ\nSample ID\t{code}\n"
        f"[Peak Table(Ch1)]\n# of Peaks\t1\nPeak#\tR.Time\tArea\tHeight\tName\n"
        f"1\t3.41\t{peak}\tCl\n"
        f"[Compound Results(Ch1)]\n# of IDs\t1\nID#\tName\tR.Time\tArea\tHeight\n"
        f"1\tCl\t3.41\t{compound}\n"
    )


def test_shimadzu_tables_that_differ_give_one_peak_and_say_so():
    text = shimadzu(compound="14600\t700")
    assert found(text) == [("J", [("Cl", "14000")])]
    [note] = notes(text)
    assert "14600" in note
    assert "peak table's was taken" in note


def test_shimadzu_heights_without_areas_are_not_an_absent_compound():
    reading = read(shimadzu("0\t700", "0\t700").encode())
    assert reading.compounds == ()
    assert "no peak areas" in str(reading.skipped[-1])


def test_one_name_over_a_series_of_sample_ids_is_not_one_sample():
    assert [name for name, _ in found("".join(shimadzu(code=c) for c in "abc"))] == [
        "J a",
        "J b",
        "J c",
    ]
    assert "one sample" in notes(shimadzu(code="a") + shimadzu(code="b"))[0]


def test_msd_chemstation_folder_with_both_reports_is_one_injection():
    folder = zipped({"07.D/RESULTS.CSV": MSD_LIST, "07.D/rteres.txt": MSD})
    [(_, reading)] = read_many([("run.zip", folder)])
    [oil] = reading.injections
    assert (oil.name, oil.acquired_at.hour) == ("Oil-1", 14)
    assert areas(oil) == found(MSD_LIST)[0][1] == [(None, "18000"), (None, "2000")]


def test_msd_chemstation_quantitation_report():
    text = "  Quantitation Report\n  Acq On : 25 Mar 2026  14:05\n  Sample : Oil-1\n"
    text += "   1) 1,8-Cineole 2      8.101   93   18000m   2.50 ppm  #  74\n"
    text += "   2) Linalool           0.000            0     N.D.\n" + "-" * 40
    assert found(text) == [("Oil-1", [("1,8-Cineole 2", "18000")])]
    assert read(text.encode()).compounds == ("1,8-Cineole 2", "Linalool")


def test_chemstation_reports_with_prefixes_are_paired_by_them():
    files = [
        (f"{name}.CSV", text.encode())
        for name, text in (("Report00", samples.REPORT00), ("REPORT01", samples.REPORT01))
    ]
    [(_, plain)] = read_many(files)
    readings = read_many([(prefix + name, data) for prefix in ("a_", "b_") for name, data in files])
    assert [areas(r.injections[0]) for _, r in readings] == 2 * [areas(plain.injections[0])]


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (("IC", "J-8", "IC", "J-7"), ["J-7", "J-8"]),
        (("Anions", "2", "Anions", "1"), ["1", "2"]),
        (("J-8", "rerun", "J-7", ""), ["J-7", "J-8"]),
        (("J-7", "", "J-7", ""), ["J-7", "J-7"]),
    ],
)
def test_metrohm_names(cells, names):
    assert [name for name, _ in found(METROHM.format(*cells))] == names


def test_metrohm_numbers_under_one_ident_are_asked_about():
    text = METROHM.format("J-7", "2", "J-7", "1")
    with pytest.raises(Question) as asked:
        found(text)
    assert [name for name, _ in found(text, **{asked.value.key: "Ident"})] == ["J-7", "J-7"]


def test_metrohm_analysis_that_was_not_run_is_not_a_finding():
    text = "Ident,Anions.Cl.Area,Anions.F.Area,Cations.Na.Area\nJ-7,1.5,,\n"
    assert read(text.encode()).compounds == ("Cl", "F")


SUMMARIES = [
    (LABSOLUTIONS, "Malic"),
    (MASSHUNTER, "Limonene"),
    (METROHM.format("J-8", "", "J-7", ""), "Chloride"),
    (samples.SUMMARY.replace("0.8649", "18000"), "Nitrate"),
]


@pytest.mark.parametrize(("text", "compound"), SUMMARIES)
@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "н/д", ""])
def test_area_with_no_data_is_not_measured_and_is_listed(text, compound, cell):
    reading = read(text.replace("18000", cell).encode())
    assert sum(compound in i.unreported for i in reading.injections) == 1
    assert any("not measured" in str(message) for message in reading.skipped)


@pytest.mark.parametrize("text", [TOTALCHROM, OPENLAB, CHROMELEON, GCMS, MSD, MSD_LIST])
def test_error_in_a_list_of_peaks_is_refused(text):
    with pytest.raises(Unreadable, match=r"Line \d"):
        found(text.replace("18000", "#N/A", 1))


@pytest.mark.parametrize(
    "text", [LABSOLUTIONS.replace("\t10\n", "\t#REF!\n"), MASSHUNTER.replace(",20,", ",#N/A,")]
)
def test_error_in_a_dilution_is_refused(text):
    with pytest.raises(Unreadable, match="not a number"):
        found(text)


@pytest.mark.parametrize(
    "text",
    [LABSOLUTIONS, TOTALCHROM, OPENLAB, CHROMELEON, GCMS, MSD, samples.SUMMARY, samples.CHROMATEC],
)
def test_headings_totals_and_statistics_are_no_losses(text):
    assert notes(text) == []


@pytest.mark.parametrize("text", [LABSOLUTIONS, MASSHUNTER, TOTALCHROM, OPENLAB, GCMS, MSD_LIST])
def test_report_cut_inside_an_area_is_refused(text):
    with pytest.raises(Unreadable):
        found(text[: text.index("18000") + 2])


def test_remarks_beside_a_report_add_no_injection_and_lose_no_peak():
    assert found(LABSOLUTIONS.replace("10.5\t\n", "10.5\tchecked\n")) == found(LABSOLUTIONS)
    assert found(OPENLAB.replace("1 of 2", "1 of 2,checked")) == found(OPENLAB)
