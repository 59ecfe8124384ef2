import pytest

from lims.formats import Unreadable, read, read_many
from tests.formats.samples import LONG, zipped

COMPOUND_FILE = b"\xd0\xcf\x11\xe0" + bytes(500)
CHEMSTATION = b"\x03179" + bytes(300)


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (COMPOUND_FILE + "LSS Raw Data".encode("utf-16-le"), "LabSolutions.*ASCII"),
        (CHEMSTATION, "ChemStation.*TXT or CSV"),
        (zipped({"[Content_Types].xml": "", "injection.acmd": ""}), "OpenLab.*CSV or XLSX"),
        (b"%PDF-1.4\n/Creator (Chromeleon 7)\n", "PDF.*summary of areas"),
        (b"%PDF-1.7\n\x00\x01", "PDF.*peak table"),
    ],
    ids=["lcd", "ch", "dx", "signed pdf", "pdf"],
)
def test_the_error_says_what_to_export(data, advice):
    with pytest.raises(Unreadable, match=advice):
        read(data)


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("a.chrx", b"\x00\x01\x02", "Хроматэк"),
        ("a.cmbx", zipped({"header.xml": "<a/>"}), "Chromeleon"),
        ("run.zip", zipped({"1.D/FID1A.ch": CHEMSTATION}), "FID1A.ch.*ChemStation"),
    ],
    ids=["chrx", "cmbx", "folder"],
)
def test_upload_of_native_files_alone(name, data, advice):
    with pytest.raises(Unreadable, match=advice):
        read_many([(name, data)])


def test_native_file_beside_an_export_is_listed_and_a_name_decides_nothing():
    [(_, reading)] = read_many([("run.zip", zipped({"a.lcd": LONG, "b.lcd": b"\x00\x01"}))])
    assert reading.injections
    assert "b.lcd: This is Shimadzu" in str(reading.skipped[-1])
