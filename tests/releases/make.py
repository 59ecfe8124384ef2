"""Records this release for every later one to be held to: a synthetic lab, and its REST answers.

python -m tests.releases.make
"""

import json
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

from tests.documents import ACIDS, DAY_1, DAY_2, checks, control, parallels
from tests.servers import Product

HERE = Path(__file__).parent
TOKEN = """
from lims.accounts.models import User
from lims.accounts.services import create_token
print(create_token(user=None, owner=User.objects.get(username="qa")))
"""
LISTS = """runs uploads sequences samples orders customers specifications results calibrations
checks investigations charts protocols certificates materials solutions room-logs oils
instruments"""
READS = "runs/2/document/ runs/2/injections/ charts/1/points/ samples/1/conformity/"


def fill():
    from lims.samples.models import Specification
    from lims.samples.services import save_specification
    from lims.verification.services import verify
    from tests.builders import Lab
    from tests.protocols.papers import oil_profile, verified_oil
    from tests.results.steps import correct, release_first
    from tests.sequences.bench import attach
    from tests.supplies.shelf import certify, dilutions, log_room, stock

    lab = Lab()
    lab.configure(is_demo=True)
    certify(lab, DAY_1, "2027-01-01")
    log_room(lab)
    limits = {"limits": [{"method": ACIDS, "analyte": "citric", "maximum": "3", "unit": "g/dm³"}]}
    limits = save_specification(user=lab.qa, specification=Specification(name="J", content=limits))
    lab.register("Ёж-1", "S-2", specification=limits)
    lab.run(dilutions(lab, stock(lab)))
    run = lab.run(checks(5), control(2), parallels("Ёж-1", 2, 21), at=f"{DAY_2}T09:00")
    correct(lab, run, {6: 2.1})
    release_first(lab, "Ёж-1")
    verify(user=lab.qa, run=run)
    lab.issue(lab.draft("Ёж-1"))
    lab.run(parallels("S-2", 2, 3), at=f"{DAY_2}T12:00")
    oil_profile(lab, [{"id": "linalool", "name": "Linalool", "maximum": "40"}])
    verified_oil(lab, {"linalool": 300}, oil="test")
    attach(lab, "Sample;Analyte;Area\nS-3;citric;5\n")


def answers(product):
    product.token = product.python(TOKEN)
    product.serve()
    found = {path: product.ask(path)[1] for path in READS.split()}
    for name in LISTS.split():
        found[f"{name}/"] = product.ask(f"{name}/")[1]
        for row in found[f"{name}/"]["results"][-2:]:
            found[f"{name}/{row['id']}/"] = product.ask(f"{name}/{row['id']}/")[1]
    return found


if __name__ == "__main__":
    path = HERE / f"{version('gostlims')}.zip"
    with tempfile.TemporaryDirectory() as home, Product(home) as product:
        product.run("manage", "migrate", "-v0")
        product.python("from tests.releases.make import fill; fill()")
        product.run("backup", path)
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as backup:
            backup.writestr("answers.json", json.dumps(answers(product), ensure_ascii=False))
