import sqlite3
import threading
import zipfile

import pytest

from tests.documents import document, parallels
from tests.servers import Product

pytestmark = pytest.mark.system

WORK = """
from lims.accounts.models import User
from lims.protocols import restores
from lims.samples.models import Customer
from tests.builders import Lab
lab = object.__new__(Lab)
lab.analyst, lab.qa = User.objects.get(username="analyst"), User.objects.get(username="qa")
lab.customer = Customer.objects.get()
if restores.unconfirmed_restore():
    restores.confirm_next_number(user=lab.qa, count=int({code!r}[-1]))
lab.verified({code!r})
print(lab.issue(lab.draft({code!r})).number.split("/")[0])
"""
PAGES = (
    "runs/1/",
    "samples/",
    "protocols/1/",
    "protocols/1/pdf/",
    "audit/?page_size=500",
    "charts/1/points/",
)


def everything(product):
    product.serve()
    return [product.ask(page) for page in PAGES]


def test_a_lab_moves_from_sqlite_to_postgresql_and_back(embedded, postgres, tmp_path):
    assert embedded.python(WORK.format(code="Ёж-1")) == "1"
    embedded.run("backup", tmp_path / "first.zip")
    before = everything(embedded)
    assert {status for status, _answer in before} == {200}

    with Product(tmp_path / "server", DATABASE_URL=postgres.url()) as server:
        server.token = embedded.token
        assert "intact" in server.run("restore", tmp_path / "first.zip").stdout
        after = everything(server)
        recorded = after[PAGES.index("audit/?page_size=500")][1]["results"].pop(0)
        assert (recorded["action"], after) == ("database.backup_restored", before)
        assert server.python(WORK.format(code="S-2")) == "2"  # ids and numbers carry on
        server.run("backup", tmp_path / "second.zip")
    with Product(tmp_path / "again") as again:
        again.run("restore", tmp_path / "second.zip")
        assert again.python(WORK.format(code="S-3")) == "3"
        again.run("verify")


def test_a_backup_made_while_runs_arrive_is_whole(embedded, empty, tmp_path):
    embedded.serve()
    done, statuses = threading.Event(), []

    def push():
        while not done.is_set():
            statuses.append(
                embedded.ask("runs/", document(parallels(f"S-{len(statuses)}", 2, 2)))[0]
            )

    pusher = threading.Thread(target=push)
    pusher.start()
    embedded.run("backup", tmp_path / "lab.zip")
    done.set()
    pusher.join()
    assert set(statuses) == {202}
    empty.run("restore", tmp_path / "lab.zip")
    counts = empty.python(
        "from lims.audit.models import Entry; from lims.runs.models import *\n"
        "print(Run.objects.count(), Injection.objects.count() // 2)\n"
        "print(Entry.objects.filter(action='run.submitted').count())"
    ).split()
    assert len(set(counts)) == 1 and int(counts[0]) > 0


def test_restore_refuses_a_lab_with_data_a_cut_file_and_a_wrong_key(embedded, empty, tmp_path):
    embedded.run("backup", backup := tmp_path / "lab.zip")
    for refused, words in (
        (embedded.run("backup", backup, check=False), "exists"),
        (embedded.run("restore", backup, check=False), "already has data"),
    ):
        assert (refused.returncode, words in refused.stderr) == (2, True)

    with (
        zipfile.ZipFile(backup) as whole,
        zipfile.ZipFile(cut := tmp_path / "cut.zip", "w") as part,
    ):
        for name in whole.namelist():
            content = whole.read(name)
            part.writestr(name, content.rsplit(b"\n", 2)[0] if "accounts_user" in name else content)
    refused = empty.run("restore", cut, check=False)
    assert (refused.returncode, "not a whole backup" in refused.stderr) == (2, True)

    # The failed attempt left it empty. This one was made with another home, and so another key.
    with zipfile.ZipFile(backup) as whole, zipfile.ZipFile(empty.home / "cron.zip", "w") as keyed:
        for name in whole.namelist():
            keyed.writestr(name, whole.read(name).replace(b'"audit_key": "', b'"audit_key": "x'))
    assert "add --lost-key" in empty.run("restore", "cron.zip", check=False).stderr
    assert "(A fire). Entries" in empty.run("restore", "cron.zip", "--lost-key", "A fire").stdout


def test_restore_refuses_a_row_that_points_to_nothing(embedded, empty, tmp_path):
    embedded.run("backup", backup := tmp_path / "lab.zip")
    with (
        zipfile.ZipFile(backup) as whole,
        zipfile.ZipFile(broken := tmp_path / "broken.zip", "w") as part,
    ):
        for name in whole.namelist():
            content = whole.read(name)
            users = name.endswith("accounts_user.jsonl")
            part.writestr(name, content.replace(b"\n[1, ", b"\n[99, ") if users else content)
    refused = empty.run("restore", broken, check=False)
    assert (refused.returncode, "not a whole backup" in refused.stderr) == (2, True)
    empty.run("restore", backup)


def test_an_upgrade_backs_up_first_and_that_backup_restores(embedded, empty):
    embedded.run("manage", "migrate", "evaluation", "zero")  # as an older version would leave it
    assert "needs an upgrade" in embedded.run("token", "qa", check=False).stderr
    embedded.serve()
    (backup,) = (embedded.home / "backups").glob("before-upgrade-*")
    assert "tables/evaluation_notice.jsonl" not in zipfile.ZipFile(backup).namelist()
    empty.run("restore", backup)
    assert (
        empty.python("from lims.evaluation.models import Notice; print(Notice.objects.count())")
        == "0"
    )


def test_verify_exits_with_1_when_the_audit_trail_was_edited(embedded):
    with sqlite3.connect(embedded.home / "lab.sqlite3") as database:
        database.execute("DROP TRIGGER guard_audit_entry_update")
        database.execute("UPDATE audit_entry SET reason = 'edited' WHERE id = 3")
    database.close()
    found = embedded.run("verify", check=False)
    assert (found.returncode, "breaks at entry 3" in found.stdout) == (1, True)
