"""Changes that a sequence probably needs, which the analyst takes or leaves with one click."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.i18n import translate
from lims.runs.labels import KINDS
from lims.samples.selectors import NameMatch
from lims.sequences.builder import Preview
from lims.sequences.cautions import row_numbers
from lims.sequences.name_rules import Cells, stem_of
from lims.sequences.sheet import OTHER, NameRule, column
from methods.common.document import OF_A_SAMPLE, Kind

_MOST_GROUPS, _LEAST_IN_GROUP = 5, 6
_LISTED = 48  # characters
_LEVEL = re.compile(r"\D*(\d+(?:[.,]\d+)?)(?:\s+(?:std|standard|стандарт))?", re.I)


@dataclass(frozen=True)
class Offer:
    """Each field after the texts is a change to the part of the sheet of that name."""

    text: str
    button: str
    rows: Mapping[int, Cells] = field(default_factory=dict)
    names: Cells = field(default_factory=dict)
    values: Mapping[str, Cells] = field(default_factory=dict)
    analytes: list[str] | None = None  # in place of those chosen
    rules: list[Cells] = field(default_factory=list)  # to add
    new: list[str] = field(default_factory=list)  # to add


def for_compounds(preview: Preview) -> Iterator[Offer]:
    layout, others = preview.layout, []
    for name in (n for n in layout.imported.names() if layout.imported.match(n) is None):
        # As in “Nitrate UV”: an analyte's name, and a word on how it was detected.
        analyte = layout.procedure.match(re.split(r"[\s_(-]+(?=\S+$)", name)[0])
        if analyte in layout.procedure.analytes:
            label = translate(layout.procedure.name_of(analyte))
            text = _("Is “%(name)s” the analyte %(analyte)s?") % {"name": name, "analyte": label}
            analytes = [*layout.analytes, analyte]
            yield Offer(text, _("Yes, it is"), names={name: analyte}, analytes=analytes)
        else:
            others.append(name)
    if others:
        text = _("None of the method's analytes: %(names)s.") % {"names": listed(others)}
        button = _("All other names are other substances")
        yield Offer(text, button, names=dict.fromkeys(others, OTHER))


def for_rows(preview: Preview, files: Mapping[int, str]) -> Iterator[Offer]:
    """``files`` has the file of each row, where each came in one of its own."""
    sheet, rows = preview.layout.sheet, preview.layout.sheet.rows
    if dilutions := preview.dilutions:
        factors = ", ".join(f"1:{factor}" for factor in dict.fromkeys(dilutions.values()))
        text = _("The file's own curve shows these dilutions in the vendor's amounts: %(factors)s.")
        cells = {index: {"aliquot": "1", "total": total} for index, total in dilutions.items()}
        yield Offer(text % {"factors": factors}, _("Apply the implied dilutions"), cells)
    entries = preview.layout.imported.of
    given = [rows[n].name for n in files if rows[n].name == entries(rows[n])[0]["name"]]
    if len(set(given)) < len(given):
        cells = {}
        for index, file in files.items():
            cells[index] = {"name": file.rpartition(".")[0] or file, "guessed": "-"}
            if rows[index].replicate and rows[index].guessed == rows[index].replicate:
                cells[index]["replicate"] = "1"
        text = _("Several files give one name.")
        yield Offer(text, _("Name the rows after their files"), cells)
    empty: dict[int, Cells] = defaultdict(dict)
    for each in preview.problems if any(row.has("area") for row in rows) else ():
        if not (isinstance(each.row, int) and each.column.startswith(column("area", ""))):
            continue
        if not (rows[each.row].sources or getattr(rows[each.row], each.column, "")):
            empty[each.row][each.column] = "—"
    if empty:
        text = _("Areas are empty. Rows: %(rows)s.") % {"rows": row_numbers(list(empty))}
        yield Offer(text, _("Mark empty areas as “no peak”"), dict(empty))
    spikes = [
        index
        for index, row in sheet.used_rows().items()
        if row.kind == Kind.SPIKE and row.sources and preview.layout.solution_rows
        if not any(sheet.values_of(row).amounts.values())
    ]
    if spikes:
        text = _("These spikes have no addition. Rows: %(rows)s.") % {"rows": row_numbers(spikes)}
        yield Offer(text, _("Leave the spikes out"), {index: {"skip": "1"} for index in spikes})


def for_levels(preview: Preview, calibrated: Collection[str]) -> Iterator[Offer]:
    """``calibrated`` are the analytes that the instrument has a curve for."""
    layout, sheet = preview.layout, preview.layout.sheet
    standards = {
        str(row.solution): row for row in layout.solution_rows if row.kind == Kind.CALIBRATION
    }
    values = [sheet.values_of(row) for row in standards.values()]
    given = {name for own in values for name, text in own.amounts.items() if text}
    if not standards or any(own.code for own in values):
        return
    if given and (idle := [n for n in layout.analytes if n not in given and n not in calibrated]):
        names = listed([translate(layout.procedure.name_of(name)) for name in idle])
        text = _("No levels and no curve: %(names)s.") % {"names": names}
        analytes = [name for name in layout.analytes if name not in idle]
        yield Offer(text, _("The run did not measure them"), analytes=analytes)
    found = {key: _LEVEL.fullmatch(row.name) for key, row in standards.items()}
    levels = {key: match[1] for key, match in found.items() if match}
    is_a_count = set(levels.values()) <= set(map(str, range(1, len(levels) + 2)))
    if not given and len(layout.analytes) == 1 and len(levels) == len(found) and not is_a_count:
        text = _("The standards' names have numbers: %(levels)s. Are they in %(unit)s?")
        text %= {"levels": "; ".join(levels.values()), "unit": translate(layout.unit)}
        cells = {key: {layout.analytes[0]: level} for key, level in levels.items()}
        yield Offer(text, _("Take them as the levels"), values=cells)


def for_rule(rule: NameRule, rows: Mapping[int, Cells], *, is_new: bool) -> Offer:
    text = _("%(rule)s. Rows that it would change: %(rows)s.")
    text %= {"rule": described(rule), "rows": row_numbers(list(rows))}
    return Offer(text, _("Apply the rule"), rows, rules=[rule.cells()] if is_new else [])


def described(rule: NameRule) -> str:
    meanings = {
        "kind": KINDS.get(rule.kind, rule.kind),  # type: ignore[call-overload]
        "total": f"1:{rule.total}",
        "replicate": _("parallel %(n)s") % {"n": rule.replicate},
        "skip": _("left out"),
        "implied": _("the dilution in the vendor's amounts"),
    }
    return f"{rule.pattern} → {', '.join(str(meanings[key]) for key in rule.filled(*meanings))}"


def for_samples(
    preview: Preview, matches: Mapping[str, NameMatch], undecided: list[str]
) -> Iterator[Offer]:
    """``undecided`` are the unknown names that have not been chosen to become samples."""
    rows = defaultdict(list)
    for index, row in preview.layout.sheet.used_rows().items():
        if (row.kind or Kind.SAMPLE) in OF_A_SAMPLE:
            rows[key_of(row.name)].append(index)
    chosen = set(map(key_of, preview.layout.sheet.new))
    for name, match in matches.items():
        for code in match.similar if key_of(name) not in chosen else ():
            text = _("“%(name)s” looks like a slip for the waiting sample %(code)s.")
            cells = {index: {"name": code} for index in rows[key_of(name)]}
            button = _("Rename to %(code)s") % {"code": code}
            yield Offer(text % {"name": name, "code": code}, button, cells)
    groups = defaultdict(list)
    for name in (name for name in undecided if not matches[name].similar):
        groups[stem_of(name)].append(name)
    large = [own for stem, own in groups.items() if stem and len(own) >= _LEAST_IN_GROUP]
    for names in sorted(large, key=len, reverse=True)[:_MOST_GROUPS] if len(groups) > 1 else ():
        text = _("New codes: %(names)s.") % {"names": listed(names)}
        yield Offer(text, _("Add as samples: %(n)s") % {"n": len(names)}, new=names)
    if undecided:
        text = _("Not registered: %(names)s.") % {"names": listed(undecided)}
        cells = {index: {"skip": "1"} for name in undecided for index in rows[key_of(name)]}
        yield Offer(text, _("Leave them out"), cells)


def listed(names: list[str]) -> str:
    """The first few, and how many more."""
    most = max(sum(length <= _LISTED for length in accumulate(map(len, names))), 1)
    return ", ".join(names[:most]) + (f" (+{len(names) - most})" if names[most:] else "")
