"""A lab at work on ten acids with every gate on, for the benchmarks. Needs Django set up."""

import random
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from django.utils import timezone

from lims.accounts.models import User
from lims.lab import catalog
from lims.runs.models import Run
from lims.samples.models import Customer
from lims.supplies import services as supplies
from lims.supplies.materials import save_material
from lims.supplies.models import Certificate, Material, RoomLog
from lims.verification.services import verify
from tests.builders import Lab
from tests.documents import ACIDS

_LEVELS = (0.2, 0.4, 0.7, 1)  # of an analyte's top standard


class Workload:
    def __init__(self, first_day: date) -> None:
        self.lab, self.random, self.count = Lab(), random.Random(17025), 0
        self.lab.configure(require_certificate=True, require_solutions=True, require_room=True)
        last_day = first_day + timedelta(20 * 365)
        span = {"number": "1", "valid_from": first_day, "valid_until": last_day}
        supplies.save_certificate(
            user=self.lab.admin, certificate=Certificate(instrument=self.lab.hplc, **span)
        )
        for code, level in (*((f"L{n}", x) for n, x in enumerate(_LEVELS)), ("CRM", 0.5)):
            values = {name: f"{top * level:.4g}" for name, top in self.tops.items()}
            material = Material(
                code=code,
                name="Synthetic",
                lot="1",
                expires_on=last_day,
                method=ACIDS,
                certified=values,
            )
            save_material(user=self.lab.analyst, material=material)

    @classmethod
    def resumed(cls) -> "Workload":
        """In a lab that an earlier one has filled."""
        work, lab = object.__new__(cls), object.__new__(Lab)
        lab.analyst, lab.qa = (User.objects.get(username=name) for name in ("analyst", "qa"))
        lab.customer = Customer.objects.earliest("pk")
        work.lab, work.random, work.count = lab, random.Random(17025), 900_000
        return work

    @cached_property
    def tops(self) -> dict[str, float]:
        return {a.id: min(float(a.range[1]), 5) for a in catalog.curve_definition(ACIDS).analytes}

    def injection(
        self, kind: str, name: str, level: float, scatter: float, replicate: int = 1
    ) -> dict:
        peaks = [
            {
                "analyte": analyte,
                "time": f"{3 + n:.2f}",
                "area": f"{1000 * top * level * self.random.gauss(1, scatter):.2f}",
            }
            for n, (analyte, top) in enumerate(self.tops.items())
        ]
        return {"kind": kind, "name": name, "replicate": replicate, "peaks": peaks}

    def pair(self, name: str, kind: str = "sample", level: float | None = None) -> list[dict]:
        level = level or self.random.uniform(0.3, 0.9)
        return [self.injection(kind, name, level, 0.01, n) for n in (1, 2)]

    def standards(self) -> list[dict]:
        return [
            self.injection("calibration", f"L{n}", x, 0.002)
            for n, x in enumerate(_LEVELS)
            for _ in (1, 2)
        ]

    def checks(self) -> list[dict]:
        return [self.injection("check", f"L{n}", _LEVELS[n], 0.004) for n in (0, 3)]

    def controls(self) -> list[dict]:
        return self.checks() + self.pair("CRM", "control", 0.5)

    def log_room(self, day: date) -> None:
        readings = {
            "temperature": 22,
            "humidity": 55,
            "pressure": 100,
            "voltage": 220,
            "frequency": 50,
        }
        log = RoomLog(day=day, **{key: Decimal(value) for key, value in readings.items()})
        supplies.save_room_log(user=self.lab.analyst, log=log)

    def sequence(self, samples: int, *, calibrates: bool) -> tuple[list[str], list[dict]]:
        codes = [f"S-{self.count + n:06}" for n in range(samples)]
        self.count += samples
        first = self.standards() if calibrates else self.controls()
        return codes, first + [injection for code in codes for injection in self.pair(code)]

    def carry_out(
        self, codes: list[str], injections: list[dict], *, verifies: bool = True, **header: str
    ) -> Run:
        """From registration to verified."""
        self.lab.register(*codes, analytes=list(self.tops))
        run = self.lab.run(injections, at=timezone.now().isoformat(), **header)
        if verifies:
            assert len(verify(user=self.lab.qa, run=run)) == len(codes) * len(self.tops)
        return run
