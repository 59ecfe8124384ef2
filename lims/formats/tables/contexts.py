"""What a block of rows takes from the lines around it: a name, a compound, a kind, a dilution."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from lims.formats.model import Kind
from lims.formats.tables import words
from lims.formats.tables.asides import comment_of
from lims.formats.tables.asking import LEAVE_OUT, ask_about_row, key_of
from lims.formats.tables.captions import (
    Caption,
    Stated,
    kind_in_title,
    mentions_dilution,
    read_caption,
)
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import Column
from lims.formats.tables.dilutions import dilution_in, parse_dilution
from lims.formats.tables.structure import Block, Table, digest
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_PLAIN_SHEET = re.compile(r"(лист|sheet|tabelle) ?\d*", re.IGNORECASE)
_OF_SOME = re.compile(r"^\*|№|[^\W\d]-\d")  # a footnote, or a remark with a sample's code
_OF_ANALYSIS = re.compile(r"^(определение|анализ|determination of) ", re.IGNORECASE)
_OF_A_DAY = ("acquired_at", "volume", "channel", "area_unit")


@dataclass
class Context:
    """Rows that share all that their titles say."""

    rows: list[Row]
    facts: dict[str, Stated] = field(default_factory=dict)
    kind: Kind | None = None
    name: str = ""
    compound: str = ""
    own_name: bool = False  # the name is surely this block's, not a caption of every block
    unit: str | None = None  # of the concentrations


def doubted_dilution(
    stated: Stated, answers: Mapping[str, str], skipped: list[Message], *, of_row: bool = False
) -> Stated | None:
    """Ask about a number outside the tables. Returns it if it is the samples' dilution."""
    label, text = stated.column.heading, stated.text
    written = text if parse_dilution(text) else (dilution_in(text) or ("",))[0]
    options = {"ignore": Message("It does not change the results: leave it out")}
    if written and of_row:
        options["dilution"] = Message("This injection's dilution: %(text)s", text=written)
    elif written:
        options["dilution"] = Message("The samples' dilution: %(text)s", text=written)
    remark = not label and mentions_dilution(text)
    by_hand = remark and (of_row or not written or _OF_SOME.search(text) is not None)
    if by_hand:
        options["later"] = Message("I will enter the dilutions in the sequence myself")
    # Another file may have another number under the same label.
    lasting = (label or not parse_number(text)) and stated.column.role is None and not by_hand
    key = f"columns:note:{digest([label or text])}" if lasting else key_of("note", stated.row)
    row = stated.line
    if ask_about_row(answers, key, row, options) != "dilution":
        skipped.append(row.left_out())
        return None
    return Stated(Row(row.line, [written], row.sheet), 0, Column(label, "dilution"))


