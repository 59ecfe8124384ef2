"""Settles a table's roles: by its headings, by a stored answer, or by asking with a suggestion."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from lims.formats.model import Foreign, NeedsMapping, Question, Reading, SheetView, Unreadable
from lims.formats.tables import words
from lims.formats.tables.asking import ask
from lims.formats.tables.columns import COLUMN_ROLES, Column
from lims.formats.tables.guessing import Guess, guess_roles
from lims.formats.tables.injections import Unnamed
from lims.formats.tables.roles import answered_roles, has, mapping_error
from lims.formats.tables.structure import Table
from lims.formats.values import is_nothing
from methods.common.text import Message

_SHOWN_ROWS = 12
_TRIED_ROWS = 300
_TRIED_QUESTIONS = 8
Read = Callable[[Mapping[str, str], Table, list[Column]], Reading]


@dataclass(frozen=True)
class Mapper:
    table: Table
    answers: Mapping[str, str]
    alone: bool  # it is the file's only table
    read: Read  # the table by itself, to try roles out

    @property
    def answer(self) -> str | None:
        """For this very table, or else for any with its headings."""
        own = f"table:{self.table.signature}:{self.table.header[0].place}"
        return self.answers.get(own, self.answers.get(f"columns:{self.table.signature}"))

    def columns(self) -> list[Column]:
        table = self.table
        if self.answer is not None:
            columns = answered_roles(table, self.answer)
            if error := mapping_error(table, columns, self.alone):
                raise self.question(error)
            return columns
        guess = self.guess()
        # Concentrations alone may be what was meant for areas.
        results = self.alone and not has(guess.columns, "area") and has(guess.columns, "amount")
        if guess.doubtful or results or mapping_error(table, guess.columns, self.alone):
            raise self.question()
        return self._with_bare(guess)

    def guess(self) -> Guess:
        return guess_roles(self.table, self.alone and len(self.table.blocks) == 1)

    def _with_bare(self, guess: Guess) -> list[Column]:
        if not guess.bare:
            return guess.columns
        text = Message(
            "%(place)s: what are the numbers under %(headings)s?",
            place=self.table.header[0].place,
            headings=[guess.columns[index].heading[:40] for index in guess.bare][:12],
        )
        options = {
            "area": Message("Peak areas"),
            "amount": Message("Concentrations that were found"),
        }
        if not self.alone:
            options["known"] = Message("Assigned concentrations")
        options["other"] = Message("Something else: show the columns")
        measure = ask(self.answers, f"columns:{self.table.signature}:values", text, options)
        if measure == "other":
            raise self.question()
        for index in guess.bare:
            guess.set(index, (guess.columns[index].role or "").replace("area", measure))
        return guess.columns

    def question(self, cause: Message | None = None) -> NeedsMapping:
        table, guess = self.table, self.guess()
        roles = self._suggestion(guess)
        doubtful = {
            *guess.doubtful,
            *(i for i, c in enumerate(guess.columns) if _public(c) != roles[i]),
        }
        asked = [guess.columns[index].heading for index in sorted(doubtful)]
        width = range(len(roles))
        rows = [
            (row.line, tuple(str(row.cell(i)) for i in width)) for row in table.body[:_SHOWN_ROWS]
        ]
        columns = answered_roles(table, json.dumps(roles))
        view = SheetView(
            place=table.header[0].place,
            titles=tuple(" ".join(row.filled)[:200] for row in table.blocks[0].above[-3:]),
            header=tuple(tuple(str(row.cell(i)) for i in width) for row in table.header),
            rows=tuple(rows),
            more=len(table.body) - len(rows),
            subjects=tuple(column.compound for column in columns),
            parallels=tuple(column.parallel for column in columns),
            doubtful=tuple(sorted(doubtful)),
            recognised=guess.recognised,
            optional=not self.alone,
            turn={table.turn_key: "no" if table.turned_from else "yes"},
            preview=self.preview,
        )
        message = cause or Message(
            "%(place)s: say what these columns hold: %(headings)s.",
            place=view.place,
            headings=[h[:40] or "—" for h in asked or filter(None, table.headings)][:12],
        )
        headings = tuple(column.heading for column in table.columns)
        first = tuple(cells for _, cells in rows[:5])
        return NeedsMapping(message, table.signature, headings, first, tuple(roles), view)

    def preview(self, answer: str) -> Reading:
        """The injections of the table's first rows."""
        columns = answered_roles(self.table, answer)
        if error := mapping_error(self.table, columns, self.alone):
            raise Unreadable(error)
        blocks, left = [], _TRIED_ROWS
        for block in self.table.blocks:
            if left > 0:
                blocks.append(replace(block, rows=block.rows[:left]))
            left -= len(block.rows)
        try:
            return self.read(self.answers, replace(self.table, blocks=blocks), columns)
        except Unreadable:
            if left >= 0:
                raise
        return self.read(self.answers, self.table, columns)  # the rest of the rows may settle it

    def _suggestion(self, guess: Guess) -> list[str]:
        """The first likely mapping by which the table can in fact be read."""
        refusal = None
        for roles in _candidates(guess):
            answer = json.dumps(roles)
            if mapping_error(self.table, answered_roles(self.table, answer), self.alone):
                continue
            if refusal and guess.recognised and set(roles) == {"ignore"}:
                break  # a table of areas with a bad cell is not to be dropped unnoticed
            try:
                self._try(answer)
            except Unreadable as error:
                # A bad cell under a known heading is to be mended, not mapped away.
                if (
                    guess.recognised
                    and not isinstance(error, Unnamed)
                    and roles == [*map(_public, guess.columns)]
                    and not guess.doubtful
                ):
                    raise
                refusal = refusal or (None if isinstance(error, Unnamed) else error)
                continue
            return roles
        place = self.table.header[0].place
        cause = Message(
            "%(place)s: no column of this table can be read as peak areas.", place=place
        )
        raise (Unreadable if guess.recognised else Foreign)(refusal.message if refusal else cause)

    def _try(self, answer: str) -> None:
        """Past the questions that would follow, since a refusal may stand behind them."""
        answers = dict(self.answers)
        for _ in range(_TRIED_QUESTIONS):
            try:
                reading = replace(self, answers=answers).preview(answer)
            except Question as question:
                answers[question.key] = next(iter(question.options))
                continue
            if self.alone and not reading.injections:
                place = self.table.header[0].place
                raise Unreadable(Message("%(place)s: the table has no measurements.", place=place))
            return


