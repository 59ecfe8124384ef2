"""The role of each of a table's columns by its heading and its cells, and which are in doubt."""

import re
from dataclasses import dataclass, field, replace

from lims.formats.tables import derived, words
from lims.formats.tables.captions import mentions_dilution
from lims.formats.tables.columns import COLUMN_ROLES, Column
from lims.formats.tables.dilutions import dilution_in, parse_dilution
from lims.formats.tables.headings import is_area_unit
from lims.formats.tables.roles import ALKANE, as_sample, has, with_parallels
from lims.formats.tables.states import is_broken, is_mark, is_number
from lims.formats.tables.structure import Table
from lims.formats.values import integer, is_nothing
from methods.common.names import fold

_COMPARED = 60  # rows and columns, in looking for a column of sums
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?")
_PEAK_CODE = re.compile(r"[BVMPRSTbdM*^ ]{1,5}")
_CODE = re.compile(r"шифр|код|номер|№|\bid\b|code", re.IGNORECASE)
_OF_SIZE = re.compile(r"навеск|масс|объ[её]м|плотн|weight|volume|mass", re.IGNORECASE)


@dataclass
class Guess:
    table: Table
    columns: list[Column]
    doubtful: list[int] = field(default_factory=list)  # their role must be asked
    bare: list[int] = field(default_factory=list)  # areas, unless they are concentrations

    def having(self, *roles: str | None) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role in roles]

    def set(self, index: int, role: str | None, *, doubt: bool = False) -> None:
        self.columns[index] = self.columns[index].taken_as(role)
        if doubt and index not in self.doubtful:
            self.doubtful.append(index)

    def is_numeric(self, index: int) -> bool:
        cells = self.table.cells(index)
        return any(is_number(c) or is_broken(c) for c in cells) or all(map(is_mark, cells))

    @property
    def recognised(self) -> bool:
        """Whether its headings show a table of areas, not just any table with names."""
        own = [c for i, c in enumerate(self.columns) if i not in self.doubtful]
        sure = any(c.measure == "area" for i, c in enumerate(self.table.columns))
        return sure or (
            any(c.measure == "area" for c in own)
            and any(c.role in ("name", "compound", "kind") for c in self.table.columns)
        )


def guess_roles(table: Table, alone: bool) -> Guess:
    """``alone``: the file has no other table or block, so its row numbers count injections."""
    guess = Guess(table, list(table.columns))
    for index in range(len(guess.columns)):
        guess.set(index, _by_cells(guess, index))
    _names(guess)
    _unnamed_measures(guess)
    _named_measures(guess)
    for index in guess.having("index"):
        counts = alone and not guess.having("area", "area_in", "number")
        whole = all(integer(cell) is not None for cell in table.cells(index))
        guess.set(index, "number" if counts and whole else "ignore")
    _unexplained(guess)
    _computed_areas(guess)
    guess.columns = with_parallels(guess.columns)
    if alone and _lacks_names(guess):
        guess.doubtful = guess.doubtful or [0]
    return guess


def _lacks_names(guess: Guess) -> bool:
    """Whether the rows are of several injections, and nothing says what of."""
    caption = guess.table.blocks[0].caption
    if guess.having("name", "area_in") or "name" in caption.facts or len(guess.table.body) < 2:
        return False
    standards = has(guess.columns, "known", "content") and not guess.having("kind", "dilution")
    return not standards and bool(guess.having("area_of", "kind", "dilution"))


def _by_cells(guess: Guess, index: int) -> str | None:
    column, cells = guess.columns[index], guess.table.cells(index)
    role = column.role
    if not cells and role is None and words.looks_like_compound(column.compound):
        return None
    if not cells:
        return role if column.measure in ("area", "dilution", "aliquot", "total") else "ignore"
    if role == "time" and guess.having("acquired_at") and all(map(_CLOCK.fullmatch, cells)):
        return "acquired_at"
    if role == "kind" and all(_PEAK_CODE.fullmatch(c) or is_nothing(c) for c in cells):
        return "ignore"
    if role == "total" and fold(column.heading) == fold("total") and not guess.having("aliquot"):
        return "ignore"
    if role == "known_unit" and all(map(is_area_unit, cells)):
        return "area_unit"
    if role == "index" and not any(map(is_number, cells)):
        return "compound" if _lists_compounds(guess, index) else "label"
    if role is None and all(map(ALKANE.fullmatch, cells)) and not index:
        return "compound"
    if not column.heading and not index and not guess.is_numeric(index):
        return "label"  # an empty corner
    return role


