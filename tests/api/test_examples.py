"""The manual's examples, against a live server."""

import os
import shutil
import subprocess
import sys

import pytest

from lims.accounts.services import create_token
from tests.documents import PASSWORD
from tests.needs import need
from tests.protocols.papers import text_of
from tests.reference import ROOT


@pytest.mark.parametrize(
    ("program", "script"), [(sys.executable, "api.py"), ("sh", "api.sh")], ids=["python", "curl"]
)
def test_an_example_goes_from_a_run_to_a_protocol(
    live_server, committed_lab, tmp_path, program, script
):
    if program == "sh":
        need(all(map(shutil.which, ("sh", "curl", "jq"))), "curl and jq")
    variables = {
        "GOSTLIMS_URL": live_server.url,
        "ANALYST_TOKEN": create_token(user=None, owner=committed_lab.analyst),
        "QA_TOKEN": create_token(user=None, owner=committed_lab.qa),
        "QA_PASSWORD": PASSWORD,
        "PYTHONUTF8": "1",
    }
    done = subprocess.run(
        [program, ROOT / "examples" / script],
        cwd=tmp_path,
        env=os.environ | variables,
        capture_output=True,
        encoding="utf-8",
    )
    assert (done.returncode, done.stderr) == (0, "")
    # Each level's two areas average 1000 × its content; 12 % of the mean 2.05 is 0.246.
    assert "citric: 2.05 ± 0.25 g/dm³" in done.stdout
    assert "citric acid 2.05 ± 0.25" in text_of((tmp_path / "protocol.pdf").read_bytes())
