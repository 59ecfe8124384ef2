"""A protocol's dossier: written down at issue, shown as a page, and packed for an assessor."""

import hashlib
import json
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.safestring import mark_safe
from django.utils.text import get_valid_filename

from lims.audit.models import Entry, kind_of
from lims.core.i18n import translate
from lims.core.models import Blob
from lims.drawing import curves
from lims.lab import catalog
from lims.lab.models import Profile
from lims.protocols import dossier_records
from lims.protocols.content import Json
from lims.protocols.models import Protocol
from lims.runs.models import Run
from lims.verification.notes import Notes

# Users' text is escaped in the page, so these match only the program's own markup.
_LINK = re.compile(r'<a href="/[^"]*"[^>]*>(.*?)</a>', re.S)


def freeze(protocol: Protocol, notes: Notes) -> bytes:
    """The dossier as the records stand now. Certificates, rooms and samples may be edited later."""
    languages = [code for code, _name in settings.LANGUAGES]
    return zlib.compress(json.dumps(_describe(protocol, languages, notes)).encode())


def _describe(protocol: Protocol, languages: list[str], notes: Notes | None = None) -> Json:
    found = dossier_records.gather(protocol) | {"notes": notes, "linked": True}
    bodies = {}
    for language in languages:
        with translation.override(language), timezone.override(Profile.get().zone):
            drawn = [(row, curves.calibration(row)) for row in found["calibrations"]]
            context = found | {"calibrations": drawn}
            bodies[language] = render_to_string("protocols/dossier_body.html", context)
    runs = [conditions.run for conditions, _injections in found["runs"]]
    files = {f"replaced/{p.pk}-{p.file_name}.pdf": p.pdf_id for p in found["earlier"]}
    files |= {f"files/{get_valid_filename(f'{f.pk}-{f.name}')}": f.blob_id for f in found["files"]}
    for record in (*found["certificates"], *found["materials"]):
        if record.scan_id:
            name = get_valid_filename(f"{record._meta.model_name}-{record.pk}-{record.scan_name}")
            files[f"certificates/{name}"] = record.scan_id
    return {
        "bodies": bodies,
        "subjects": [[kind_of(subject), subject.pk] for subject in found["subjects"]],
        "methods": sorted({(run.method, run.method_version) for run in runs}),
        # The rules are the lab's own limits, or an oil's profile, as the run applied them.
        "runs": [[run.pk, run.header, run.rules] for run in runs],
        "files": files,
    }


def _stored(protocol: Protocol) -> Json:
    """Version 0.1.0 wrote none down, so its protocols show the records as they are today."""
    if protocol.dossier_id is None:
        return _describe(protocol, [_language()])
    stored: Json = json.loads(zlib.decompress(Blob.read(protocol.dossier_id)))
    return stored


def _language() -> str:
    return (translation.get_language() or settings.LANGUAGE_CODE)[:2]


def page(protocol: Protocol, stored: Json | None = None) -> Json:
    """The trail only grows, so it is read afresh and parted at the issue."""
    stored = stored or _stored(protocol)
    wanted = {(kind, pk) for kind, pk in stored["subjects"]}
    among = Entry.objects.filter(
        subject_type__in={kind for kind, _pk in wanted}, subject_id__in={pk for _kind, pk in wanted}
    )
    rows = among.select_related("user").order_by("id")
    entries = [entry for entry in rows if (entry.subject_type, entry.subject_id) in wanted]
    runs = Run.objects.filter(pk__in=[pk for pk, _header, _rules in stored["runs"]])
    names = {key: translate(name) for run in runs for key, name in run.procedure.names.items()}
    for entry in entries:
        entry.analyte_names = names  # type: ignore[attr-defined]
    actions = [(entry.action, entry.subject_id) for entry in entries]
    issue = actions.index(("protocol.issued", protocol.pk)) + 1
    return {
        "protocol": protocol,
        "body": mark_safe(stored["bodies"][_language()]),
        "entries": entries[:issue],
        "later_entries": entries[issue:],
    }


def _json(data: object) -> bytes:
    return json.dumps(data, ensure_ascii=False, indent=1).encode()


def _members(protocol: Protocol) -> Iterator[tuple[str, bytes]]:
    stored = _stored(protocol)
    html = render_to_string("protocols/dossier_file.html", page(protocol, stored))
    yield "protocol.pdf", Blob.read(protocol.pdf_id or "")
    for signature in protocol.signatures.all():
        name = get_valid_filename(f"{signature.pk}-{signature.name}")
        yield f"signatures/{name}", Blob.read(signature.blob_id)
    yield "dossier.html", _LINK.sub(r"\1", html).replace("<details>", "<details open>").encode()
    for method, version in stored["methods"]:
        yield f"methods/{method}-v{version}.toml", catalog.source(method, version).encode()
    for pk, header, rules in stored["runs"]:
        yield f"runs/{pk}.json", _json(dossier_records.run_at_issue(protocol, pk, header))
        if rules:
            yield f"runs/{pk}.rules.json", _json(rules)
    for name, sha256 in stored["files"].items():
        yield name, Blob.read(sha256)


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
