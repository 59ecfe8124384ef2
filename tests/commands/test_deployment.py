"""The files that start the lab say what the program understands."""

import re

from lims.cli import parser
from tests.servers import ROOT


def test_each_systemd_unit_runs_a_command_that_exists():
    units = "".join(path.read_text() for path in sorted((ROOT / "systemd").iterdir()))
    lines = re.findall(r"(?m)^ExecStart=\S+/gostlims (.+)$", units.replace("%i", "runs"))
    commands = [parser().parse_args(line.split()).command for line in lines]
    assert commands == ["beat", "worker", "serve"]


def test_the_compose_file_keeps_the_password_out_of_the_url():
    compose = (ROOT / "docker-compose.yml").read_text()
    uses = re.findall(r"(\w+): (.*)\$\{POSTGRES_PASSWORD", compose)
    assert uses == [("PGPASSWORD", ""), ("POSTGRES_PASSWORD", "")]