def _lists_compounds(guess: Guess, index: int) -> bool:
    cells = set(guess.table.cells(index))
    return 2 * sum(map(words.looks_like_compound, cells)) > len(cells)


def _names(guess: Guess) -> None:
    """Which column names the samples, and which the compounds."""
    headed = any(
        words.looks_like_compound(c.compound)
        for c in guess.columns
        if c.role is None or c.names_one
    )
    for index in guess.having("label"):
        free = ["name"] if headed else ["name", "compound"]
        if not headed and _lists_compounds(guess, index):
            free.reverse()
        elif not guess.having("area"):
            free = ["name"]
        role = next((role for role in free if not guess.having(role)), "ignore")
        # Name, Area may list samples or compounds.
        told = guess.having("name", "compound", "kind", "replicate", "dilution") or headed
        told = told or role == "compound" or guess.having("area_of")
        guess.set(index, role, doubt=not told)
    names = guess.having("name")
    if not names:
        for index in guess.having("number"):
            if any(integer(cell.lstrip("№# ")) is None for cell in guess.table.cells(index)):
                guess.set(index, "name")
    elif len(names) > 1:
        # A code tells samples apart where a product's name does not.
        codes = [i for i in names if _CODE.search(guess.columns[i].heading)]
        best = max(codes or names, key=lambda i: not guess.is_numeric(i))
        pairs = {tuple(row.cell(i) for i in (best, *names)) for row in guess.table.body}
        told = len({pair[0] for pair in pairs}) == len(pairs) and all(
            p[0] or not any(p) for p in pairs
        )
        for index in names:
            guess.set(index, "name" if index == best else "ignore", doubt=not (told and codes))


def _unnamed_measures(guess: Guess) -> None:
    """Numbers under a bare «Хлорид» or «Масло-1»."""
    columns, table = guess.columns, guess.table
    bare = [i for i in guess.having(None) if columns[i].heading and guess.is_numeric(i)]
    bare = [
        i for i in bare if not words.may_change_result(columns[i].compound) and not columns[i].unit
    ]
    caption = table.blocks[0].caption
    if len(bare) > 1 and not any(columns[i].compound for i in bare) and not has(columns, "area"):
        # «Параллель 1», «Параллель 2»: the rows or the title name the compound.
        for index in bare:
            guess.set(index, caption.measure or "area")
        guess.bare = [] if caption.measure else bare
        return
    described = {fold(c.compound) for c in columns if c.names_one and c.measure != "area"}
    with_areas = {fold(c.compound) for c in columns if c.role == "area_of"}
    for index in [i for i in bare if fold(columns[i].compound) in described - with_areas]:
        guess.set(index, "area_of")
        bare.remove(index)
    across = bool(guess.having("compound")) and not guess.having("name")
    if guess.having("area") or with_areas or (guess.having("compound") and not across):
        return
    for index in bare:
        subject = columns[index].compound
        columns[index] = replace(columns[index], unit=caption.unit)
        if across:
            doubt = not words.looks_like_sample(columns[index].heading) or len(bare) < 2
        else:
            alone = len(bare) == 1 and not guess.having("kind", "replicate", "area_of")
            doubt = not guess.having("name") or (alone and not words.looks_like_compound(subject))
            # Beside compounds, or over a list of them, another word is something else.
            others = [columns[i].compound for i in (*bare, *guess.having("area_of"))]
            like = sum(map(words.looks_like_compound, others))
            listed = any(_lists_compounds(guess, i) for i in guess.having("name"))
            doubt |= not words.looks_like_compound(subject) and (listed or like > 0)
        guess.set(index, f"{caption.measure or 'area'}_of", doubt=doubt)
    # A list of peaks has times, and a table of results has no assigned values.
    if not caption.measure and not has(columns, "time", "known"):
        guess.bare = bare


