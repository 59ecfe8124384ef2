from collections.abc import Sequence
from typing import IO

from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.http import content_disposition_header

from lims.core import spreadsheets


def download(content: bytes | IO[bytes], name: str) -> HttpResponseBase:
    """Only our own PDFs open in the browser; whatever a user sent is saved, never shown."""
    if not isinstance(content, bytes):
        return FileResponse(content, as_attachment=True, filename=name)
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return HttpResponse(content, "application/octet-stream", headers=headers)


def pdf(content: bytes, name: str) -> HttpResponse:
    disposition = content_disposition_header(False, f"{name}.pdf") or ""
    return HttpResponse(content, "application/pdf", headers={"Content-Disposition": disposition})


def table(
    name: str, kind: str, headings: Sequence[str], rows: spreadsheets.Rows
) -> HttpResponseBase:
    write = spreadsheets.csv_file if kind == "csv" else spreadsheets.xlsx
    return download(write(headings, rows), f"{name}.{kind}")
