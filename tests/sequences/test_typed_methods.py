"""Each method's proposed sequence, typed in full, gives its result."""

import pytest

from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.sequences import services
from lims.sequences.layout import OTHER_PEAKS
from lims.sequences.sheet import Row
from methods.definitions.catalog import OILS
from methods.oils.definition import OIL
from tests.sequences.bench import plan, problems, save, submit


@pytest.mark.parametrize(
    ("method", "analyte", "content"),
    [("gost-32841", "ethanol", 2), ("gost-33460", "sorbitol", 8), ("gost-r-55339", "nitrate", 9)],
)
def test_juice_method_reads_a_sample_off_its_proposed_standards(lab, method, analyte, content):
    (sample,) = lab.register("S-1", method=method, analytes=[analyte])
    sequence = plan(lab, sample, method=method, parts=["standards"])

    def typed(row):
        assigned = sequence.sheet["values"].get(str(Row(**row).solution), {}).get(analyte, content)
        return row | {f"area:{analyte}": f"{1000 * float(assigned):.3f}", f"time:{analyte}": "5"}

    save(lab, sequence, rows=[typed(row) for row in sequence.sheet["rows"]])
    submit(lab, sequence)
    assert lab.result("S-1", analyte).outcome.value == content


def oil_sequence(lab, **profile):
    name = {"ru": "Линалоол", "en": "Linalool"}
    profile |= {"name": name, "components": [{"id": "linalool", "name": name}]}
    save_oil(user=lab.qa, oil=Oil(code="mint", profile=profile))
    return plan(lab, *lab.register("S-1", method=OILS, oil="mint"), method=OILS)


def test_oil_by_normalization_needs_the_sum_of_the_other_peaks(lab):
    sequence = oil_sequence(lab, quantitation="normalization")
    rows = [row | {"area:linalool": "300"} for row in sequence.sheet["rows"]]
    save(lab, sequence, rows=rows)
    assert problems(sequence) == {("rows", n, f"area:{OTHER_PEAKS}") for n in range(3)}
    save(lab, sequence, rows=[row | {f"area:{OTHER_PEAKS}": "700"} for row in rows])
    submit(lab, sequence)
    assert lab.result("S-1", "linalool").outcome.value == 30


def test_oil_by_internal_standard_brings_its_response_factor(lab):
    sequence = oil_sequence(lab, quantitation="internal_standard", reference="nonanol")
    reference = services.preview_of(sequence).layout.procedure.reference
    standard = {f"mass:{reference}": "100", f"area:{reference}": "1000"}
    typed = {
        "calibration": {"mass:linalool": "100", "area:linalool": "500"},  # K = 2
        "sample": {f"mass:{OIL}": "1000", "area:linalool": "1500"},  # 2 × 1.5 × 100 of 1000 mg
    }
    save(
        lab, sequence, rows=[row | standard | typed[row["kind"]] for row in sequence.sheet["rows"]]
    )
    submit(lab, sequence)
    assert lab.result("S-1", "linalool").outcome.value == 30


def test_oil_by_addition_brings_its_spiked_determinations(lab):
    sequence = oil_sequence(lab, quantitation="addition", reference="camphor")
    neighbour = {f"area:{services.preview_of(sequence).layout.procedure.reference}": "1000"}
    typed = {
        "sample": {"area:linalool": "600"},
        # 100 mg more raise the ratio by 0.2, so a ratio of 0.6 is 300 of 1000 mg.
        "spike": {"area:linalool": "800", f"mass:{OIL}": "1000", "mass:linalool": "100"},
    }
    save(
        lab, sequence, rows=[row | neighbour | typed[row["kind"]] for row in sequence.sheet["rows"]]
    )
    submit(lab, sequence)
    assert lab.result("S-1", "linalool").outcome.value == 30
