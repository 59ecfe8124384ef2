"""ANDI/AIA chromatography files (netCDF 3)."""

from collections.abc import Mapping

from lims.formats.model import Reading
from lims.formats.readers import BytesReader


def _read(data: bytes, answers: Mapping[str, str]) -> Reading:
    from lims.formats.readers.andi.netcdf import read_file  # scipy costs seconds at start-up

    return read_file(data, answers)


READER = BytesReader(10, lambda data: data.startswith((b"CDF\x01", b"CDF\x02")), _read)
