"""Time an oil of 184 components, from the run document to the answer: python benchmarks/oil.py"""

import random
import sys
import time
from statistics import median
from typing import Any

from methods.common.text import ENGLISH
from methods.oils import OilProfile
from methods.standalone import answer

COMPONENTS, TARGET = 184, 1.0
INDICES = {f"c{n}": 905 + 8 * n for n in range(COMPONENTS)}


def injection(kind: str, replicate: int, masses: dict[str, str], **areas: float) -> dict[str, Any]:
    """Each alkane takes three minutes, so a peak's time is 0.03 of its index."""
    noise = random.Random(replicate)
    peaks = [
        {
            "analyte": name,
            "time": f"{0.03 * INDICES.get(name, 901):.3f}",
            "area": f"{area * noise.uniform(0.997, 1.003):.1f}",
        }
        for name, area in areas.items()
    ]
    return {"kind": kind, "name": kind, "replicate": replicate, "masses": masses, "peaks": peaks}


def document(quantitation: str) -> dict[str, Any]:
    areas = {name: 1000.0 + index for name, index in INDICES.items()} | {"standard": 5000.0}
    alkanes = [{"analyte": f"C{n}", "time": 3 * n, "area": 1000} for n in range(9, 25)]
    injections = [{"kind": "alkanes", "name": "ladder", "peaks": alkanes}]
    for n in (1, 2, 3):
        injections.append(injection("sample", n, {"oil": "2001.4", "standard": "20.2"}, **areas))
        if quantitation == "internal_standard":
            injections.append(injection("calibration", n, dict.fromkeys(areas, "10.3"), **areas))
    return {
        "method": "gost-iso-7359",
        "instrument": "GC-1",
        "started_at": "2026-03-02T09:00",
        "programme": "linear",
        "injections": injections,
    }


def seconds(quantitation: str) -> float:
    data = document(quantitation)
    components = [{"id": name, "name": name, "index": index} for name, index in INDICES.items()]
    profile = {"name": "Oil", "quantitation": quantitation, "reference": "standard"}
    start = time.perf_counter()
    found = answer(data, ENGLISH, profile=OilProfile.parse(profile | {"components": components}))
    elapsed = time.perf_counter() - start
    assert [row["status"] for row in found["results"]] == ["ok"] * len(found["indices"])
    assert len(found["results"]) == COMPONENTS
    return elapsed


def main() -> int:
    slowest = 0.0
    for quantitation in ("normalization", "internal_standard"):
        typical = median(seconds(quantitation) for _ in range(5))
        print(f"{COMPONENTS} components by {quantitation}: {typical:.3f} s (target {TARGET} s)")
        slowest = max(slowest, typical)
    return int(slowest > TARGET)


if __name__ == "__main__":
    sys.exit(main())
