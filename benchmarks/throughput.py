"""Work in one process: registration to verified, a protocol, a chart, and the command.

python -m benchmarks.throughput [--postgres]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

import django

from tests.reference import case_path
from tests.servers import Postgres


def median(action, prepare=tuple, times=7):
    """In seconds, after one round to warm up."""
    spent = []
    for _ in range(times + 1):
        arguments = prepare()
        start = time.perf_counter()
        action(*arguments)
        spent.append(time.perf_counter() - start)
    return statistics.median(spent[1:])


def registration_to_verified(work):
    from django.db import connection

    print("Registration to verified, ten analytes, audit and every gate included:")
    for samples, times in ((5, 3), (50, 7), (500, 3)):
        seconds = median(
            work.carry_out, lambda n=samples: work.sequence(n, calibrates=False), times
        )
        queries = []
        with connection.execute_wrapper(
            lambda run, *query, seen=queries: seen.append(1) or run(*query)
        ):
            work.carry_out(*work.sequence(samples, calibrates=False))
        print(f"  {samples:3} samples: {seconds:.2f} s, {len(queries)} queries")


def chart(work):
    from lims.charts.models import Chart

    client = work.lab.pages(work.lab.qa, "ru")
    address = Chart.objects.filter(kind="repeatability").first().get_absolute_url()
    points = client.get(address).content.count(b"/charts/points/")
    seconds = median(lambda: client.get(address))
    print(f"A chart's page, {points} links to points: {seconds * 1000:.0f} ms")


def protocol(work):
    import io

    import weasyprint
    from pypdf import PdfReader

    from lims.core.models import Blob
    from lims.protocols.rendering import html_of

    def draft():
        codes, injections = work.sequence(2, calibrates=False)
        work.carry_out(codes, injections)
        return (work.lab.draft(*codes, language="ru"),)

    issued = work.lab.issue(*draft())
    html, pages = (
        html_of(issued.snapshot),
        len(PdfReader(io.BytesIO(Blob.read(issued.pdf_id))).pages),
    )

    def plain():
        weasyprint.HTML(string=html).write_pdf(pdf_variant="pdf/a-3u")

    # They take turns, so that the machine's moods touch both alike.
    turns = [(median(work.lab.issue, draft, 1), median(plain, times=1)) for _ in range(25)]
    ours, alone = map(statistics.median, zip(*turns, strict=True))
    print(
        f"Issuing {pages} pages, without the password's hash: {ours:.2f} s;",
        f"WeasyPrint alone {alone:.2f} s; × {ours / alone:.2f}",
    )


def command():
    arguments = [sys.executable, "-m", "lims", "evaluate", case_path("acids-all-ten"), "--json"]
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    seconds = median(
        lambda: subprocess.run(arguments, check=True, capture_output=True, env=environment)
    )
    print(f"gostlims evaluate, the whole process: {seconds:.2f} s")


def main():
    with ExitStack() as stack:
        database = stack.enter_context(Postgres()).url() if "--postgres" in sys.argv else ""
        home = stack.enter_context(tempfile.TemporaryDirectory())
        os.environ |= {
            "DATABASE_URL": database,
            "REDIS_URL": "",
            "GOSTLIMS_HOME": home,
            "GOSTLIMS_HOSTS": "testserver",
        }
        os.environ["DJANGO_SETTINGS_MODULE"] = "lims.settings"
        django.setup()
        from django.conf import settings
        from django.core.management import call_command
        from django.db import connection
        from django.utils import timezone

        from benchmarks.workload import Workload

        settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
        call_command("migrate", verbosity=0)
        timezone.activate("Europe/Moscow")
        work = Workload(timezone.localdate())
        work.log_room(timezone.localdate())
        work.lab.run(work.standards(), at=timezone.now().isoformat())
        print(connection.display_name)
        protocol(work)
        registration_to_verified(work)
        chart(work)
        command()
        connection.close()


if __name__ == "__main__":
    main()
