"""Refusing a form whose record has changed since the form was opened.

The page carries a snapshot of the form's initial values. If they are no longer the same when it
comes back, the user is shown the changes, and the fields that they left alone take the new values.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from difflib import SequenceMatcher
from typing import Any

from django import forms
from django.core import signing
from django.db.models import Model
from django.utils import timezone
from django.utils.choices import flatten_choices
from django.utils.translation import gettext as _

from lims.audit.models import Entry
from lims.audit.selectors import history
from lims.core.fields import NumberField
from lims.core.i18n import get_translator
from lims.web.dates import DayField
from methods.common.numbers import show

Value = list[str]  # what a browser sends for a field, but the same in every language


@dataclass(frozen=True)
class Change:
    label: str
    was: str
    now: str
    entries: Sequence[Entry]  # who made it and when, as far as the audit trail tells


def sign_snapshot(**contents: Any) -> str:
    snapshot = contents | {"at": timezone.now().isoformat()}
    return signing.dumps(snapshot, salt="opened", compress=True)


def read_snapshot(text: str) -> dict[str, Any] | None:
    """None for the page of an earlier version, or of another secret key."""
    with suppress(signing.BadSignature):
        return dict(signing.loads(text, salt="opened"))
    return None


def entries_since(snapshot: dict[str, Any], record: Model | None) -> list[Entry]:
    """The audit entries that changed something in the record, oldest first."""
    if record is None:
        return []
    entries = history(record).filter(at__gte=datetime.fromisoformat(snapshot["at"])).reverse()
    return [entry for entry in entries if entry.before or entry.action.endswith(".created")]


def plain(field: forms.Field, value: Any) -> Value:
    """An initial value or a typed one, in a form that is equal only if they mean the same."""
    if isinstance(field, forms.ChoiceField):
        value = field.prepare_value(value)
    elif not isinstance(field, forms.FileField):
        with suppress(forms.ValidationError):
            value = field.to_python(value)
    if isinstance(field, DayField):
        value = field.widget.format_value(value)
    elif isinstance(field, forms.BooleanField):
        value = "on" if value else None
    elif isinstance(value, Decimal):
        value = show(value)
    parts = value if isinstance(value, list | tuple | set) else [value]
    return sorted(str(part).replace("\r\n", "\n") for part in parts if part not in (None, ""))


def typed(field: forms.Field, value: Value) -> Value:
    """As this user would type it."""
    return list(map(get_translator().digits, value)) if isinstance(field, NumberField) else value


def shown(field: forms.Field, value: Value) -> str:
    if isinstance(field, forms.BooleanField):
        return _("yes") if value else _("no")
    choices: Iterable[tuple[Any, Any]] = flatten_choices(getattr(field, "choices", ()))
    labels = {str(key): str(label) for key, label in choices}
    return ", ".join(labels.get(part, part) for part in typed(field, value))


def change_of(field: forms.BoundField, was: Value, now: Value, entries: list[Entry]) -> Change:
    # A field that is a key inside a JSON column has no entry under its own name.
    own = [entry for entry in entries if field.name in entry.after] or entries
    texts = _differing_lines(shown(field.field, was), shown(field.field, now))
    return Change(str(field.label), *texts, own)


def _differing_lines(was: str, now: str) -> tuple[str, str]:
    """A method's file has hundreds."""
    old, new = was.split("\n"), now.split("\n")
    blocks = [b for b in SequenceMatcher(None, old, new).get_opcodes() if b[0] != "equal"]
    return (
        "\n".join(line for _tag, start, end, _start, _end in blocks for line in old[start:end]),
        "\n".join(line for _tag, _start, _end, start, end in blocks for line in new[start:end]),
    )


class Guard:
    """One form's snapshot and, once it is refused, its changes. parts/errors.html shows both."""

    def __init__(self, form: forms.BaseForm, record: Model | None = None) -> None:
        self.form, self.record = form, record
        self.is_stale, self.changes = False, list[Change]()
        is_new = isinstance(form, forms.ModelForm) and form.instance._state.adding
        if isinstance(form, forms.ModelForm) and not is_new:
            self.record = form.instance
        self.values = {field.name: plain(field.field, field.initial) for field in self._fields()}
        # A form that sends its record's version is refused by its service, until it is reopened.
        self.opened = (
            "" if is_new or "version" in form.fields else sign_snapshot(values=self.values)
        )

    def _fields(self) -> Iterable[forms.BoundField]:
        """Without those that start as the present time, or hold a token for the service."""
        is_model = isinstance(self.form, forms.ModelForm)
        for field in self.form if is_model else self.form.visible_fields():
            if not callable(self.form.initial.get(field.name, field.field.initial)):
                yield field

    def refuse_if_stale(self) -> bool:
        if not (self.opened and (sent := self.form.data.get("opened"))):
            return False
        if (snapshot := read_snapshot(sent)) is None:
            self.is_stale = True
            return True
        was = {name: snapshot["values"].get(name, []) for name in self.values}
        changed = [self.form[name] for name in self.values if was[name] != self.values[name]]
        if changed:
            self.is_stale, entries = True, entries_since(snapshot, self.record)
            self.changes = [
                change_of(f, was[f.name], self.values[f.name], entries) for f in changed
            ]
            self._merge(changed, was)
        return self.is_stale

    def _merge(self, changed: list[forms.BoundField], was: dict[str, Value]) -> None:
        form, contested = self.form, []
        data: Any = form.data.copy()  # type: ignore[attr-defined]
        for field in changed:
            if isinstance(field.field, forms.FileField):
                continue
            own, now = plain(field.field, field.data), self.values[field.name]
            if own == was[field.name]:
                data.setlist(field.html_name, typed(field.field, now))
            elif own != now:
                contested.append(field.name)
        form.data = data
        form.full_clean()
        for name in contested:
            form.add_error(name, _("You changed this too. Saving puts your value in its place."))
        for field in form:
            is_lost = isinstance(field.field.widget, forms.FileInput | forms.PasswordInput)
            if is_lost and field.data:
                form.add_error(field.name, _("Give this again: a page cannot keep it."))
