"""Prepared protocols as one XML file, each with its PDF inside."""

import base64
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lims.core.models import Blob
from lims.fgis.elements import Prepared

# XML 1.0 has no way to write these, and they come with pasted text.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write(prepared: Iterable[Prepared]) -> bytes:
    root = Element("root")
    for each in prepared:
        scan = {
            "Extension": "pdf",
            "FileName": f"{each.protocol.file_name}.pdf",
            "Content": base64.b64encode(Blob.read(each.protocol.pdf_id or "")).decode(),
        }
        _add(root, "protocol", each.elements | {"ProtocolScan": scan})
    indent(root)
    content: bytes = tostring(root, "utf-8", xml_declaration=True)
    return content


def _add(parent: Element, name: str, value: object) -> None:
    """None leaves the element out, and a list repeats it."""
    match value:
        case None:
            pass
        case list():
            for each in value:
                _add(parent, name, each)
        case dict():
            element = SubElement(parent, name)
            for child, each in value.items():
                _add(element, child, each)
        case bool():
            SubElement(parent, name).text = "true" if value else "false"
        case _:
            SubElement(parent, name).text = _UNWRITABLE.sub(" ", str(value))
