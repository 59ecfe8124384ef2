"""Comparing names as a chemist would: whatever their case, punctuation or alphabet slips."""

import re
import unicodedata

_LOOK_ALIKES = str.maketrans("авеёкмнорстух", "abeekmhopctyx")
_NOISE = re.compile(r"[\W_]+")


def fold(name: str) -> str:
    """A key that is equal for two spellings of one name."""
    return _NOISE.sub("", unicodedata.normalize("NFKC", name).casefold().translate(_LOOK_ALIKES))
