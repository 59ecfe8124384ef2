"""Sending an instrument's exports to the lab. Runs beside the instrument, with no Django."""

import hashlib
import io
import json
import secrets
import sys
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path
from typing import Any

from lims.commands import LANGUAGE, Failure, _
from lims.formats.limits import MAX_FILE_BYTES
from lims.home import home

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".lock")
_REPORTS = (".txt", ".csv", ".cdf", ".xls", ".xlsx")
_LONGEST_PAUSE = 60
_ASK_EVERY = 600  # seconds; and at the start, and after an outage
_ASKED_AT_ONCE = 1000


class Rejected(Exception):
    """The lab will not take this file as it is."""


class Away(Exception):
    """The lab cannot be reached, or will not talk to us; the file is not at fault."""


class NoRoute(Away):
    """The address is wrong, or the lab is of an earlier version."""


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_arguments: Any) -> None:
        return None  # the token goes only where the user sent it


@dataclass
class Lab:
    url: str
    token: str
    instrument: str | None

    def send(self, name: str, content: bytes) -> str:
        """Sending twice is harmless: the lab knows a file, and a run document, by its content."""
        if name.lower().endswith(".json"):
            key = hashlib.sha256(content).hexdigest()
            headers = {"Content-Type": "application/json", "Idempotency-Key": key}
            return str(_("run № %(id)s") % self._post("runs/", content, headers))
        boundary = secrets.token_hex(16)
        safe = "".join(c if c.isprintable() and c not in '"\\' else "_" for c in name)
        parts = [('name="instrument"', self.instrument.encode())] if self.instrument else []
        parts.append((f'name="files"; filename="{safe}"', content))
        start = f"--{boundary}\r\nContent-Disposition: form-data; "
        body = b"".join(f"{start}{head}\r\n\r\n".encode() + data + b"\r\n" for head, data in parts)
        headers = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
        answer = self._post("uploads/", body + f"--{boundary}--\r\n".encode(), headers)
        return _("sequence № %(sequence)s") % answer if answer["sequence"] else _("the inbox")

    def missing(self, digests: list[str]) -> set[str]:
        """What the lab does not have: it may have been restored from an earlier backup."""
        found: set[str] = set()
        with suppress(NoRoute):
            for start in range(0, len(digests), _ASKED_AT_ONCE):
                body = json.dumps({"sha256": digests[start : start + _ASKED_AT_ONCE]}).encode()
                headers = {"Content-Type": "application/json"}
                found.update(self._post("restore/missing/", body, headers)["sha256"])
        return found

    def _post(self, route: str, body: bytes, headers: dict[str, str]) -> Any:
        address = f"{self.url.rstrip('/').removesuffix('/api/v1')}/api/v1/{route}"
        headers |= {"Authorization": f"Bearer {self.token}", "Accept-Language": LANGUAGE}
        try:
            request = urllib.request.Request(address, body, headers)
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=120) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            if error.code == 404:
                raise NoRoute(f"{address}: HTTP 404") from None
            try:
                refusal = json.load(error)
            except (ValueError, OSError, HTTPException):
                raise Away(f"{address}: HTTP {error.code}") from None
            # An unknown instrument is a fault of the set-up: the files wait until it is mended.
            ours = any(each["field"] == "instrument" for each in refusal.get("errors", ()))
            kind = Rejected if error.code in (400, 409, 413) and not ours else Away
            raise kind(refusal.get("detail")) from None
        except (OSError, HTTPException, ValueError) as error:
            raise Away(f"{address}: {getattr(error, 'reason', error)}") from None


def exports(path: Path) -> Iterator[Path]:
    """Files, and ChemStation's .D folders, each of which is one injection."""
    if not path.is_dir() or path.suffix.lower() == ".d":
        yield path
        return
    for child in sorted(path.iterdir()):
        hidden = child.name.startswith((".", "~")) or child.suffix.lower() in _UNFINISHED
        if not (hidden or (child.is_symlink() and child.is_dir())):
            yield from exports(child)


def _members(export: Path) -> list[Path]:
    if not export.is_dir():
        return [export]
    return sorted(p for p in export.iterdir() if p.suffix.lower() in _REPORTS)


def _stamp(export: Path) -> tuple[tuple[int, int], ...]:
    return tuple((stat.st_size, stat.st_mtime_ns) for stat in (p.stat() for p in _members(export)))


