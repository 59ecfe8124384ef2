"""The subcommands of ``gostlims``. They speak Russian unless GOSTLIMS_LANGUAGE is ``en``."""

import gettext
import os
from pathlib import Path

from methods.common.text import Translator

LANGUAGE = "en" if os.environ.get("GOSTLIMS_LANGUAGE") == "en" else "ru"


def _catalogues() -> gettext.NullTranslations:
    """Read without Django, which most commands never load."""
    root, merged = Path(__file__).parents[2], gettext.NullTranslations()
    for package in ("lims", "lims/formats", "methods"):
        folder = root / package / "locale"
        merged.add_fallback(gettext.translation("django", folder, [LANGUAGE], fallback=True))
    return merged


_ = _catalogues().gettext
TRANSLATOR = Translator(LANGUAGE, _)


class Failure(Exception):
    """Ends the command with one line on standard error and exit code 2."""
