"""Programs' own binary files, and PDF reports. They are not read: the error says what to export."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import NamedTuple

from lims.formats.model import Foreign
from lims.formats.readers import BytesReader
from lims.formats.tables import workbook
from methods.common.text import Message


class Native(Foreign):
    """Holds an instrument's data in a form that is not read."""


class _Program(NamedTuple):
    name: str
    in_pdf: str  # how it signs a PDF
    suffixes: str
    export: Message
    start: bytes = b"(?!)"  # a pattern for the first bytes of its files
    parts: tuple[str, ...] = ()  # names inside its zips and compound files


_PROGRAMS = (
    _Program(
        "Shimadzu LabSolutions",
        "LabSolutions|GCMSsolution|[LG]Csolution",
        ".lcd .gcd .qgd .lcb .gcb .qgb",
        Message("Export it as ASCII, with the peak table and the chromatogram, or as AIA."),
        parts=(
            "LSS Raw Data",
            "LC Raw Data",
            "GC Raw Data",
            "GCMS Raw Data",
            "LSS Data Processing",
        ),
    ),
    _Program(
        "Agilent ChemStation",
        "ChemStation",
        ".ch .uv .ms",
        Message("Save the report as TXT or CSV and send the .D folder, or export an AIA file."),
        start=rb"(\x01[28]|\x02(30|31|81)|\x03(130|131|179|181))\x00",
    ),
    _Program(
        "Agilent OpenLab CDS",
        "OpenLab",
        ".dx .rx .acaml .sirslt .rslt",
        Message("Save a report with peak areas as CSV or XLSX, or export an AIA file."),
        start=rb"(?s)(\xef\xbb\xbf)?<.{0,200}\bACAML\b",
        parts=("injection.acmd", "Base/InjectionACAML"),
    ),
    _Program(
        "Agilent MassHunter",
        "MassHunter",
        "msscan.bin mspeak.bin msprofile.bin .batch.bin",
        Message("In Quantitative Analysis, export the batch table with areas as CSV or XLSX."),
    ),
    _Program(
        "Chromeleon",
        "Chromeleon",
        ".cmbx .cmb",
        Message("Export the report with a summary of areas as Excel or text."),
    ),
    _Program(
        "Thermo Xcalibur",
        "Xcalibur",
        "",
        Message("Export the peak table as CSV or XLSX, or the chromatogram as ANDI/AIA."),
        start=rb"\x01\xa1F\x00i\x00n\x00n\x00",
    ),
    _Program(
        "PerkinElmer TotalChrom",
        "TotalChrom",
        ".rst",
        Message("Have the report saved as a delimited ASCII file, .TX0."),
        start=b"PENX",
    ),
    _Program(
        "Metrohm MagIC Net",
        "MagIC Net",
        ".idet",
        Message("Export the table of determinations with areas as CSV."),
    ),
    _Program(
        "Хроматэк Аналитик",
        "Chromatec",
        ".chrx",
        Message("Save the report with its passport and peak areas as CSV or XLSX."),
    ),
)


def _in_file(program: _Program) -> Native:
    return Native(
        Message(
            "This is %(program)s's own file, which is not read. %(export)s",
            program=program.name,
            export=program.export,
        )
    )


def _by_content(data: bytes) -> Native | None:
    if data.startswith(b"%PDF-"):
        signed = (p for p in _PROGRAMS if re.search(p.in_pdf.encode(), data, re.IGNORECASE))
        program = next(signed, None)
        general = Message("Export the peak table as text, CSV or XLSX, or an ANDI/AIA file.")
        export = program.export if program else general
        return Native(Message("A PDF report is not read. %(export)s", export=export))
    # A zip has its members' names in plain letters, and a compound file in UTF-16.
    packed = data.startswith((*workbook.ZIP, workbook.OLE))
    encoding = "utf-16-le" if data.startswith(workbook.OLE) else "ascii"
    for program in _PROGRAMS:
        inside = packed and any(part.encode(encoding) in data for part in program.parts)
        if re.match(program.start, data[:400]) or (inside and _is_container(data)):
            return _in_file(program)
    return None


def _is_container(data: bytes) -> bool:
    """Not a workbook or an analyst's archive that merely mentions the name."""
    packaged = data.startswith(workbook.OLE) or b"[Content_Types].xml" in data
    return packaged and not workbook.is_workbook(data)


def by_name(path: PurePosixPath) -> Native | None:
    """For a file that no reader took, where its content has no known signature."""
    name = path.name.casefold()
    named = (p for p in _PROGRAMS if name.endswith(tuple(p.suffixes.split())))
    return next(map(_in_file, named), None)


def refuse(data: bytes, answers: Mapping[str, str]) -> None:
    if error := _by_content(data):
        raise error


READER = BytesReader(90, bool, refuse)