class Contexts:
    """Reads the captions of a file's tables, in their order."""

    def __init__(
        self, tables: Sequence[Table], answers: Mapping[str, str], skipped: list[Message]
    ) -> None:
        self._tables, self._answers, self._skipped = tables, answers, skipped
        titled = [b for table in tables for b in table.blocks if b.caption.titles]
        counts = Counter(text for b in titled for text in {t.text for t in b.caption.titles})
        # «Таблица пиков» over every block tells none of them from another.
        self._common = {text for text, n in counts.items() if n == len(titled) > 1}
        self._titled = len(titled)
        self._sheets = len({table.sheet for table in tables})
        self._blocks = sum(
            block.headed or block is t.blocks[0] for t in tables for block in t.blocks
        )
        self._sheet: object = ...
        self._last = Context([])
        self._general: dict[str, Stated] = {}  # what is said once for the whole sheet
        self.dilution: Stated | None = None  # what is said once for the whole file

    def of(self, table: Table, columns: list[Column]) -> Iterator[Context]:
        where = {column.role or "": index for index, column in enumerate(columns)}
        context = None
        for block in table.blocks:
            first = table.sheet != self._sheet
            if first:
                self._open_sheet(table)
            following = self._context(table, block, where, context, first)
            lines = block.above + block.below + block.beside
            stated = read_caption(lines).content_unit if lines else None
            following.unit = following.unit or stated or (context.unit if context else None)
            if context and following is not context:
                yield context
            context = self._last = following
        if context:
            yield context

    def _open_sheet(self, table: Table) -> None:
        self._sheet, self._last = table.sheet, Context([])
        self._general = {"dilution": self.dilution} if self.dilution else {}
        own = [each for each in self._tables if each.sheet == table.sheet]
        # The sheet's name, and comments on its headings and titles
        rows = (row for each in own for row in (*each.blocks[0].above, *each.header))
        remarks = [(row.line, comment_of(cell)) for row in rows for cell in row.cells]
        for line, text in ((table.header[0].line, table.sheet), *remarks):
            if text and mentions_dilution(text):
                stated = Stated(Row(line, [text], table.sheet), 0, Column("", None))
                if dilution := doubted_dilution(stated, self._answers, self._skipped):
                    self._general["dilution"] = dilution
        # A footnote that stands apart under the last table is about all of them.
        final = own[-1].blocks[-1]
        if (
            final.below
            and final.below[0].line > final.rows[-1].line + 1
            and not final.caption.facts
        ):
            facts = self._facts(read_caption(final.below))
            self._general |= {r: s for r, s in facts.items() if r in ("dilution", *_OF_A_DAY)}

    def _facts(self, caption: Caption) -> dict[str, Stated]:
        facts = dict(caption.facts)
        for stated in caption.doubts:
            if dilution := doubted_dilution(stated, self._answers, self._skipped):
                facts["dilution"] = dilution
        self._skipped += [row.left_out() for row in caption.left_out]
        return facts

    def _context(
        self,
        table: Table,
        block: Block,
        where: dict[str, int],
        current: Context | None,
        first: bool,
    ) -> Context:
        caption, last = block.caption, self._last
        around = block.below + block.beside
        facts = self._facts(read_caption(block.above + around) if around else caption)
        self._skipped += [t.row.left_out() for t in read_caption(block.below).titles]
        # A name under the rows, such as that of a sample with no peaks, yields to the one above.
        if "name" in caption.facts and facts["name"].text != caption.facts["name"].text:
            self._skipped.append(facts["name"].line.left_out())
            facts["name"] = caption.facts["name"]
        context = Context(list(block.rows), facts, caption.kind)
        if "name" in facts:
            context.name, context.own_name = str(facts.pop("name").text), True
        # «Показатель: анионы» over a list of peaks is not the name of those that have none.
        unnamed = not block.rows[0].cell(where.get("compound"))
        of_one = unnamed and "area_of" not in where and _is_of_one_compound(block, where)
        if (compound := facts.pop("compound", None)) and of_one:
            context.compound = str(compound.text)
        self._take_title(table, block, where, context, current)
        titled = bool(context.name or context.compound or context.kind)
        if current and not titled and not facts:
            current.rows += block.rows
            return current
        if first:
            self._take_general(block, context)
        if not context.name and current and not context.kind:
            context.name, context.own_name = last.name, last.own_name
        if not context.compound and of_one and (current or "compound" not in where):
            context.compound = last.compound
        if not titled and current:
            context.kind = last.kind
            context.facts = {r: s for r, s in last.facts.items() if r != "known"} | facts
        elif context.compound != last.compound and not context.kind and not context.own_name:
            context.kind = last.kind if current else None
        self._inherit(table, where, context)
        return context

    def _take_general(self, block: Block, context: Context) -> None:
        """What stands above the first block's own title is said of the whole sheet."""
        own = [s.row.line for r, s in block.caption.facts.items() if r in ("name", "compound")]
        own += [
            t.row.line for t in block.caption.titles if t.text in (context.name, context.compound)
        ]
        for role, stated in context.facts.items():
            if role in _OF_A_DAY or (
                role == "dilution" and stated.row.line < min(own, default=block.rows[0].line)
            ):
                self._general[role] = stated

    def _inherit(self, table: Table, where: dict[str, int], context: Context) -> None:
        earlier = self._last.facts.get("dilution")
        context.facts = self._general | context.facts
        if not context.kind and self._sheets > 1:
            context.kind = kind_in_title(table.sheet or "")
        unsaid = "dilution" not in context.facts and not {"dilution", "total"} & where.keys()
        if earlier and unsaid and not context.name and context.kind in (None, "sample"):
            doubt = Stated(
                Row(context.rows[0].line, [earlier.text], table.sheet), 0, earlier.column
            )
            if dilution := doubted_dilution(doubt, self._answers, []):
                context.facts["dilution"] = dilution

    def _take_title(
        self,
        table: Table,
        block: Block,
        where: dict[str, int],
        context: Context,
        current: Context | None,
    ) -> None:
        """A free title names what the columns do not: the sample, or else the compound."""
        row = block.rows[0]
        titles = [t for t in block.caption.titles if t.text not in self._common]
        plain = [t for t in titles if not words.is_circumstance(t.text)]
        sheet = "" if current or _PLAIN_SHEET.fullmatch(table.sheet or "") else table.sheet or ""
        inside = not block.headed and current is not None
        used = set()
        lacks_compound = (
            "area_of" not in where and not context.compound and not row.cell(where.get("compound"))
        )
        if lacks_compound and _is_of_one_compound(block, where):
            named = [t for t in block.caption.titles if words.looks_like_compound(t.text)]
            others = plain if "name" in where and self._titled > 1 else []
            title = next(reversed([t for t in named if t in titles] or named or others), None)
            if title and (
                named or not inside or self._is_title(title, block, current, where, "name")
            ):
                context.compound = words.nominative(_OF_ANALYSIS.sub("", title.text))
                used.add(title.text)
            elif words.looks_like_compound(sheet):
                context.compound, sheet = sheet, ""
        lacks_name = not context.name and not any(role.endswith("_in") for role in where)
        if lacks_name and not row.cell(where.get("name")):
            own = [t for t in plain or titles if t.text not in used]
            several = (
                self._blocks > 1 or len(table.blocks) > 1 or not block.headed or "name" in where
            )
            if (
                own
                and several
                and (not inside or self._is_title(own[-1], block, current, where, "compound"))
            ):
                context.name, context.own_name = str(own[-1].text), True
                used.add(own[-1].text)
            elif not current and self._sheets > 1 and not kind_in_title(sheet) and not context.kind:
                context.name = sheet or table.sheet or ""
            elif block.headed and several and not own and block.caption.titles and not used:
                context.name = str(block.caption.titles[-1].text)
        if inside:
            self._skipped += [t.row.left_out() for t in block.caption.titles if t.text not in used]
            # A word between the rows ends what the last title began.
            if current and current.kind and block.caption.titles and not used and not context.kind:
                context.kind = self._kind_after(block, current)

    def _kind_after(self, block: Block, current: Context) -> Kind | None:
        row = block.caption.titles[0].row
        options = {"sample": Message("A title: samples follow"), "ignore": LEAVE_OUT}
        if (
            current.kind == "sample"
            or ask_about_row(self._answers, key_of("title", row), row, options) == "ignore"
        ):
            return None
        return "sample"

    def _is_title(
        self, title: Stated, block: Block, current: Context | None, where: dict[str, int], key: str
    ) -> bool:
        """A lone word between rows starts a block, or is only a remark or a row with no numbers."""
        if key == "compound":
            if title.index == where.get("name"):
                return True
            if title.index == where.get("compound") and words.looks_like_compound(title.text):
                return False
        before = {
            fold(row.cell(where.get(key))) for row in (current.rows if current else [])[-1000:]
        }
        if fold(block.rows[0].cell(where.get(key))) in before - {""}:
            return True
        what = (
            Message("The name of the next sample")
            if key == "compound"
            else Message("The next compound")
        )
        options = {"title": what, "ignore": LEAVE_OUT}
        return (
            ask_about_row(self._answers, key_of("title", title.row), title.row, options) == "title"
        )


def _is_of_one_compound(block: Block, where: dict[str, int]) -> bool:
    """A chromatogram's peaks have different times; one compound's are all about the same."""
    if "time" not in where:
        return "time_in" not in where
    rows = block.rows[:200]
    injections = {(row.cell(where.get("name")), row.cell(where.get("number"))) for row in rows}
    if "number" in where and len(injections) < len(rows):
        return False
    if "name" in where and len(injections) == len(rows):
        return True
    times = [time for row in rows if (time := parse_number(row.cell(where["time"])))]
    return ("name" in where or len(times) > 1) and (not times or max(times) * 10 < min(times) * 11)
