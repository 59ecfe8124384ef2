"""Three months of work. To find in them: a drift, a failed spike and a closed investigation."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

from django.db import transaction

from lims.charts.models import Chart, Point
from lims.charts.services import annotate
from lims.core.errors import Refused
from lims.demo.bench import (
    ACIDS,
    ANIONS,
    DAYS,
    ETHANOL,
    LAVENDER,
    OILS,
    POLYOLS,
    RESPONSE,
    Bench,
    Json,
)
from lims.protocols import services as protocols
from lims.qc.models import Investigation
from lims.results import investigations
from lims.runs.models import Run
from lims.samples.models import Order
from lims.supplies.models import RoomLog, Solution
from lims.supplies.services import save_room_log
from lims.verification.services import verify

_TWO_ACIDS = ["malic", "citric"]
_CONTROL = {"malic": "1.85", "citric": "8.40"}
_DRIFT_DAYS, _DRIFT_A_DAY = 10, 0.0068  # working days; citric acid in the control sample
_BAD_CHECK = 30  # working days before the last


def live_through(bench: Bench) -> None:
    days = [bench.today - timedelta(n) for n in range(DAYS, 0, -1)]
    days = [day for day in days if day.weekday() < 5]
    acids, anions = _Acids(bench), _Anions(bench)
    for n, day in enumerate(days):
        left = len(days) - 1 - n
        bench.at(day, 8.5)
        _log_room(bench)
        runs = [acids.day(n, left)]
        bench.at(day, 11)
        runs += [anions.day(left)] if left % 5 == 1 else []
        runs += [_ethanol(bench)] if left % 20 == 3 else []
        runs += [_polyols(bench)] if left % 20 == 7 else []
        runs += [_oil(bench)] if left % 30 == 4 else []
        bench.at(day, 16)
        for run in runs if left else ():
            with suppress(Refused):  # held, or a day of checks alone
                verify(user=bench.qa, run=run)
        if left > _DRIFT_DAYS:
            _answer_signals(bench)
        if left % 10 == 3:
            _report(bench)
    bench.at(bench.today, 8)
    _log_room(bench)
    for _sample in range(3):
        bench.sample("Сок апельсиновый", ACIDS, _TWO_ACIDS, specification=bench.orange)
    bench.sample("Сок яблочный", ANIONS)
    bench.sample("Масло лаванды", OILS)


def _log_room(bench: Bench) -> None:
    def near(value: float, spread: float, places: int = 0) -> Decimal:
        return Decimal(f"{value + bench.random.uniform(-spread, spread):.{places}f}")

    readings = {
        "temperature": near(22.5, 1, 1),
        "humidity": near(57, 4),
        "pressure": near(99.8, 1, 1),
    }
    save_room_log(
        user=bench.analyst,
        log=RoomLog(day=bench.day, voltage=near(221, 3), frequency=Decimal(50), **readings),
    )


def _column_test(names: list[str]) -> Json:
    peaks = [
        {
            "analyte": n,
            "time": RESPONSE[n][1],
            "area": 100,
            "width_half": f"{RESPONSE[n][1] / 70:.3f}",
        }
        for n in names
    ]
    return {"kind": "suitability", "name": "Проверка колонки", "peaks": peaks}


class _Acids:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.malic = bench.material("РК-1", "Кислота яблочная", purity=Decimal("99.5"))
        self.citric = bench.material("РК-2", "Кислота лимонная безводная", purity=Decimal("99.8"))
        self.control = bench.material(
            "ОК-1", "Сок апельсиновый, образец для контроля", method=ACIDS, certified=_CONTROL
        )

    def day(self, n: int, left: int) -> Run:
        bench, injections = self.bench, []
        if calibrates := n % 18 == 0:
            weighed: Json = {
                "malic": (bench.weighed(1.25), self.malic),
                "citric": (bench.weighed(1.25), self.citric, ("form", "anhydrous")),
            }
            self.stock = bench.solution(ACIDS, "a1", 250, **weighed)
        solutions = [self.stock, bench.solution(ACIDS, "a2", 250, aliquot=(125, self.stock))]
        if calibrates:
            solutions.append(bench.solution(ACIDS, "a3", 100, aliquot=(40, solutions[-1])))
            solutions.append(bench.solution(ACIDS, "a4", 100, aliquot=(20, solutions[-1])))
            injections += [
                _column_test(_TWO_ACIDS),
                *bench.standards("calibration", solutions[::-1], 2),
            ]
        if left == _BAD_CHECK:
            self._stumble(solutions[:2], injections)
            injections = []
        injections += (
            bench.standards("check", solutions[:2]) if not calibrates or left == _BAD_CHECK else []
        )
        drift = _DRIFT_A_DAY * max(0, _DRIFT_DAYS - left)
        found = {
            name: float(value) * bench.random.gauss(1, 0.012) for name, value in _CONTROL.items()
        }
        found["citric"] = float(_CONTROL["citric"]) * (1 + drift) if drift else found["citric"]
        control = bench.pair("control", self.control.code, found, 5)
        for injection in control if drift else ():  # less scatter, so that the drift alone shows
            injection["peaks"][1:] = bench.peaks({"citric": found["citric"]}, 0.003, 5)
        injections += control
        for _sample in range(3 if left == 0 else n % 2):
            code = bench.sample("Сок апельсиновый", ACIDS, _TWO_ACIDS, specification=bench.orange)
            injections += bench.pair(
                "sample",
                code,
                {"malic": bench.random.uniform(1.2, 2.4), "citric": bench.random.uniform(7.5, 11)},
                5,
            )
        return bench.run("HPLC-1", ACIDS, injections, analytes=_TWO_ACIDS, dead_time="2.4")

    def _stumble(self, solutions: list[Solution], first: list[Json]) -> None:
        bench = self.bench
        bench.run(
            "HPLC-1",
            ACIDS,
            first + bench.standards("check", solutions, off=0.94),
            analytes=_TWO_ACIDS,
            dead_time="2.4",
        )
        bench.at(bench.day, 10)
        findings = {
            "cause": "Пузырёк воздуха в шприце автосамплера: введён неполный объём.",
            "action": "Шприц промыт, контроль стабильности повторён.",
        }
        investigations.update(
            user=bench.qa,
            investigation=Investigation.objects.get(closed_at=None),
            close=True,
            **findings,
        )


class _Anions:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.solutions = bench, list[Solution]()
        names = {
            "chloride": "хлорид",
            "nitrate": "нитрат",
            "phosphate": "фосфат",
            "sulfate": "сульфат",
        }
        self.stocks = {
            key: bench.material(
                f"СО-{n}",
                f"Стандартный образец: {name}-ион",
                method=ANIONS,
                certified={key: "1000"},
            )
            for n, (key, name) in enumerate(names.items(), start=1)
        }

    def _mix(self, recipe: str, flask: int, *volumes: float) -> Solution:
        parts = {
            key: (str(v), stock)
            for (key, stock), v in zip(self.stocks.items(), volumes, strict=True)
        }
        return self.bench.solution(ANIONS, recipe, flask, 28, **parts)

    def day(self, left: int) -> Run:
        bench = self.bench
        if not self.solutions or self.solutions[0].expires_on < bench.day + timedelta(7):
            top, middle = (
                self._mix("level-1", 100, 4, 3, 5, 5),
                self._mix("level-2", 200, 2.5, 2.5, 5, 5),
            )
            low = [
                bench.solution(ANIONS, name, 100, 28, aliquot=(v, middle))
                for name, v in (("level-4", 4), ("level-3", 20))
            ]
            self.solutions = [*low, middle, top]
            injections = [
                _column_test(list(self.stocks)),
                *bench.standards("calibration", self.solutions),
            ]
        else:
            injections = bench.standards("check", self.solutions[1:3])
        code = bench.sample("Сок яблочный", ANIONS)
        juice = {"chloride": 38.0, "nitrate": 14, "phosphate": 190, "sulfate": 84}
        juice = {name: value * bench.random.uniform(0.85, 1.15) for name, value in juice.items()}
        spiked = {"nitrate": juice["nitrate"] + 14 * (0.62 if left == 1 else 1)}
        injections += [
            {"kind": "blank", "name": "Холостая проба", "peaks": []},
            *bench.pair("sample", code, juice, 10),
        ]
        injections += bench.pair("spike", code, spiked, 10, added={"nitrate": "14"})
        return bench.run("IC-1", ANIONS, injections, dead_time="1.3")


def _ethanol(bench: Bench) -> Run:
    levels = [
        bench.solution(
            ETHANOL,
            f"level-{n}",
            None,
            water=(f"{10 - mass:.4f}", None),
            ethanol=(bench.weighed(mass), None, ("purity", "99.9")),
        )
        for n, mass in enumerate((0.025, 0.05, 0.1, 0.5, 1), start=1)
    ]
    code = bench.sample("Ароматобразующие вещества, яблоко", ETHANOL, density=Decimal("0.995"))
    injections = bench.standards("calibration", levels, 3) + bench.pair(
        "sample", code, {"ethanol": bench.random.uniform(1, 3)}
    )
    return bench.run("GC-1", ETHANOL, injections)


def _polyols(bench: Bench) -> Run:
    names = ["xylitol", "sorbitol", "mannitol"]
    made = {
        "stock": bench.solution(
            POLYOLS,
            "stock",
            10,
            None,
            **{n: (bench.weighed(1), None, ("purity", "99.5")) for n in names},
        )
    }
    for level, parent, volume in (
        (5, "stock", 5),
        (4, "stock", 1),
        (3, "level-5", 1),
        (2, "level-4", 1),
        (1, "level-3", 1),
    ):
        made[f"level-{level}"] = bench.solution(
            POLYOLS, f"level-{level}", 10, aliquot=(volume, made[parent])
        )
    code = bench.sample("Сок грушевый", POLYOLS)
    injections = [
        _column_test(names),
        *bench.standards("calibration", list(made.values())[:0:-1], 3),
    ]
    return bench.run(
        "HPLC-1",
        POLYOLS,
        injections + bench.pair("sample", code, {"sorbitol": bench.random.uniform(12, 22)}),
        dead_time="2.4",
    )


def _oil(bench: Bench) -> Run:
    ladder = {10: 7.5, 11: 10.7, 12: 14.0, 13: 17.4}

    def time(index: int) -> str:
        (low, first), (_high, second) = next(
            pair for pair in pairwise(ladder.items()) if index < pair[1][0] * 100
        )
        return f"{first + (second - first) * (index / 100 - low):.3f}"

    alkanes = [{"analyte": f"C{n}", "time": str(at), "area": 1000} for n, at in ladder.items()]
    injections: list[Json] = [{"kind": "alkanes", "name": "н-Алканы", "peaks": alkanes}]
    code = bench.sample("Масло лаванды", OILS)
    for replicate in (1, 2, 3):
        areas = (
            f"{share * 1000 * bench.random.gauss(1, 0.003):.1f}"
            for share in (0.7, 32, 0.5, 3.9, 36)
        )
        peaks: list[Json] = [
            {"analyte": c[0], "time": time(c[3]), "area": a}
            for c, a in zip(LAVENDER, areas, strict=True)
        ]
        injections.append(
            {
                "kind": "sample",
                "name": code,
                "replicate": replicate,
                "peaks": [*peaks, {"time": "16.9", "area": 26900}],
            }
        )
    return bench.run("GC-1", OILS, injections, oil="lavender", programme="linear")


def _answer_signals(bench: Bench) -> None:
    for chart in Chart.objects.filter(points__in=Point.with_open_signals()).distinct():
        points = list(Point.with_open_signals().filter(chart=chart).values_list("pk", flat=True))
        annotate(
            user=bench.qa,
            chart=chart,
            points=points,
            text="Проверено: причина не выявлена, наблюдение продолжено.",
        )


def _report(bench: Bench) -> None:
    orders = list(Order.objects.filter(state=Order.State.VERIFIED).select_related("sample"))
    bench.qa.set_password(password := "only while the history is written")
    with suppress(Refused), transaction.atomic():  # without Pango the lab starts with no protocols
        for draft in protocols.draft_protocols(user=bench.qa, orders=orders):
            protocols.issue(user=bench.qa, protocol=draft, password=password)