def _read(export: Path) -> tuple[str, bytes]:
    if sum(size for size, _time in _stamp(export)) > MAX_FILE_BYTES:
        raise Rejected(_("The file is larger than 50 MB."))
    if not export.is_dir():
        return export.name, export.read_bytes()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for member in _members(export):  # with no dates, so that a folder gives the same bytes
            archive.writestr(zipfile.ZipInfo(f"{export.name}/{member.name}"), member.read_bytes())
    return f"{export.name}.zip", packed.getvalue()


@dataclass
class Watcher:
    folder: Path
    lab: Lab
    settle: float
    journal: Path  # the digests of what the lab has taken, so that a restart sends nothing again
    seen: dict[Path, tuple[object, float]] = field(default_factory=dict)
    dealt_with: dict[Path, object] = field(default_factory=dict)
    asked_at: float | None = None

    def __post_init__(self) -> None:
        self.sent = set(self.journal.read_text().split()) if self.journal.exists() else set()

    def look(self, now: float) -> None:
        """Send what has stayed unchanged for long enough, the oldest first. Raises ``Away``."""
        try:
            if self.asked_at is None or now - self.asked_at >= _ASK_EVERY:
                self._forget_lost()
                self.asked_at = now
            self._send_ready(now)
        except Away:
            self.asked_at = None
            raise

    def _forget_lost(self) -> None:
        try:
            lost = self.lab.missing(sorted(self.sent))
        except Rejected as error:
            raise Away(error) from None
        if lost:
            self.sent -= lost
            self.journal.write_text("\n".join(sorted(self.sent)))
            self.dealt_with.clear()
            text = _("Files that the laboratory no longer has: %(n)s. Those still here go again.")
            print(text % {"n": len(lost)}, file=sys.stderr)

    def _send_ready(self, now: float) -> None:
        ready = []
        for export in exports(self.folder):
            try:
                stamp = _stamp(export)
            except OSError:
                continue  # it has just been renamed or removed
            if self.seen.get(export, (None,))[0] != stamp:
                self.seen[export] = (stamp, now)
            settled = now - self.seen[export][1] >= self.settle
            has_content = any(size for size, _time in stamp)
            if settled and has_content and self.dealt_with.get(export) != stamp:
                ready.append((max(moment for _size, moment in stamp), export, stamp))
        for _moment, export, stamp in sorted(ready):
            try:
                self._send(export, stamp)
            except Rejected as error:
                print(f"{export}: {error}", file=sys.stderr)
                self.dealt_with[export] = stamp  # until it changes: it may have been half written
            except OSError:
                continue  # the instrument's program still holds it

    def _send(self, export: Path, stamp: object) -> None:
        name, content = _read(export)
        if _stamp(export) != stamp:
            return
        if (digest := hashlib.sha256(content).hexdigest()) not in self.sent:
            print(f"{export} → {self.lab.send(name, content)}")
            self.sent.add(digest)
            with self.journal.open("a") as journal:
                journal.write(f"\n{digest}")
        self.dealt_with[export] = stamp


def push(
    path: Path, url: str, token: str | None, instrument: str | None, watch: bool, settle: float
) -> None:
    if not token:
        raise Failure(_("Give the API token with --token or GOSTLIMS_TOKEN."))
    if not url.startswith(("http://", "https://")):
        raise Failure(_("--url must begin with http:// or https://."))
    path.stat()
    lab = Lab(url, token.strip(), instrument)
    if watch:
        digest = hashlib.sha256(f"{url} {instrument}".encode()).hexdigest()
        _watch(Watcher(path, lab, settle, journal=home() / f"pushed-{digest[:12]}.txt"))
    refused = []
    for export in exports(path):
        try:
            print(f"{export} → {lab.send(*_read(export))}")
        except Rejected as error:
            refused.append(f"{export}: {error}")
        except Away as error:
            raise Failure(f"{export}: {error}") from None
    if refused:
        raise Failure(" | ".join(refused))


def _watch(watcher: Watcher) -> None:
    print(_("Watching %(path)s. Stop with Ctrl+C.") % {"path": watcher.folder})
    usual = pause = min(1.0, max(watcher.settle, 0.1))
    while True:
        try:
            watcher.look(time.monotonic())
            pause = usual
        except (Away, OSError) as error:
            if pause == usual:
                text = _("%(cause)s. The files wait; trying again.")
                print(text % {"cause": str(error).rstrip(".")}, file=sys.stderr)
            pause = min(pause * 1.5, _LONGEST_PAUSE)
        time.sleep(pause)
