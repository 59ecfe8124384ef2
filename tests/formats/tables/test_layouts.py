"""One sequence, written in many layouts and spellings, comes back as itself or as a question."""

import csv
import io
import random
from decimal import Decimal
from typing import NamedTuple

import pytest

from lims.formats import NeedsMapping, Question, read
from tests.formats.samples import xlsx


class Shot(NamedTuple):
    name: str
    standard: bool
    parallel: int | None
    dilution: int | None
    areas: dict  # None where the compound was not found
    known: dict


HEADINGS = {
    "name": ["Проба", "Шифр пробы", "Образец", "Sample", "ПРОБА", "Наименование пробы"],
    "kind": ["Тип", "Вид пробы", "Type"],
    "parallel": ["Параллель", "№ определения", "Replicate"],
    "dilution": ["Разбавление", "Разбавление, раз", "Коэф. разбавления", "Dilution (times)", "Кр"],
    "compound": ["Компонент", "Аналит", "Compound", "Определяемый компонент"],
    "area": ["Площадь", "Площадь пика", "S", "Area", "Площадь, мВ·с", "S (mAU*min)"],
    "known": ["Задано", "Заданная концентрация", "Концентрация", "C"],
}
PAIRS = ["{compound}, {measure}", "{compound} ({measure})", "{measure}, {compound}"]
PARALLELS = ["{}", "Параллель {}", "{}-е определение", "№ {}"]


