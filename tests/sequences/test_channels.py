import pytest

from lims.sequences import services
from methods.common.schema import Invalid
from tests.documents import DAY_2, parallels
from tests.sequences.bench import attach, problems, save, submit

ANIONS = "gost-r-55339"
LEVELS = (1, 5, 10, 20)


def summary(compound, channel, unit, areas):
    """Four standards, then a sample twice."""
    names = [*(f"Level {x}\tCalibration Standard" for x in LEVELS), "J\tUnknown", "J_dup\tUnknown"]
    rows = (
        f"{n}\t{name}\t4.3\t{area}\n"
        for n, (name, area) in enumerate(zip(names, areas, strict=True), 1)
    )
    return (
        f"Inj.\tInjection Name\tType\tRet.Time\tArea\nNo.\tSelected Peak:\t\tmin\t{unit}\n"
        f"\t\t\t{channel}\t{channel}\n\t\t\t{compound}\t{compound}\n" + "".join(rows)
    )


@pytest.fixture
def sequence(lab):
    """Nitrate is straight on UV and bent on the conductivity channel, where it reads otherwise."""
    files = (
        summary("Nitrate", "CD", "µS*min", (1, 6, 9, 22, 5, 5.01)),
        summary("Nitrate", "UV", "mAU*min", (30, 150, 300, 600, 240, 243)),
        summary("Sulfate", "CD", "µS*min", (2, 10, 20, 40, 12, 12.2)),
    )
    sequence = attach(lab, *files, method=ANIONS)
    levels = {f"known LEVEL {x}": dict.fromkeys(("nitrate", "sulfate"), str(x)) for x in LEVELS}
    save(lab, sequence, values=levels)
    return sequence


def test_each_analyte_takes_the_channel_that_fits_its_standards_with_its_unit(lab, sequence):
    run = submit(lab, sequence)
    assert run.header["channels"] == {"nitrate": "UV", "sulfate": "CD"}
    units = {row.analyte: row.curve.area_unit for row in run.calibrations.all()}
    assert units == {"nitrate": "mAU*min", "sulfate": "µS*min"}
    assert [str(lab.result("J", name).outcome.value) for name in units] == ["8.05", "6.05"]


def test_analyst_may_choose_another_channel(lab, sequence):
    save(lab, sequence, channels={"nitrate": "CD"})
    document = services.preview_of(sequence).document
    assert (document["area_unit"], "area_units" in document) == ("µS*min", False)
    assert {p["analyte"]: p["area"] for p in document["injections"][4]["peaks"]} == {
        "nitrate": "5",
        "sulfate": "12",
    }


def test_curve_of_one_channel_reads_no_other(lab, sequence):
    submit(lab, sequence)
    own = {"method": ANIONS, "at": f"{DAY_2}T09:00", "area_unit": "mAU*min"}
    lab.run(parallels("K", 0.1, 0.1, analyte="nitrate"), channels={"NO3": "UV 2"}, **own)
    assert "from channel UV 2" in str(lab.result("K", "nitrate").outcome.advice)


def test_unnamed_peak_of_another_channel_is_not_the_analyte(lab, sequence):
    submit(lab, sequence)
    peaks = [{"time": "4.3", "area": area, "channel": c} for c, area in (("UV", 90), ("CD", 14))]
    injections = [{"kind": "sample", "name": "K", "replicate": n, "peaks": peaks} for n in (1, 2)]
    own = {"method": ANIONS, "channels": {"nitrate": "UV", "sulfate": "CD"}, "at": f"{DAY_2}T09:00"}
    lab.run(injections, **own)
    assert [str(lab.result("K", a).outcome.value) for a in own["channels"]] == ["3.00", "7.00"]
    injections[0]["peaks"] = [peaks[0] | {"analyte": "sulfate"}]
    with pytest.raises(Invalid, match="channel"):
        lab.run(injections, **own)


def test_one_analytes_areas_in_two_units_never_meet(lab):
    first = summary("Sulfate", "CD", "µS*min", range(1, 7))
    second = summary("Sulfate", "CD", "µS*s", range(11, 17)).replace("J", "K")
    assert ("header", "", "area_unit") in problems(attach(lab, first, second, method=ANIONS))
