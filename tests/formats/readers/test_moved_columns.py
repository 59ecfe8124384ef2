"""A vendor's report whose columns were moved in a spreadsheet is read right, or refused."""

import pytest

from lims.formats import Unreadable, read

SUMMARY = """\
ID#\t1
Name\tMalic
Area\tRet. Time\tSample Name\tData Filename
900\t4.21\tJ-7\ta.lcd
900\t4.21\t\tAverage
"""


def test_mean_is_no_injection_wherever_its_label_stands():
    assert [injection.name for injection in read(SUMMARY.encode()).injections] == ["J-7"]


@pytest.mark.parametrize(
    "text",
    [
        SUMMARY + "\t\t2\tID#\n\t\tCitric\tName\n800\t7.9\tJ-7\ta.lcd\n",
        "Sample name:,J-7\nSignal:,DAD1A\nArea,RT [min]\n900,4.2\nWater,Sample name:\n5,4.2\n",
        "[contents]\nName=,07.D\n[INT TIC: 07.D]\nR.T.,Area,Header=\n8.1,18000,1=\n",
    ],
)
def test_label_after_its_value_is_refused(text):
    with pytest.raises(Unreadable, match="does not line up"):
        read(text.encode())