class Writer:
    """Every choice is made once for a file, from its seed."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.words = {role: self.pick(spellings) for role, spellings in HEADINGS.items()}
        self.unit = self.pick(["мг/дм³", "г/л", "mg/L", None])
        if self.unit:
            self.words["known"] += f", {self.unit}"
        self.pair = self.pick(PAIRS[:1] if "(" in self.words["area"] else PAIRS)
        self.ratio = self.pick(["{}", "1:{}", "×{}", "в {} раз"])
        self.absent = self.pick(["н/о", "-", "0", "не обнаружено", "<0,01"])
        self.kinds = self.pick([("проба", "градуировка"), ("Sample", "Standard")])
        names = ["Хлорид", "Нитрат", "Лимонная кислота", "Sulfate", "Сорбит"]
        self.compounds = self.random.sample(names, self.pick([1, 2, 3]))
        self.standards = [self.shot(f"Раствор {n}", level=n) for n in (1, 2, 3)]
        codes = self.pick([["Морс-7", "Морс-8"], ["26-101", "26-102", "26-103"], ["Сок", "Нектар"]])
        self.samples = [
            self.shot(code, parallel=n, dilution=dilution)
            for code in codes
            for dilution in [self.pick([5, 10, 50])]
            for n in (1, 2)
        ]
        self.shots = self.standards + self.samples

    def shot(self, name, level=None, parallel=None, dilution=None):
        found = [c for c in self.compounds if level or self.random.random() > 0.1]
        areas = dict.fromkeys(self.compounds)
        areas |= {c: Decimal(self.random.randrange(101, 99999)) / 100 for c in found}
        known = {c: Decimal("2.5") * level * n for n, c in enumerate(self.compounds, 1) if level}
        return Shot(name, bool(level), parallel, dilution, areas, known)

    def maybe(self, chance=0.3):
        return self.random.random() < chance

    def cell(self, shot, role, compound=None):
        return {
            "name": shot.name,
            "kind": self.kinds[shot.standard],
            "parallel": shot.parallel,
            "dilution": shot.dilution and self.ratio.format(shot.dilution),
            "compound": compound,
            "area": shot.areas.get(compound) or self.absent,
            "known": shot.known.get(compound),
        }[role]

    def table(self, roles, rows):
        return [
            [self.words[r] for r in roles],
            *([self.cell(s, r, c) for r in roles] for s, c in rows),
        ]

    def facts(self):
        return ["name", *self.random.sample(["kind", "parallel", "dilution"], 3)]

    def long(self):
        rows = [(shot, compound) for shot in self.shots for compound in self.compounds]
        if self.maybe():
            rows.sort(key=lambda row: row[1])
        return self.extras(self.table([*self.facts(), "compound", "known", "area"], rows))

    def long_written_once(self):
        rows = [(shot, compound) for shot in self.shots for compound in self.compounds]
        header, *body = self.table([*self.facts(), "compound", "area", "known"], rows)
        return [header, *(r if r[4] == self.compounds[0] else [None] * 4 + r[4:] for r in body)]

    def columns(self, shots, facts, measures):
        pairs = [(c, m) for c in self.compounds for m in measures]
        body = [
            [self.cell(s, r) for r in facts] + [self.cell(s, m, c) for c, m in pairs] for s in shots
        ]
        return [self.words[r] for r in facts], pairs, body

    def flat(self, shots, facts, measures):
        header, pairs, body = self.columns(shots, facts, measures)
        return [
            header + [self.pair.format(compound=c, measure=self.words[m]) for c, m in pairs],
            *body,
        ]

    def wide(self):
        return self.extras(self.flat(self.shots, self.facts(), ["area", "known"]))

    def wide_under_compounds(self):
        header, pairs, body = self.columns(self.shots, self.facts(), ["area", "known"])
        upper, lower = (
            [c if m == "area" else None for c, m in pairs],
            [self.words[m] for _, m in pairs],
        )
        if self.maybe(0.5):
            return [header + upper, [None] * 4 + lower, *body]
        return [[None] * 4 + upper, header + lower, *body]

    def turned(self):
        return [
            list(row)
            for row in zip(*self.flat(self.shots, self.facts(), ["area", "known"]), strict=True)
        ]

    def blocks_of_compounds(self):
        title, roles = self.pick(["{}", "Компонент: {}"]), [*self.facts(), "known", "area"]
        return self.stack(
            [[title.format(c)], *self.table(roles, [(s, c) for s in self.shots])]
            for c in self.compounds
        )

    def sheets_of_compounds(self):
        roles = [*self.facts(), "known", "area"]
        return {c: self.table(roles, [(s, c) for s in self.shots]) for c in self.compounds}

    def blocks_of_injections(self):
        def block(shot):
            roles = ["name", "kind"] + ["parallel", "dilution"] * (not shot.standard)
            pairs = [(self.words[role], self.cell(shot, role)) for role in roles]
            lines = [[f"{k}: {v}"] if joined else [f"{k}:", v] for k, v in pairs]
            return lines + self.table(
                ["compound", "known", "area"], [(shot, c) for c in self.compounds]
            )

        joined = self.maybe(0.5)
        return self.stack(map(block, self.shots))

    def calibration(self):
        return self.flat(self.standards, ["name"], ["known", "area"])

    def parallels_across(self):
        mark, pairs = self.pick(PARALLELS), [(c, n) for c in self.compounds for n in (0, 1)]
        facts = [self.words["name"], self.words["dilution"]]
        body = [
            [
                two[0].name,
                self.cell(two[0], "dilution"),
                *(self.cell(two[n], "area", c) for c, n in pairs),
            ]
            for two in zip(self.samples[::2], self.samples[1::2], strict=True)
        ]
        heads = [self.pair.format(compound=c, measure=self.words["area"]) for c, _ in pairs]
        marks = [mark.format(n + 1) for _, n in pairs]
        if self.maybe(0.5):
            return [facts + [f"{head}, {m}" for head, m in zip(heads, marks, strict=True)], *body]
        return [
            facts + [None if n % 2 else head for n, head in enumerate(heads)],
            [None] * 2 + marks,
            *body,
        ]

    def parts(self):
        down = self.flat(self.samples, ["name", "parallel", "dilution"], ["area"])
        return {
            "Градуировка": self.calibration(),
            "Пробы": self.pick([down, self.parallels_across()]),
        }

    def two_tables(self):
        parts = [[[title], *rows] for title, rows in self.parts().items()]
        return self.stack(self.random.sample(parts, 2))

    def tables_side_by_side(self):
        left, right = ([[title], *rows] for title, rows in self.parts().items())
        width = len(left[1]) + 1
        rows = range(max(len(left), len(right)))
        return [
            [*(left + [[]] * 9)[n], *[None] * width][:width] + (right + [[]] * 9)[n] for n in rows
        ]

    def dilutions_apart(self):
        areas = self.flat(self.shots, ["name", "kind", "parallel"], ["area", "known"])
        dilutions = self.table(["name", "dilution"], [(shot, None) for shot in self.samples[::2]])
        return [*areas, [], *dilutions]

    def stack(self, blocks):
        gap = [[]] * self.pick([0, 1, 2])
        return [row for block in blocks for row in block + gap]

    def extras(self, rows):
        """What people add to a table that says nothing new."""
        header, *body = rows
        if self.maybe():
            header, body = ["№ п/п", *header], [[n, *row] for n, row in enumerate(body, 1)]
        if self.maybe():
            heading, value = self.pick(
                [("Примечание", "норма"), ("Виала", 7), ("Код ящика", 3), ("ОСКО, %", 2)]
            )
            header, body = [*header, heading], [[*row, value] for row in body]
        if self.maybe():
            body.insert(len(body) // 2, self.pick([[], header]))
        if self.maybe():
            body.append(
                [self.pick(["Итого", "Среднее", "Ср. знач."]), *[None] * 4, Decimal("12.5")]
            )
        if self.maybe():
            body.insert(0, list(range(1, len(header) + 1)))
        return [header, *body]

    def file(self, layout):
        rows = getattr(self, layout)()
        if isinstance(rows, dict):
            return xlsx(**rows)
        if self.maybe():
            rows = [["Журнал измерений за март 2026 г."], ["Температура, °C", 22], [], *rows]
        if self.maybe():
            rows = [*rows, [], ["Исполнитель", "Иванова"]]
        delimiter, mark = self.pick([";,", "\t,", ",.", ";."])
        width = max(map(len, rows)) * self.maybe(0.7)
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(
            [str(c).replace(".", mark) if isinstance(c, Decimal) else c for c in row]
            + [""] * (width - len(row))
            for row in rows
        )
        return text.getvalue().encode(self.pick(["utf-8", "utf-8-sig", "utf-16"]))


def written(writer):
    return {
        (s.name, s.parallel): (
            s.standard,
            s.dilution,
            s.areas,
            s.known,
            {writer.unit} if s.known else set(),
        )
        for s in writer.shots
    }


def as_read(reading):
    found = {
        (i.name, i.replicate): (
            i.kind == "calibration",
            i.total and i.total / i.aliquot,
            {c: None for c in reading.compounds if c not in i.unreported}
            | {p.name: p.area for p in i.peaks},
            i.known,
            {i.known_units.get(compound) for compound in i.known},
        )
        for i in reading.injections
    }
    assert len(found) == len(reading.injections)
    return found


TEXT = [
    "long", "long_written_once", "wide", "wide_under_compounds", "turned", "blocks_of_compounds",
    "blocks_of_injections", "two_tables", "tables_side_by_side", "dilutions_apart",
]  # fmt: skip


# A workbook takes a process of its own, so there are fewer of those.
@pytest.mark.parametrize(
    ("layout", "count"),
    [*((layout, 60) for layout in TEXT), ("parts", 4), ("sheets_of_compounds", 4)],
)
def test_a_sequence_comes_back_or_is_asked_about(layout, count):
    for seed in range(count):
        writer = Writer(f"{layout} {seed}")
        data = writer.file(layout)
        try:
            reading = read(data)
        except (Question, NeedsMapping):
            # Only these two headings are past knowing.
            text = (
                ""
                if data.startswith(b"PK")
                else data.decode("utf-16" if data[0] == 255 else "utf-8")
            )
            assert writer.words["dilution"] == "Кр" or "Код ящика" in text, seed
        else:
            assert as_read(reading) == written(writer), seed
