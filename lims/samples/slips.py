"""Which waiting code a mistyped name may stand for."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from lims.core.codes import key_of

MOST_GUESSES = 3
# Beyond those that key_of joins: near enough to be misread, but not the same on a label.
_MISREAD = str.maketrans("OЁУЗЙІ", "0EYЭИI")
_SEPARATORS = re.compile(r"[\W_]+")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_NUMBER = re.compile(r"\d{1,18}")


class SlipFinder:
    """Indexes the codes by their variants, so that a name costs its length, not their number."""

    def __init__(self, missing: Collection[str], present: Collection[str]) -> None:
        """Both are waiting codes: those that a sequence lacks, and those that it names."""
        self._by_spelling, self._by_bare = defaultdict(list), defaultdict(list)
        self._by_gap = defaultdict(list)
        for code in missing:
            self._by_spelling[_spelling(code)].append(code)
            self._by_bare[bare := _bare(code)].append(code)
            for gap in _gaps(bare):
                self._by_gap[gap].append(code)
        beside = {place for code in present for place in _neighbours(code)}
        # Next in number to a code that the sequence has, and so likely meant to be in it.
        self._expected = {code for code in missing if beside.intersection(_places(code))}

    def guesses(self, names: Collection[str]) -> dict[str, tuple[str, ...]]:
        """For a sequence's names that are not waiting codes."""
        beside = {place for name in names for place in _neighbours(name)}
        return {name: self._guess(name, not beside.isdisjoint(_places(name))) for name in names}

    def _guess(self, name: str, is_in_series: bool) -> tuple[str, ...]:
        if same := self._by_spelling.get(_spelling(name)):
            return tuple(sorted(same)[:MOST_GUESSES])
        bare = _bare(name)
        swapped = {code for text in _swaps(bare) for code in self._by_bare.get(text, ())}
        one_off = self._one_off(bare) if len(bare) > 1 else set()
        tiers = [swapped & self._expected, one_off & self._expected]
        # Consecutive numbers are deliberate, though each is one digit from some other code.
        tiers += [] if is_in_series else [swapped, one_off]
        best = next(filter(None, tiers), set())
        return tuple(sorted(best)) if len(best) <= MOST_GUESSES else ()

    def _one_off(self, bare: str) -> set[str]:
        """With one character changed, dropped or added."""
        changed = _gaps(bare)
        dropped = ((bare[:n], bare[n:]) for n in range(len(bare) + 1))
        found = {code for gap in (*changed, *dropped) for code in self._by_gap.get(gap, ())}
        return found.union(*(self._by_bare.get(head + tail, ()) for head, tail in _gaps(bare)))


def _plain(code: str) -> str:
    return key_of(code).translate(_MISREAD)


def _bare(code: str) -> str:
    return _SEPARATORS.sub("", _plain(code))


def _spelling(code: str) -> str:
    return _SEPARATORS.sub("", _LEADING_ZEROS.sub("", _plain(code)))


def _gaps(text: str) -> Iterator[tuple[str, str]]:
    """What stands before and after each character."""
    return ((text[:n], text[n + 1 :]) for n in range(len(text)))


def _swaps(text: str) -> Iterator[str]:
    return (text[:n] + text[n + 1] + text[n] + text[n + 2 :] for n in range(len(text) - 1))


def _places(code: str) -> list[tuple[str, int, str]]:
    """Each number in the code, between the text around it: any of them may be the counter."""
    key = key_of(code)
    return [(key[: m.start()], int(m[0]), key[m.end() :]) for m in _NUMBER.finditer(key)]


def _neighbours(code: str) -> list[tuple[str, int, str]]:
    return [(head, n + step, tail) for head, n, tail in _places(code) for step in (-1, 1)]
