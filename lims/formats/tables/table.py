"""A lab's own sheets, read in stages: structure, roles, lines, injections, joining."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from lims.formats.limits import check_table
from lims.formats.model import FileAmount, FileInjection, Foreign, Reading, Unreadable
from lims.formats.tables import words
from lims.formats.tables.asides import comment_of
from lims.formats.tables.captions import kind_in_title, read_caption
from lims.formats.tables.cells import CellTable, which_sheet
from lims.formats.tables.columns import Column
from lims.formats.tables.contexts import Contexts, doubted_dilution
from lims.formats.tables.figures import groups_of
from lims.formats.tables.guessing import guess_roles
from lims.formats.tables.injections import Draft, Unnamed, read_parts
from lims.formats.tables.joining import join
from lims.formats.tables.lines import folded
from lims.formats.tables.mapping import Mapper
from lims.formats.tables.roles import has
from lims.formats.tables.structure import Table, find_tables
from lims.formats.values import is_nothing
from lims.formats.vocabulary import kind_of
from methods.common.text import Message

ALL_SHEETS = "*"  # no sheet's name may have it


def read_tables(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading:
    """Read sheets that are in no vendor's format as one sequence."""
    found = [(sheet, find_tables(sheet, answers)) for sheet in sheets]
    tables = [table for _, own in found for table in own]
    if not tables:
        raise Foreign(
            Message(
                "This is neither a known instrument export nor a table of numbers with a header."
            )
        )
    if answers.get("sheet") != ALL_SHEETS and (rivals := _rival_sheets(found)):
        question = which_sheet(rivals)
        question.options[ALL_SHEETS] = Message("All of them, as one sequence")
        raise question
    mappers = [Mapper(t, answers, len(tables) == 1, _alone) for t in tables]
    mapped = [(mapper, mapper.columns()) for mapper in mappers]
    skipped: list[Message] = []
    contexts = Contexts(tables, answers, skipped)
    for sheet, own in found:
        sheet.check_whole()
        skipped += _comments(sheet)
        if not own:
            _read_notes(sheet, contexts, answers, skipped)
    parts = []
    for mapper, columns in mapped:
        try:
            parts += _parts(mapper.table, columns, contexts, answers, skipped)
        except Unnamed as error:
            raise mapper.question(
                Message(
                    "%(place)s: name the compound that these areas are of.",
                    place=mapper.table.header[0].place,
                )
            ) from error
    measured = any(part[0].has_areas for part in parts)
    if len(tables) > 1 and not measured and (unasked := [m for m in mappers if m.answer is None]):
        # Ask about the likeliest as if it were the only one.
        raise replace(max(unasked, key=lambda m: len(m.table.body)), alone=True).question()
    if not parts or not (measured or any(has(own, "amount", "content") for _, own in mapped)):
        place = tables[0].header[0].place
        raise Unreadable(Message("%(place)s: the table has no measurements.", place=place))
    return _reading(join(parts, answers, skipped), [c for _, own in mapped for c in own], skipped)


def has_known_table(sheet: CellTable, answers: Mapping[str, str]) -> bool:
    return any(guess_roles(table, True).recognised for table in find_tables(sheet, answers))


def _alone(answers: Mapping[str, str], table: Table, columns: list[Column]) -> Reading:
    skipped: list[Message] = []
    parts = _parts(table, columns, Contexts([table], answers, skipped), answers, skipped)
    return _reading(join(parts, answers, skipped), columns, skipped)


def _rival_sheets(found: list[tuple[CellTable, list[Table]]]) -> list[CellTable]:
    """The sheets to choose from, if they have samples of their own: they may be different days'."""
    sheets = [(sheet, tables) for sheet, tables in found if tables]
    if len(sheets) < 2:
        return []
    guesses = [(sheet, [guess_roles(table, False) for table in own]) for sheet, own in sheets]
    known = [(sheet, own) for sheet, own in guesses if any(guess.recognised for guess in own)]
    if not known:
        return [sheet for sheet, _ in sheets]
    samples = []
    for sheet, own in known:
        names = {n for g in own if has(g.columns, "area") for n in _samples(g.table, g.columns)}
        if names and kind_in_title(sheet.name or "") in (None, "sample"):
            samples.append(names)
    largest = max(samples, key=len, default=set())
    return [] if all(names <= largest for names in samples) else [sheet for sheet, _ in known]


def _samples(table: Table, columns: list[Column]) -> set[str]:
    where = {column.role: index for index, column in enumerate(columns)}
    names = {column.compound for column in columns if column.role == "area_in"}
    for block in table.blocks:
        for row in block.rows:
            if (kind_of(row.cell(where.get("kind"))) or block.caption.kind) in (None, "sample"):
                names.add(row.cell(where.get("name")))
    plain = (
        n for n in names if n and not words.looks_like_standard(n) and not words.is_statistic(n)
    )
    return set(map(folded, plain))


