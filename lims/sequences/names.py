"""A sequence's names against the lab's records: its samples, and the instrument's rules."""

from dataclasses import replace
from functools import cached_property

from lims.core.codes import key_of
from lims.samples.selectors import NameMatch, NameState, standing_of_names
from lims.sequences.builder import Preview
from lims.sequences.name_rules import NamedRows
from lims.sequences.selectors import registered_keys
from lims.sequences.sheet import NameRule
from methods.common.document import OF_A_SAMPLE, Kind


class Names:
    def __init__(self, preview: Preview) -> None:
        self.preview, self.sheet = preview, preview.layout.sheet

    @cached_property
    def samples(self) -> dict[str, NameMatch]:
        """By each code's first spelling, in the order of the sequence."""
        names: dict[str, str] = {}
        for row in self.sheet.used_rows().values():
            if row.name and (row.kind or Kind.SAMPLE) in OF_A_SAMPLE:
                names.setdefault(key_of(row.name), row.name)
        found = standing_of_names(names.values(), self.preview.layout.procedure.definition.id)
        # A registered code is told as it stands: a repeat is one digit from the codes that wait.
        return {
            name: match if match.state == NameState.NEW else replace(match, similar=())
            for name, match in found.items()
        }

    @cached_property
    def undecided(self) -> list[str]:
        """Those that the lab does not know, and that have not been chosen to become samples."""
        chosen = set(map(key_of, self.sheet.new))
        unknown = (name for name, match in self.samples.items() if match.sample is None)
        return [name for name in unknown if key_of(name) not in chosen]

    @cached_property
    def rows(self) -> NamedRows:
        entries = self.preview.layout.imported.on_all_channels
        rows = {
            index: (row, own[0]["name"])
            for index, row in enumerate(self.sheet.rows)
            if not row.stored and (own := entries(row))
        }
        names = (name for row, given in rows.values() for name in (row.name, given))
        return NamedRows(rows, registered_keys(names))

    @cached_property
    def proposed_rules(self) -> list[NameRule]:
        if (known := self.sheet.rules) is None:
            return []
        rules = self.rows.proposed(known)
        implied = [each.is_entered for each in self.preview.implied.values() if each.factor]
        if implied and all(implied) and all(rule.pattern != "*" for rule in known):
            rules.append(NameRule(pattern="*", implied="1"))
        return rules

    def rules_to_remember(self) -> list[NameRule] | None:
        """The sheet's own, and the proposed ones that every row now follows."""
        followed = (rule for rule in self.proposed_rules if not self.rows.changes(rule))
        return None if self.sheet.rules is None else [*self.sheet.rules, *followed]
