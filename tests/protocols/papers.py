"""Reading PDFs, and the scenes that several tests print."""

import html
import io
import re

from PIL import Image
from pypdf import PdfReader

from lims.core.models import Blob
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.results.gates import gates
from lims.results.services import release
from lims.runs.services import Correction, correct_run
from lims.verification.services import verify
from tests.documents import peaks

OILS = "gost-iso-7359"
AWKWARD = "Ёё № ± α-пинен мг/дм³ =1+1 <b>x</b>"
CONDITIONS = {
    "equipment": "packed-column chromatograph",
    "column": "glass, 3 m, 70 to 220 °C",
    "injector": "on-column, 230 °C",
    "detector": "FID, 250 °C",
    "carrier_gas": "nitrogen, 25 cm³/min",
    "recorder": "1 V, 10 Hz, 0.1 s",
}


def reader_of(source):
    """``source`` is an issued protocol, or a PDF's bytes."""
    return PdfReader(io.BytesIO(source if isinstance(source, bytes) else Blob.read(source.pdf_id)))


def pages_of(source):
    return [re.sub(r"\s+", " ", page.extract_text()) for page in reader_of(source).pages]


def text_of(source):
    return " ".join(pages_of(source))


def words_of(source):
    """The text of a protocol's HTML, or of one that was issued ``unprinted``."""
    page = source if isinstance(source, str) else Blob.read(source.pdf_id).decode()
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())


def png():
    Image.new("RGB", (120, 40), "navy").save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def correct_sample(lab, run, value):
    """The last parallel of ``Lab.verified`` now holds ``value``."""
    last = run.current_injections()[-1]
    change = Correction(last.position, last.version, last.content | {"peaks": peaks(citric=value)})
    correct_run(user=lab.analyst, run=run, corrections=[change], reason="A typing slip")


def oil_profile(lab, components, **more):
    profile = {"name": "Test oil", "quantitation": "normalization", "components": components}
    return save_oil(user=lab.qa, oil=Oil(code="test", profile=profile | more))


def verified_oil(lab, areas, **header):
    """Three like determinations of OIL-1."""
    lab.register("OIL-1", method=OILS, oil=header.get("oil", ""))
    found = [
        {"analyte": name, "time": str(n), "area": str(area)}
        for n, (name, area) in enumerate(areas.items(), start=2)
    ]
    injections = [
        {"kind": "sample", "name": "OIL-1", "replicate": n, "peaks": found} for n in (1, 2, 3)
    ]
    run = lab.run(injections, method=OILS, instrument="GC-1", **header)
    release_holds(lab, run)
    verify(user=lab.qa, run=run)
    return run


def release_holds(lab, run, reason="Agreed with the customer"):
    found = gates(list(run.results.filter(standing=True)))
    for key in {hold.key for gate in found.values() for hold in gate.holds}:
        release(user=lab.qa, run=run, hold=key, reason=reason)
