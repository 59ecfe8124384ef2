import math

import pytest

from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.sequences.sheet import TIMES_ROW
from methods.definitions.catalog import OILS
from tests.sequences.bench import attach, save, submit


@pytest.mark.parametrize(("tail", "passed"), [(0, True), (8, False)])
def test_an_oil_columns_separation_is_read_from_the_trace(lab, tail, passed):
    """Gaussians this far apart separate fully; a tail that their widths hardly show spoils it."""

    def signal(t):
        gaussians = sum(100 * math.exp(-0.5 * ((t - at) / 0.05) ** 2) for at in (5, 5.4))
        return gaussians + tail * math.exp(-0.5 * ((t - 5.15) / 0.2) ** 2)

    text = "Time (min),Signal\n" + "".join(
        f"{n / 300:.5f},{signal(n / 300):.4f}\n" for n in range(3000)
    )
    name = {"ru": "Линалоол", "en": "Linalool"}
    profile = {
        "name": name,
        "quantitation": "normalization",
        "components": [{"id": "linalool", "name": name}],
    }
    save_oil(user=lab.qa, oil=Oil(code="mint", profile=profile))
    sequence = attach(lab, text, method=OILS)
    rows = [row | {"kind": "suitability"} for row in sequence.sheet["rows"]]
    header = sequence.sheet["header"] | {"oil": "mint"}
    save(
        lab,
        sequence,
        header=header,
        rows=rows,
        values={TIMES_ROW: {"linalool": "5", "linalyl_acetate": "5.4"}},
    )
    check = submit(lab, sequence).checks.get(kind="separation").record
    tops = (signal(5) + signal(5.4)) / 2
    expected = 100 * (1 - min(signal(5 + n / 1000) for n in range(400)) / tops)
    # The baseline starts a little way up the tail, which is worth most of a point.
    assert (float(check.value), check.passed) == (pytest.approx(expected, abs=1), passed)
    assert not check.remarks
