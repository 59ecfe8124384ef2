"""A protocol's dossier as a zip, for an assessor."""

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Iterator
from typing import IO

from django.template.loader import render_to_string
from django.utils.text import get_valid_filename

from lims.core.models import Blob
from lims.lab import catalog
from lims.protocols.evidence import gather
from lims.protocols.models import Protocol


def _json(data: object) -> bytes:
    return json.dumps(data, ensure_ascii=False, indent=1).encode()


def _members(protocol: Protocol) -> Iterator[tuple[str, bytes]]:
    found = gather(protocol)
    yield "protocol.pdf", Blob.read(protocol.pdf_id or "")
    yield "dossier.html", render_to_string("protocols/dossier_file.html", found).encode()
    for original in found["earlier"]:
        yield f"replaced/{original.pk}-{original.file_name}.pdf", Blob.read(original.pdf_id)
    runs = [around.run for around, _injections in found["runs"]]
    for method, version in sorted({(run.method, run.method_version) for run in runs}):
        yield f"methods/{method}-v{version}.toml", catalog.source(method, version).encode()
    for run in runs:
        yield f"runs/{run.pk}.json", _json(run.as_json())
        if run.rules:  # the lab's own limits, or an oil's profile, as the run applied them
            yield f"runs/{run.pk}.rules.json", _json(run.rules)
    for file in found["files"]:
        yield f"files/{get_valid_filename(f'{file.pk}-{file.name}')}", Blob.read(file.blob_id)
    for record in (*found["certificates"], *found["materials"]):
        if record.scan_id:
            name = get_valid_filename(f"{record._meta.model_name}-{record.pk}-{record.scan_name}")
            yield f"certificates/{name}", Blob.read(record.scan_id)


def archive(protocol: Protocol) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        sums = []
        for name, content in _members(protocol):
            packed.writestr(name, content)
            sums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")
        packed.writestr("SHA256SUMS", "".join(sums))
    file.seek(0)
    return file
