"""The three Russian catalogues against their source and against each other.

tests/methods and tests/formats check that their own messages are translated, with their values.
"""

import re
import shutil
from collections import defaultdict

import polib
import pytest

from methods.common.text import translator_for
from scripts import messages
from tests.reference import ROOT

PACKAGES, CATALOGUE = messages.SOURCES, messages.RUSSIAN
PLACEHOLDER = re.compile(r"%%|%(?:\(\w+\))?[\d.]*[sdfr]|\{\w*\}")

needs_xgettext = pytest.mark.skipif(
    not shutil.which("xgettext"), reason="xgettext (GNU gettext) is needed to extract the strings"
)


def catalogue(package):
    return polib.pofile(str(ROOT / package / CATALOGUE))


def translations(entries):
    return {(e.msgctxt, e.msgid, e.msgid_plural): e.msgstr_plural or e.msgstr for e in entries}


@needs_xgettext
@pytest.mark.parametrize("package", PACKAGES)
def test_make_messages_has_nothing_to_change(package):
    held, merged = catalogue(package), catalogue(package)
    messages.merge(merged, messages.extract(package))
    assert set(map(str, merged)) ^ set(map(str, held)) == set()


def test_a_message_that_the_source_drops_stays_translated_and_other_text_goes():
    held = polib.POFile()
    held.append(polib.POEntry(msgid="Stored", msgstr="Сохранено", comment=messages.STORED))
    held.append(polib.POEntry(msgid="Button", msgstr="Кнопка"))
    messages.merge(held, polib.POFile())
    assert [entry.msgid for entry in held] == ["Stored"]


def test_a_row_that_version_0_1_0_stored_reads_in_both_languages_in_today_s_words():
    stored = {"template": "No peak bears this name, so the area counts as zero.", "values": {}}
    assert translator_for("ru").translate(stored).startswith("Пика с таким")
    stored = {"template": "It has no peaks at all.", "values": {}}
    assert translator_for("en").translate(stored) == "There is no peak at all."


@pytest.mark.parametrize("package", PACKAGES)
def test_no_entry_is_empty_fuzzy_or_obsolete(package):
    entries = catalogue(package)
    assert not entries.metadata_is_fuzzy
    assert not [entry.msgid for entry in entries if not entry.translated()]


def test_the_interface_keeps_its_placeholders():
    for entry in catalogue("lims"):
        english = sorted(PLACEHOLDER.findall(entry.msgid_plural or entry.msgid))
        for russian in entry.msgstr_plural.values() or [entry.msgstr]:
            assert sorted(PLACEHOLDER.findall(russian)) == english, entry.msgid


@pytest.mark.parametrize("package", PACKAGES)
def test_every_translation_with_values_can_be_filled_in(package):
    """A lone percent sign beside a placeholder would raise only when the text is shown."""
    for entry in catalogue(package):
        if "%(" in entry.msgid + entry.msgid_plural:
            for russian in entry.msgstr_plural.values() or [entry.msgstr]:
                assert "%" not in PLACEHOLDER.sub("", russian), entry.msgid


@pytest.mark.parametrize("package", PACKAGES)
def test_the_compiled_catalogue_equals_its_source(package):
    source = catalogue(package)
    compiled = polib.mofile(str((ROOT / package / CATALOGUE).with_suffix(".mo")))
    assert translations(compiled) == translations(source)
    assert compiled.metadata["Plural-Forms"] == source.metadata["Plural-Forms"]


def test_a_string_in_two_catalogues_has_one_translation():
    """Django merges the catalogues, so one would silently override the other."""
    found = defaultdict(set)
    for package in PACKAGES:
        for key, russian in translations(catalogue(package)).items():
            found[key].add(str(russian))
    assert not {key: texts for key, texts in found.items() if len(texts) > 1}


def test_no_template_puts_a_percent_sign_in_an_underscore_call():
    """Django looks up _("RSD, %") as "RSD, %%" and prints that, in either language."""
    assert not [
        (path.relative_to(ROOT).as_posix(), text)
        for path in (ROOT / "templates").rglob("*.html")
        for _quote, text in re.findall(r"""\b_\((["'])(.*?)\1\)""", path.read_text("utf-8"))
        if "%" in text
    ]
