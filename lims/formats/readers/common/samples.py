"""Names for injections whose files give a sample both a name and an ID."""

import re
from collections.abc import Sequence
from dataclasses import replace

from lims.formats.model import FileInjection
from methods.common.text import Message


def file_stem(path: str) -> str:
    name = re.split(r"[\\/]", path.rstrip("\\/"))[-1]
    return name.rpartition(".")[0] or name


def told_apart(
    injections: Sequence[FileInjection], codes: Sequence[str], skipped: list[Message]
) -> list[FileInjection]:
    """Add the ID to a name that a lab gave to a whole series, lest its samples become parallels.

    Two IDs under one name are more often a pair of parallels, so they are only pointed out.
    """
    under: dict[str, dict[str, None]] = {}
    for injection, code in zip(injections, codes, strict=True):
        if code:
            under.setdefault(injection.name, {})[code] = None
    skipped += [
        Message(
            "“%(name)s” has the sample IDs %(codes)s. Check that they are one sample.",
            name=name,
            codes=list(own),
        )
        for name, own in under.items()
        if len(own) == 2
    ]
    return [
        replace(each, name=f"{each.name} {code}") if code and len(under[each.name]) > 2 else each
        for each, code in zip(injections, codes, strict=True)
    ]