def _named_measures(guess: Guess) -> None:
    """Whether the headings name compounds or samples, and which of them name neither."""
    columns = guess.columns
    named = [index for index, column in enumerate(columns) if column.names_one]
    if guess.having("compound") and not guess.having("name", "area"):
        samples = {fold(columns[index].compound) for index in named}
        for index in named:
            role = f"{columns[index].measure}_in"
            known = role in COLUMN_ROLES or role == "content_in"
            sure = len(samples) > 1 or words.looks_like_sample(columns[index].compound)
            columns[index] = as_sample(columns[index])
            guess.set(index, role if known else "ignore", doubt=not sure)
    elif guess.having("area"):
        for index in named:
            column = columns[index]
            # A result is only for comparison, whatever else its heading says.
            guess.set(index, "ignore", doubt=column.measure not in ("amount", "height"))
    # «Working conc» names no compound, and may hold the standards' values.
    measured = {fold(c.compound) for c in columns if c.role == "area_of"}
    for index in guess.having("content_of") if measured else ():
        subject = columns[index].compound
        if fold(subject) not in measured and not words.looks_like_compound(subject):
            guess.set(index, "ignore", doubt=True)
    # Of two results, the concentration has the dilution in it.
    for index, column in enumerate(columns):
        same = [
            c
            for c in columns
            if (c.names_one and fold(c.compound)) == (column.names_one and fold(column.compound))
        ]
        if column.measure == "amount" and any(
            c.measure == "amount" and c.parallel == column.parallel for c in same if c is not column
        ):
            guess.set(index, "ignore")


def _unexplained(guess: Guess) -> None:
    """Numbers with no role are asked about, and so are words that may be names or dilutions."""
    diluted = any(guess.table.cells(index) for index in guess.having("dilution", "total"))
    for index in guess.having(None, "ignore"):
        column, cells = guess.columns[index], guess.table.cells(index)
        if not cells:
            guess.set(index, "ignore")
            continue
        numbers = guess.is_numeric(index) and not all(map(is_nothing, cells))
        written = not diluted and not (column.role and numbers) and any(map(_has_dilution, cells))
        if column.role and not written:
            continue
        factor = words.may_change_result(column.heading)
        whole = all(map(str.isdecimal, cells)) and not _OF_SIZE.search(column.heading)
        likely = written or words.DILUTION.search(column.heading) or (factor and whole)
        likely = likely and not words.CORRECTED.search(column.heading)
        if likely and not diluted and all(map(parse_dilution, cells)):
            guess.set(index, "dilution", doubt=True)
            diluted = True
        else:
            doubt = written or factor or numbers or _may_name(guess, index)
            guess.set(index, "ignore", doubt=doubt)
            # The same word in every row names the method or the batch, not the sample.
            for name in (
                guess.having("name") if doubt and not (numbers or written or factor) else ()
            ):
                if len(set(guess.table.cells(name))) == 1:
                    guess.set(name, "ignore", doubt=True)
                    guess.set(index, "name")


def _computed_areas(guess: Guess) -> None:
    """A column that is the sum or the mean of others in every row, whatever its heading."""
    areas = guess.having("area", "area_of", "area_in")
    rows = guess.table.body[:_COMPARED]
    start = 0  # of the columns since the last sum

    def follows(index: int, others: list[int]) -> bool:
        found = derived.figures((row.cell(index), map(row.cell, others)) for row in rows)
        column = guess.columns[index]
        # One row may agree by chance, and a third parallel may lie midway between two.
        if column.parallel or (len(found) < 2 and words.looks_like_compound(column.compound)):
            return False
        return derived.is_sum(found) or (len(found) > 1 and derived.is_mean(found))

    for place, index in enumerate(areas if 2 < len(areas) <= _COMPARED else ()):
        others = [i for i in guess.having("area", "area_of", "area_in") if i != index]
        if follows(index, areas[start:place]) or follows(index, others):
            guess.set(index, "ignore", doubt=True)
            start = place + 1


def _has_dilution(cell: str) -> bool:
    return bool(dilution_in(cell) or mentions_dilution(cell) or re.fullmatch(r"1[+/]\d+", cell))


def _may_name(guess: Guess, index: int) -> bool:
    """Whether an unknown column of words tells apart rows that would be taken for one sample's."""
    keys = guess.having("name", "compound", "replicate", "time", "channel")
    if not guess.having("name"):
        return index < min(guess.having("area", "area_of", "area_in"), default=0)
    keys = [i for i in keys if guess.columns[i].role != "time" or not guess.having("compound")]
    seen: dict[tuple[str, ...], str] = {}
    for row in guess.table.body:
        key, cell = tuple(row.cell(i) for i in keys), row.cell(index)
        if cell and all(key) and seen.setdefault(key, cell) != cell:
            return True
    return False
