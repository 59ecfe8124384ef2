"""What ``stale.py`` does for a form, for a record that is edited as a form with a grid."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.db.models import Model
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from lims.audit import trail
from lims.audit.models import Entry
from lims.web.stale import Change, change_of, entries_since, plain, read_snapshot, sign_snapshot

Row = dict[str, str]
Rows = dict[tuple[Any, ...], Row]  # by what tells a row from the others, in their order


@dataclass(frozen=True)
class Editor:
    record: Model
    form: forms.Form  # unbound
    columns: Sequence[Mapping[str, Any]]  # the first one names a row
    rows: Sequence[Mapping[str, Any]]
    identity: tuple[str, ...]  # the columns by which a row is found again

    def snapshot(self) -> str:
        if self.record.pk is None:
            return ""
        rows = list(self._keyed(self.rows).values())
        return sign_snapshot(state=self._state(), fields=self._fields(), rows=rows)

    def merge_if_stale(
        self, opened: str, fields: Row, rows: Sequence[Row]
    ) -> dict[str, Any] | None:
        """The notice, and the stored fields and rows with this user's changes laid over them."""
        snapshot = read_snapshot(opened)
        # By the record itself, since cells are written in the language of the moment.
        if not opened or (snapshot and snapshot.get("state") == self._state()):
            return None
        changes = list[Change]()
        if snapshot and "rows" in snapshot:
            entries, now = entries_since(snapshot, self.record), self._fields()
            was = {name: snapshot["fields"].get(name, "") for name in now}
            old, new = self._keyed(snapshot["rows"]), self._keyed(self.rows)
            changes += (
                change_of(self.form[name], [was[name]], [now[name]], entries)
                for name in now
                if was[name] != now[name]
            )
            changes += self._row_changes(old, new, entries)
            fields, rows = _merge(was, fields, now), _merge_rows(old, self._keyed(rows), new)
        notice = render_to_string("parts/stale.html", {"changes": changes})
        return {"notice": notice, "opened": self.snapshot(), "fields": fields, "rows": rows}

    def _state(self) -> str:
        return trail.fingerprint(trail.state_of(self.record))

    def _fields(self) -> Row:
        return {field.name: "".join(plain(field.field, field.initial)) for field in self.form}

    def _keyed(self, rows: Sequence[Mapping[str, Any]]) -> Rows:
        found, seen = Rows(), Counter[tuple[str, ...]]()
        for row in rows:
            cells = {c["key"]: str(row.get(c["key"], "")).strip() for c in self.columns}
            if any(cells.values()):
                seen[key := tuple(cells[name] for name in self.identity)] += 1
                found[*key, seen[key]] = cells
        return found

    def _row_changes(self, old: Rows, new: Rows, entries: list[Entry]) -> Iterator[Change]:
        def text(row: Row, column: Mapping[str, Any]) -> str:
            value = row[column["key"]]
            return str(dict(column.get("options", ())).get(value, value))

        def line(row: Row | None) -> str:
            return "; ".join(filter(None, (text(row, c) for c in self.columns[1:]))) if row else ""

        first = self.columns[0]
        for key, row in (old | new).items():
            if key not in old or key not in new:
                label = _("%(row)s: row added") if key in new else _("%(row)s: row removed")
                texts = line(old.get(key)), line(new.get(key))
                yield Change(label % {"row": text(row, first)}, *texts, entries)
                continue
            for column in self.columns:
                if (was := text(old[key], column)) != (now := text(row, column)):
                    yield Change(f"{text(row, first)}: {column['label']}", was, now, entries)
        orders = [[key for key in rows if key in old and key in new] for rows in (old, new)]
        if orders[0] != orders[1]:
            was, now = (", ".join(text(new[key], first) for key in order) for order in orders)
            yield Change(_("Order of the rows"), was, now, entries)


def _merge(was: Row, own: Row, now: Row) -> Row:
    """What the user left alone takes its stored value."""
    return {
        key: now[key] if own.get(key, "").strip() == was.get(key, "") else own.get(key, "")
        for key in now
    }


def _merge_rows(was: Rows, own: Rows, now: Rows) -> list[Row]:
    """A row that one of the two removed stays removed, unless this user has changed it."""
    kept_order = [key for key in own if key in was] == [key for key in was if key in own]
    rows = []
    for key in now | own if kept_order else own | now:
        if key in own and key in now:
            rows.append(_merge(was.get(key, {}), own[key], now[key]))
        elif key in own and own[key] != was.get(key):
            rows.append(own[key])
        elif key in now and key not in was:
            rows.append(now[key])
    return rows
