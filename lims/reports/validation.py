"""The software validation record that ISO/IEC 17025, 7.11.2 asks for."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path

from django.template.loader import render_to_string
from django.utils import timezone

import methods
from lims.core import pdf
from methods.selftest.runner import CaseReport


def engine_digest() -> str:
    """Of the code and the definitions that compute results, whatever the line endings."""
    root, digest = Path(methods.__file__).parent, hashlib.sha256()
    paths = (path for path in root.rglob("*") if path.suffix in (".py", ".toml"))
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.relative_to(root).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def record(cases: list[CaseReport], lab: str = "") -> bytes:
    context = {
        "lab": lab,
        "cases": cases,
        "passed": all(case.passed for case in cases),
        "figures": sum(len(case.figures) for case in cases),
        "now": timezone.now(),
        "zone": timezone.get_current_timezone_name(),
        "version": version("gostlims"),
        "digest": engine_digest(),
        "machine": f"Python {platform.python_version()}, {platform.platform(terse=True)}",
    }
    return pdf.render(render_to_string("pdf/validation.html", context))