def _read_notes(
    sheet: CellTable, contexts: Contexts, answers: Mapping[str, str], skipped: list[Message]
) -> None:
    """A sheet with no table may still say how the samples were diluted."""
    caption = read_caption(sheet.rows[:1000])
    stated = [caption.facts[role] for role in ("dilution", "total") if role in caption.facts]
    stated += [s for s in caption.doubts if words.may_change_result(f"{s.column.heading} {s.text}")]
    for each in stated:
        contexts.dilution = doubted_dilution(each, answers, skipped) or contexts.dilution
    skipped.append(_sheet_left_out(sheet))


def _comments(sheet: CellTable) -> list[Message]:
    return [
        Message("%(place)s has a comment: “%(text)s”.", place=row.at(index), text=text)
        for row in (sheet.rows if sheet.name else ())
        for index, cell in enumerate(row.cells)
        if (text := comment_of(cell))
    ]


def _sheet_left_out(sheet: CellTable) -> Message:
    return Message("Sheet “%(sheet)s” was not taken.", sheet=sheet.name or "")


def _parts(
    table: Table,
    columns: list[Column],
    contexts: Contexts,
    answers: Mapping[str, str],
    skipped: list[Message],
) -> list[list[Draft]]:
    if all(column.role == "ignore" for column in columns):
        skipped.append(Message("%(place)s: this table was not taken.", place=table.header[0].place))
        return []
    parts = read_parts(table, columns, contexts, answers, skipped)
    units = {c.unit for c in columns if c.measure == "area" and c.unit}
    if len(set(map(folded, units))) > 1:
        raise mixed_units(table.header[0].place, units)
    caption = table.blocks[0].caption
    unit = min(units, default=caption.unit if caption.measure == "area" else None)
    for draft in (draft for part in parts for draft in part):
        if unit and not draft.facts.area_unit:
            draft.facts = replace(draft.facts, area_unit=unit)
    skipped += _unused_columns(table, columns)
    return parts


def _unused_columns(table: Table, columns: list[Column]) -> list[Message]:
    used: set[int] = set()
    for group in groups_of(columns):
        for where in (group.facts, *(own for _, own in group.compounds)):
            used.update(index for indices in where.values() for index in indices)
    return [
        column_left_out(index, column.heading)
        for index, column in enumerate(table.columns)
        if index not in used and column.role != "index" and not words.is_computed(column.heading)
        if not all(map(is_nothing, table.cells(index)))
    ]


def _reading(drafts: list[Draft], columns: list[Column], skipped: list[Message]) -> Reading:
    compounds: dict[str, str] = {}
    for draft in drafts:
        for figures in draft.figures:
            if figures.compound:
                compounds.setdefault(folded(figures.compound), figures.compound)
    units = {folded(unit): unit for draft in drafts if (unit := draft.facts.area_unit)}
    if len(units) > 1 and not has(columns, "area_unit"):
        raise mixed_units(drafts[-1].facts.place, set(units.values()))
    check_table(0, len(drafts) * len(compounds))
    injections = [_injection(draft, compounds) for draft in drafts]
    unnamed = (f for draft in drafts for f in draft.figures if f.known and not f.compound)
    for figures in islice(unnamed, 1):
        text = Message("%(place)s: the assigned value names no compound.", place=figures.row.place)
        skipped.append(text)
    numbers = [(injection.number, injection.channel) for injection in injections]
    if len(set(numbers)) < len(numbers):  # counted within each sample, not through the sequence
        injections = [replace(injection, number=None) for injection in injections]
    if any(injection.amounts for injection in injections):
        skipped.append(
            Message("Amounts without peak areas cannot be evaluated. Export a report with areas.")
        )
    name = "table-wide" if any(column.names_one for column in columns) else "table-long"
    return Reading(name, tuple(injections), tuple(compounds.values()), tuple(skipped))


def _injection(draft: Draft, compounds: dict[str, str]) -> FileInjection:
    named = [(compounds.get(folded(f.compound or "")), f) for f in draft.figures]
    reported = {name for name, figures in named if figures.area is not None}
    assigned = [(name, f, f.known) for name, f in named if name and f.known is not None]
    ladder = draft.facts.kind == "alkanes"
    amounts = (FileAmount(name, f.amount, f.time) for name, f in named if f.amount is not None)
    return replace(
        draft.facts,
        peaks=tuple(f.peak(name) for name, f in named if f.area or (ladder and f.time)),
        known={name: known for name, _, known in assigned},
        known_units={name: figures.unit for name, figures, _ in assigned if figures.unit},
        amounts=() if draft.has_areas else tuple(amounts),
        unreported=tuple(name for name in compounds.values() if name not in reported),
    )


def mixed_units(place: Message, units: set[str]) -> Unreadable:
    text = Message(
        "%(place)s: the areas are in different units: %(units)s.", place=place, units=sorted(units)
    )
    return Unreadable(text)


def column_left_out(index: int, heading: str) -> Message:
    return Message(
        "Column %(column)s, “%(heading)s”, was not taken.", column=index + 1, heading=heading[:60]
    )
