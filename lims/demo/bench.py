"""The demonstration lab's people, things and made-up chromatography."""

import random
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, Self

from django.utils import timezone

from lims.accounts.models import Role, User
from lims.accounts.services import save_user
from lims.audit import trail
from lims.calibrations.services import log_change
from lims.demo.accreditation import authorise_and_equip
from lims.demo.clock import Clock
from lims.demo.paperwork import INNS, papers_of, start_coding
from lims.demo.scope import accredit, kind_of
from lims.evaluation.services import evaluate_stored
from lims.lab.models import Instrument, Oil, Profile
from lims.lab.services import save_instrument, save_oil
from lims.runs.models import Run
from lims.runs.services import submit_run
from lims.samples import services as samples
from lims.samples.models import Customer, Sample, Specification
from lims.supplies import services as supplies
from lims.supplies.materials import save_material
from lims.supplies.models import Certificate, Change, Column, Material, Solution

Json = dict[str, Any]
DAYS = 91
ACIDS, ETHANOL, POLYOLS = "gost-32771", "gost-32841", "gost-33460"
ANIONS, OILS = "gost-r-55339", "gost-iso-7359"
INSTRUMENTS = {
    "HPLC-1": ("Жидкостный хроматограф (условный)", [ACIDS, POLYOLS], "C18, 250 × 4,6 мм"),
    "GC-1": ("Газовый хроматограф (условный)", [ETHANOL], "ПЭГ, 30 м"),
    "GC-2": ("Газовый хроматограф для масел (условный)", [OILS], "стеклянная, 3 м"),
    "IC-1": ("Ионный хроматограф (условный)", [ANIONS], "Анионообменная, 250 × 4 мм"),
}
CONDITIONS = {
    ACIDS: {
        "flow": "фосфатный буфер, 0,8 см³/мин",
        "temperature": "25 °C",
        "detector": "УФ, 210 нм",
    },
    POLYOLS: {"flow": "вода, 0,6 см³/мин", "temperature": "80 °C", "detector": "рефрактометр"},
    ETHANOL: {"flow": "гелий, 1,5 см³/мин", "temperature": "60 °C", "detector": "ПИД, 250 °C"},
    ANIONS: {
        "flow": "карбонатный буфер, 1 см³/мин",
        "temperature": "30 °C",
        "detector": "кондуктометр",
    },
}
# Area per unit of content, and retention time.
RESPONSE = {
    "malic": (812, 5.9), "citric": (1046, 11.4), "ethanol": (15200, 3.42), "xylitol": (96, 8.1),
    "sorbitol": (101, 10.6), "mannitol": (99, 11.9), "chloride": (1.41, 3.1),
    "nitrate": (0.78, 5.2), "phosphate": (0.36, 9.8), "sulfate": (1.16, 7.3),
}  # fmt: skip
# Id, names, index, allowed range. Made up: no standard's figures.
LAVENDER = [
    ("limonene", "Лимонен", "Limonene", 1028, None, "1.5"),
    ("linalool", "Линалоол", "Linalool", 1098, "24", "41"),
    ("camphor", "Камфора", "Camphor", 1143, None, "1.4"),
    ("terpinen_4_ol", "Терпинен-4-ол", "Terpinen-4-ol", 1178, "1", "7"),
    ("linalyl_acetate", "Линалилацетат", "Linalyl acetate", 1253, "26", "44"),
]


