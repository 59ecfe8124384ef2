"""Brings the translation catalogues into step with the source, and compiles them: make messages

A ``Message`` may be stored, and its text is its id, so its entry stays when the source drops it.
"""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import django
import polib
from django.core.management import call_command
from django.core.management.commands import makemessages
from django.test import override_settings

ROOT = Path(__file__).parents[1]
# Each package that has catalogues, with the folders that their texts come from.
SOURCES = {
    "lims": ("lims", "templates"),
    "lims/formats": ("lims/formats",),
    "methods": ("methods",),
}
RUSSIAN = "locale/ru/LC_MESSAGES/django.po"
STORED = "May be stored."


class Extract(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, f'--keyword=Message:1,"{STORED}"']


def key(entry: polib.POEntry) -> tuple[str | None, str, str]:
    return entry.msgctxt, entry.msgid, entry.msgid_plural


def extract(package: str) -> polib.POFile:
    """From a copy, since Django's command writes beside the source."""
    others = shutil.ignore_patterns("locale", "formats", "__pycache__")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for source in SOURCES[package]:
            shutil.copytree(ROOT / source, source, ignore=others)
        with override_settings(LOCALE_PATHS=[Path(folder, "locale")]):
            options = {"extensions": ["html", "py"], "no_location": True, "verbosity": 0}
            call_command(Extract(), locale=["ru"], **options)
        return polib.pofile(RUSSIAN)


def merge(catalogue: polib.POFile, extracted: polib.POFile) -> None:
    wanted = {key(entry): entry for entry in extracted}
    catalogue[:] = [entry for entry in catalogue if key(entry) in wanted or STORED in entry.comment]
    for entry in catalogue:
        if new := wanted.pop(key(entry), None):
            entry.flags, entry.comment = new.flags, entry.comment or new.comment
    catalogue.extend(wanted.values())


def main() -> None:
    for package in SOURCES:
        catalogue = polib.pofile(str(ROOT / package / RUSSIAN), wrapwidth=0)
        merge(catalogue, extract(package))
        catalogue.save()
        for entry in catalogue.untranslated_entries():
            print(f"{package}/{RUSSIAN}: translate “{entry.msgid}”")
        for path in (ROOT / package / "locale").rglob("*.po"):
            polib.pofile(str(path)).save_as_mofile(str(path.with_suffix(".mo")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"DJANGO_SETTINGS_MODULE": "lims.settings", "GOSTLIMS_HOME": home}
        django.setup()
        main()
