"""Seeded days of the simulated lab, counted: python -m benchmarks.simulation [days] [first seed]

A protocol's HTML stands in for its PDF, which would take most of the time.
"""

import os
import sys
import tempfile
from collections import Counter, defaultdict

import django


def main(days=2000, first=0):
    from django.conf import settings
    from django.core.management import call_command
    from django.utils import timezone, translation

    from lims.core import pdf
    from tests.builders import Lab
    from tests.simulation.day import drawn, live

    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    pdf.render = lambda html, **_: html.encode()
    call_command("migrate", verbosity=0)
    timezone.activate("Europe/Moscow")
    translation.activate("en")
    lab, counts = Lab(), defaultdict(Counter)
    for seed in range(first, first + days):
        report = live(lab, seed, *drawn(seed))
        counts[len(report.faults)].update(
            days=1,
            held=bool(report.holds),
            results=report.results,
            clean=report.clean,
            deviating=report.deviating,
            wrong=len(report.wrong),
        )
        if report.wrong or (report.clean < report.results and not report.faults):
            print(seed, report, flush=True)
    for faults, count in sorted(counts.items()):
        print(f"{faults} faults:", ", ".join(f"{key} {n}" for key, n in count.items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"DATABASE_URL": "", "REDIS_URL": "", "GOSTLIMS_HOME": home}
        os.environ["DJANGO_SETTINGS_MODULE"] = "lims.settings"
        django.setup()
        main(*map(int, sys.argv[1:]))
