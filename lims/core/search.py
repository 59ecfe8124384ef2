"""Folding text for search, and an index for searching inside it where the database has one."""

import re
from typing import Any

from django.db import DatabaseError, migrations, transaction

from lims.core.codes import key_of

# Soft hyphens, zero-width characters and marks of direction, which come with pasted text.
_INVISIBLE = re.compile(r"[\x00\u00ad\u034f\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_QUOTES_AND_COMMAS = "\"'«»„“”,;"


def visible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def fold(text: str) -> str:
    """Stored text is folded beforehand, since SQLite ignores the case of Latin letters only."""
    return key_of(visible(text)).replace("Ё", key_of("Е"))


def terms_of(query: str) -> list[str]:
    """What a record must contain, in any order."""
    words = (word.strip(_QUOTES_AND_COMMAS) or word for word in fold(query).split())
    return list(dict.fromkeys(words))


def refold(model: Any) -> None:
    """For a migration after ``fold`` has changed: renew the stored ``words``."""
    stored = model.objects.order_by().values_list("pk", "words").iterator()
    changed = [model(pk=pk, words=new) for pk, old in stored if (new := fold(old)) != old]
    model.objects.bulk_update(changed, ["words"], batch_size=200)


def trigram_index(table: str, column: str) -> migrations.RunPython:
    name = f"{table}_{column}_trigrams"

    def create(_apps: Any, editor: Any) -> None:
        if editor.connection.vendor != "postgresql":
            return
        try:
            with transaction.atomic():
                editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        except DatabaseError:
            return  # a server without the extension searches by reading
        editor.execute(f"CREATE INDEX {name} ON {table} USING gin ({column} gin_trgm_ops)")

    def drop(_apps: Any, editor: Any) -> None:
        editor.execute(f"DROP INDEX IF EXISTS {name}")

    return migrations.RunPython(create, drop)