class Bench(ExitStack):
    """While it is open, the program's clock is the one that ``at`` sets."""

    def __enter__(self) -> Self:
        self.present, self.today = timezone.now(), timezone.localdate()
        self.random, self.count = random.Random(17025), 0
        self.clock = self.enter_context(Clock(self.present).installed())
        self.at(self.today - timedelta(DAYS + 1), 9)
        self._found()
        return self

    def at(self, day: date, hour: float) -> None:
        moment = timezone.make_aware(datetime.combine(day, time())) + timedelta(hours=hour)
        self.day, self.clock.moment = day, min(moment, self.present)

    def _found(self) -> None:
        def user(login: str, name: str, role: Role, position: str) -> User:
            account = User(username=login, full_name=name, position=position, roles=[role])
            return save_user(user=None, account=account)

        self.analyst = user("analyst", "Аналитик (демо)", Role.ANALYST, "Инженер-химик")
        self.qa = user("qa", "Менеджер (демо)", Role.QA, "Менеджер по качеству")
        admin = user("admin", "Администратор (демо)", Role.ADMIN, "")
        profile = Profile(pk=1, name="Демонстрационная лаборатория", is_demo=True)
        profile.address, profile.contact = "г. Условный, ул. Примерная, 1", "lab@example.org"
        with trail.audited():
            trail.save(admin, profile)
        now = self.clock.moment
        since, until = self.today - timedelta(200), self.today + timedelta(164)
        for n, (code, (name, methods, column)) in enumerate(INSTRUMENTS.items(), start=1):
            instrument = Instrument(code=code, name=name, serial=f"000{n}", methods=methods)
            instrument.conditions = {key: CONDITIONS[key] for key in methods if key != OILS}
            save_instrument(user=admin, instrument=instrument)
            certificate = Certificate(
                instrument=instrument, number=f"ДЕМО/{n}", valid_from=since, valid_until=until
            )
            supplies.save_certificate(user=admin, certificate=certificate)
            fitted = Column(name=column, serial=f"К{n}")
            supplies.save_column(user=self.analyst, column=fitted)
            change = Change(instrument=instrument, kind="column", column=fitted, at=now)
            log_change(user=self.analyst, change=change)
        authorise_and_equip(self.analyst, self.qa, self.today)
        accredit(self.qa, self.today)
        start_coding(self.qa)
        self.customers = []
        for n, name in enumerate(("ООО «Пример-Сок»", "АО «Условные сады»"), start=3):
            customer = Customer(name=name, address=f"г. Условный, ул. Садовая, {n}")
            customer.inn, customer.legal_address = INNS[n - 3], f"г. Условный, пл. Главная, {n}"
            self.customers.append(samples.save_customer(user=self.analyst, customer=customer))
        self._examples()

    def _examples(self) -> None:
        components = [
            {"id": key, "name": {"ru": ru, "en": en}, "index": at, "minimum": low, "maximum": high}
            for key, ru, en, at, low, high in LAVENDER
        ]
        conditions = {
            "equipment": "газовый хроматограф с насадочной колонкой",
            "column": "стеклянная, 3 м; диметилполисилоксан; 70–220 °C, 3 °C/мин",
            "injector": "испаритель, 230 °C",
            "detector": "пламенно-ионизационный, 250 °C",
            "carrier_gas": "азот, 25 см³/мин",
            "recorder": "цифровая запись, 1 В, 10 Гц",
        }
        name = {"ru": "Масло лаванды (пример)", "en": "Lavender oil (an example)"}
        profile = {
            "name": name,
            "components": components,
            "quantitation": "normalization",
            "phase": "dimethylpolysiloxane",
            "conditions": conditions,
        }
        save_oil(user=self.qa, oil=Oil(code="lavender", profile=profile, is_example=True))
        citric, malic = ({"method": ACIDS, "analyte": analyte} for analyte in ("citric", "malic"))
        content = {
            "rule": "ilac_g8",
            "limits": [
                citric | {"minimum": 6, "maximum": 17, "unit": "г/дм³"},
                malic | {"maximum": 3, "unit": "г/дм³"},
            ],
            "ratios": [{"numerator": citric, "denominator": malic, "minimum": 2}],
        }
        self.orange = Specification(name="Сок апельсиновый", content=content, is_example=True)
        samples.save_specification(user=self.qa, specification=self.orange)

    def material(self, code: str, name: str, **figures: Any) -> Material:
        lot, expires_on = f"Д{len(code)}{code[-1]}", self.today + timedelta(300)
        record = Material(code=code, name=name, lot=lot, expires_on=expires_on, **figures)
        if record.certified:
            record.gso_number, record.uncertainty = f"ГСО ДЕМО-{code}", Decimal(1)
        return save_material(user=self.analyst, material=record)

    def solution(
        self, method: str, recipe: str, total: Any, days: int | None = None, **parts: Any
    ) -> Solution:
        """Each part is its amount, what it was taken from, and any further figures."""
        ingredients = {
            key: supplies.Ingredient.of(source, {"amount": amount, **dict(more)})
            for key, (amount, source, *more) in parts.items()
        }
        until = None if days is None else self.day + timedelta(days)
        worksheet = supplies.Worksheet(method, ingredients, recipe, total)
        return supplies.prepare_solution(user=self.analyst, worksheet=worksheet, expires_on=until)

    def weighed(self, nominal: float) -> str:
        return f"{nominal * self.random.uniform(0.994, 0.999):.4f}"

    def sample(
        self, description: str, method: str, analytes: Sequence[str] = (), **more: Any
    ) -> str:
        self.count += 1
        sample = Sample(
            code=f"Д-{self.count:04}",
            description=description,
            object_kind=kind_of(description),
            customer=self.customers[self.count % 2],
            condition="упаковка цела",
            batch=f"партия {100 + self.count}",
            due_on=self.day + timedelta(7),
            **papers_of(self.analyst, self.customers[self.count % 2], self.day, self.count),
            **more,
        )
        order = samples.OrderLine(method, tuple(analytes), "lavender")
        registration = samples.Registration(sample, (order,))
        samples.register_samples(user=self.analyst, registrations=[registration])
        return sample.code

    def peaks(self, contents: Mapping[str, Any], scatter: float, factor: float = 1) -> list[Json]:
        gauss = self.random.gauss
        return [
            {
                "analyte": name,
                "time": f"{RESPONSE[name][1] * gauss(1, 0.0006):.3f}",
                "area": f"{RESPONSE[name][0] * float(value) / factor * gauss(1, scatter):.6g}",
            }
            for name, value in contents.items()
        ]

    def standards(
        self, kind: str, solutions: Sequence[Solution], times: int = 1, off: float = 1
    ) -> list[Json]:
        scatter = 0.002 if kind == "calibration" else 0.006
        return [
            {"kind": kind, "name": s.code, "peaks": self.peaks(s.values, scatter, 1 / off)}
            for s in solutions
            for _time in range(times)
        ]

    def pair(
        self, kind: str, name: str, contents: Mapping[str, float], factor: int = 1, **more: Any
    ) -> list[Json]:
        dilution = {"dilution": {"aliquot": "1", "total": str(factor)}} if factor > 1 else {}
        shared = {"kind": kind, "name": name, **dilution, **more}
        return [
            shared | {"replicate": n, "peaks": self.peaks(contents, 0.014, factor)} for n in (1, 2)
        ]

    def run(self, instrument: str, method: str, injections: list[Json], **header: Any) -> Run:
        header |= {"method": method, "instrument": instrument, "started_at": self.clock.moment}
        run = submit_run(user=self.analyst, data=header | {"injections": injections})
        evaluate_stored(run.pk)  # now, since the queue waits for the commit
        return run