def _public(column: Column) -> str:
    role = column.role or "ignore"
    return role if role in COLUMN_ROLES else role.replace("content", "amount")


def _candidates(guess: Guess) -> Iterator[list[str]]:
    table, columns = guess.table, guess.columns
    roles = [_public(column) for column in columns]
    for index, column in enumerate(columns):
        # A concentration that some measured rows lack is the standards' assigned value.
        if column.measure == "content" and has(columns, "area") and not has(columns, "known"):
            given = [cell for cell in table.cells(index) if not is_nothing(cell)]
            titled = table.blocks[0].caption.kind == "calibration"
            if titled or len(given) < min(len(table.body), 2000):
                roles[index] = roles[index].replace("amount", "known")
    unknown = [
        i for i, c in enumerate(table.columns) if c.role in (None, "label") and table.cells(i)
    ]
    texts = [i for i in unknown if not guess.is_numeric(i)]
    if not texts and "name" not in roles:  # «Партия» or «Файл» may be all that names the samples
        texts = [i for i in guess.having("ignore") if table.cells(i) and not guess.is_numeric(i)][
            :1
        ]
        texts = [] if "compound" in roles else texts
    named = not texts or "name" in roles or "area_in" in roles
    if named:
        yield roles
    lone = [i for i, role in enumerate(roles) if role in ("aliquot", "total")]
    kept = _without_repeats(
        ["ignore" if lone == [i] else role for i, role in enumerate(roles)], columns
    )
    if named:
        yield kept
        yield [f"{r}_of" if r == "area" else r for r in kept]
    numbers = [
        i
        for i, c in enumerate(columns)
        if table.cells(i)
        and guess.is_numeric(i)
        and (i in unknown or c.measure in ("area", "amount", "content"))
    ]
    base = ["ignore" if i in texts + numbers else r for i, r in enumerate(kept)]
    listed = [i for i in texts if any(map(words.looks_like_compound, table.cells(i)[:20]))]
    if "compound" not in base and (listed or len(texts) > ("name" not in base)):
        base[index := (listed or texts)[-1]] = "compound"
        texts.remove(index)
    if "name" not in base and (texts or ("compound" not in base and len(numbers) > 1)):
        base[(texts or numbers).pop(0)] = "name"
    areas = [i for i in numbers if table.columns[i].measure == "area"] or numbers
    if "compound" in base and "name" not in base and len(areas) > 1:
        yield ["area_in" if i in areas else role for i, role in enumerate(base)]
    if {"compound", "time"} & set(base):
        yield ["area" if [i] == areas[-1:] else role for i, role in enumerate(base)]
    names = [
        role if role in ("name", "kind", "replicate", "dilution") else "ignore" for role in base
    ]
    for own in (base, names):
        yield ["area_of" if i in areas and columns[i].heading else r for i, r in enumerate(own)]
    for index in reversed(areas[-10:]):
        yield ["area_of" if i == index else role for i, role in enumerate(names)]
    yield ["ignore"] * len(roles)


def _without_repeats(roles: list[str], columns: list[Column]) -> list[str]:
    seen = set()
    kept = []
    areas = {c.parallel for c in columns if c.measure == "area"}
    for role, column in zip(roles, columns, strict=True):
        key = (
            role,
            column.compound if column.names_one else "",
            column.parallel in areas and column.parallel,
        )
        repeated = key in seen and not role.startswith("area")
        step = role == "dilution" and column.heading.rstrip(")").endswith("2")
        kept.append(("next_dilution" if step else "ignore") if repeated else role)
        seen.add(key)
    return kept
