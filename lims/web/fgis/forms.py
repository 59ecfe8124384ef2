from collections.abc import Iterator, Sequence
from typing import Any

from django import forms

from lims.audit import trail
from lims.fgis import subjects
from lims.fgis.selectors import portal_ids
from lims.fgis.services import MAX_SET_ASIDE
from lims.web.forms import ReasonForm
from lims.web.shortcuts import ids

Row = tuple[subjects.Subject, list[forms.BoundField]]


def _name(kind: str, key: str) -> str:
    """A key may be any text."""
    return f"{kind}-{trail.fingerprint(key)[:12]}"


class IdsForm(forms.Form):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.essential, self.optional = subjects.essential_sections(), subjects.optional_sections()
        self.places, stored = dict[str, tuple[str, str]](), portal_ids()
        for section in (*self.essential, *self.optional):
            for subject in section.subjects:
                for kind in section.kinds:
                    name, label = _name(kind, subject.key), f"{subject.name}: {kind.label}"
                    self.places[name] = kind, subject.key
                    self.fields[name] = forms.CharField(
                        label=label,
                        required=False,
                        initial=stored.get((kind, subject.key)),
                        widget=forms.TextInput({"aria-label": label, "size": 14}),
                    )

    def sent(self) -> list[str]:
        """A subject that appeared after the page was opened has no field on it."""
        return [name for name in self.places if name in self.data]

    def essential_tables(self) -> Iterator[tuple[subjects.Section, list[Row]]]:
        return self._tables(self.essential)

    def optional_tables(self) -> Iterator[tuple[subjects.Section, list[Row]]]:
        return self._tables(self.optional)

    def _tables(
        self, sections: Sequence[subjects.Section]
    ) -> Iterator[tuple[subjects.Section, list[Row]]]:
        for section in sections:
            rows = [(x, [self[_name(k, x.key)] for k in section.kinds]) for x in section.subjects]
            if rows:
                yield section, rows


class SetAsideForm(ReasonForm):
    # Those that the page showed: what was issued since is left alone.
    protocols = forms.CharField(widget=forms.HiddenInput)

    def clean_protocols(self) -> list[int]:
        return ids([self.cleaned_data["protocols"]])[:MAX_SET_ASIDE]
