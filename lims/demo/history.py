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
            _report(bench, per_sample=left == 3)  # earlier, fewer: printing them takes time
    bench.at(bench.today, 8)
    _log_room(bench)
    for _sample in range(3):
        bench.sample("Сок апельсиновый", ACIDS, _TWO_ACIDS, specification=bench.orange)
    bench.sample("Сок яблочный", ANIONS)
    bench.sample("Масло лаванды", OILS)


def _log_room(bench: Bench) -> None:
    def near(value: float, spread: float, places: int = 0) -> Decimal:
        return Decimal(f"{value + bench.random.uniform(-spread, spread):.{places}f}")

    log = RoomLog(day=bench.day, frequency=Decimal(50))
    log.temperature, log.humidity = near(22.5, 1, 1), near(57, 4)
    log.pressure, log.voltage = near(99.8, 1, 1), near(221, 3)
    save_room_log(user=bench.analyst, log=log)


def _column_test(names: list[str]) -> Json:
    times = {name: RESPONSE[name][1] for name in names}
    peaks = [
        {"analyte": name, "time": time, "area": 100, "width_half": f"{time / 70:.3f}"}
        for name, time in times.items()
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
            injections.append(_column_test(_TWO_ACIDS))
            injections += bench.standards("calibration", solutions[::-1], 2)
        if left == _BAD_CHECK:
            self._stumble(solutions[:2], injections)
            injections = []
        if not calibrates or left == _BAD_CHECK:
            injections += bench.standards("check", solutions[:2])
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
            malic, citric = bench.random.uniform(1.2, 2.4), bench.random.uniform(7.5, 11)
            injections += bench.pair("sample", code, {"malic": malic, "citric": citric}, 5)
        return bench.run("HPLC-1", ACIDS, injections, analytes=_TWO_ACIDS, dead_time="2.4")

    def _stumble(self, solutions: list[Solution], first: list[Json]) -> None:
        bench = self.bench
        injections = first + bench.standards("check", solutions, off=0.94)
        bench.run("HPLC-1", ACIDS, injections, analytes=_TWO_ACIDS, dead_time="2.4")
        bench.at(bench.day, 10)
        findings = {
            "cause": "Пузырёк воздуха в шприце автосамплера: введён неполный объём.",
            "action": "Шприц промыт, контроль стабильности повторён.",
        }
        opened = Investigation.objects.get(closed_at=None)
        investigations.update(user=bench.qa, investigation=opened, close=True, **findings)


class _Anions:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.solutions = bench, list[Solution]()
        names = {
            "chloride": "хлорид",
            "nitrate": "нитрат",
            "phosphate": "фосфат",
            "sulfate": "сульфат",
        }
        self.stocks = {}
        for n, (key, name) in enumerate(names.items(), start=1):
            code, title = f"СО-{n}", f"Стандартный образец: {name}-ион"
            self.stocks[key] = bench.material(code, title, method=ANIONS, certified={key: "1000"})

    def _mix(self, recipe: str, flask: int, *volumes: float) -> Solution:
        taken = zip(self.stocks, volumes, strict=True)
        parts = {key: (str(volume), self.stocks[key]) for key, volume in taken}
        return self.bench.solution(ANIONS, recipe, flask, 28, **parts)

    def day(self, left: int) -> Run:
        bench = self.bench
        if not self.solutions or self.solutions[0].expires_on < bench.day + timedelta(7):
            top = self._mix("level-1", 100, 4, 3, 5, 5)
            middle = self._mix("level-2", 200, 2.5, 2.5, 5, 5)
            low = [
                bench.solution(ANIONS, name, 100, 28, aliquot=(v, middle))
                for name, v in (("level-4", 4), ("level-3", 20))
            ]
            self.solutions = [*low, middle, top]
            injections = [_column_test(list(self.stocks))]
            injections += bench.standards("calibration", self.solutions)
        else:
            injections = bench.standards("check", self.solutions[1:3])
        code = bench.sample("Сок яблочный", ANIONS)
        juice = {"chloride": 38.0, "nitrate": 14, "phosphate": 190, "sulfate": 84}
        juice = {name: value * bench.random.uniform(0.85, 1.15) for name, value in juice.items()}
        spiked = {"nitrate": juice["nitrate"] + 14 * (0.62 if left == 1 else 1)}
        injections.append({"kind": "blank", "name": "Холостая проба", "peaks": []})
        injections += bench.pair("sample", code, juice, 10)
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
    injections = bench.standards("calibration", levels, 3)
    injections += bench.pair("sample", code, {"ethanol": bench.random.uniform(1, 3)})
    return bench.run("GC-1", ETHANOL, injections)


def _polyols(bench: Bench) -> Run:
    names = ["xylitol", "sorbitol", "mannitol"]
    weighed: Json = {name: (bench.weighed(1), None, ("purity", "99.5")) for name in names}
    stock = bench.solution(POLYOLS, "stock", 10, **weighed)

    def dilute(level: int, parent: Solution, volume: int = 1) -> Solution:
        return bench.solution(POLYOLS, f"level-{level}", 10, aliquot=(volume, parent))

    fifth, fourth = dilute(5, stock, 5), dilute(4, stock)
    third, second = dilute(3, fifth), dilute(2, fourth)
    levels = [dilute(1, third), second, third, fourth, fifth]
    code = bench.sample("Сок грушевый", POLYOLS)
    injections = [_column_test(names), *bench.standards("calibration", levels, 3)]
    injections += bench.pair("sample", code, {"sorbitol": bench.random.uniform(12, 22)})
    return bench.run("HPLC-1", POLYOLS, injections, dead_time="2.4")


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
        peaks: list[Json] = []
        for component, share in zip(LAVENDER, (0.7, 32, 0.5, 3.9, 36), strict=True):
            area = f"{share * 1000 * bench.random.gauss(1, 0.003):.1f}"
            peaks.append({"analyte": component[0], "time": time(component[3]), "area": area})
        peaks.append({"time": "16.9", "area": 26900})
        injections.append({"kind": "sample", "name": code, "replicate": replicate, "peaks": peaks})
    return bench.run("GC-2", OILS, injections, oil="lavender", programme="linear")


def _answer_signals(bench: Bench) -> None:
    for chart in Chart.objects.filter(points__in=Point.with_open_signals()).distinct():
        points = list(Point.with_open_signals().filter(chart=chart).values_list("pk", flat=True))
        text = "Проверено: причина не выявлена, наблюдение продолжено."
        annotate(user=bench.qa, chart=chart, points=points, text=text)


def _report(bench: Bench, per_sample: bool) -> None:
    orders = list(Order.objects.filter(state=Order.State.VERIFIED).select_related("sample"))
    bench.qa.set_password(password := "only while the history is written")
    with suppress(Refused), transaction.atomic():  # without Pango the lab starts with no protocols
        for draft in protocols.draft_protocols(user=bench.qa, orders=orders, per_sample=per_sample):
            protocols.issue(user=bench.qa, protocol=draft, password=password)
