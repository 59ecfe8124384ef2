import re
import subprocess
import sys
import sysconfig
import urllib.request

import pytest

from tests.documents import document, standards
from tests.fgis.office import SCHEMA, schema
from tests.servers import ROOT, Product, wait_for

pytestmark = pytest.mark.system


def test_a_wheel_serves_its_pages_outside_the_checkout(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        tmp_path / "site",
    ]
    subprocess.run([*install, *tmp_path.glob("*.whl")], check=True, capture_output=True)
    # Without site.py the checkout's own editable install is out of sight; the libraries are not.
    path = f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"
    with Product(
        tmp_path / "home", (sys.executable, "-S", "-m", "lims"), PYTHONPATH=path
    ) as product:
        assert product.python("import lims; print(lims.__file__)").startswith(str(tmp_path))
        product.serve()
        link = wait_for(lambda: re.search(r"/first-run/\w+/", product.log("serve")), "the link")[0]
        assert "Лаборатория" in product.ask(link)[1].decode()
        assert product.ask("/first-run/guess/")[0] == 404
        assert product.ask("/static/grid.js")[0] == 200
        product.run("selftest", "--pdf", "record.pdf")
        assert (product.home / "record.pdf").read_bytes().startswith(b"%PDF")


def test_the_demonstration_has_its_logins_and_things_to_find(empty):
    empty.serve("demo")
    wait_for(lambda: "Ctrl+C" in empty.log("demo"), "the logins")
    logins = dict(re.findall(r"(?m)^  (analyst|qa|admin) +(\w+)$", empty.log("demo")))
    checked = empty.python(
        "from lims.accounts.models import User\n"
        f"print([User.objects.get(username=n).check_password(p) for n, p in {logins}.items()])"
    )
    assert checked == "[True, True, True]"
    empty.token = empty.run("token", "qa").stdout.removesuffix("\n")
    assert {i["code"] for i in empty.ask("instruments/")[1]["results"]} == {
        "HPLC-1",
        "GC-1",
        "GC-2",
        "IC-1",
    }
    cases = empty.ask("investigations/")[1]["results"]
    assert [(c["series"], bool(c["closed_at"])) for c in cases] == [
        ("pt", True),
        ("accuracy", False),
        ("stability", True),
    ]
    (chart,) = empty.ask("charts/?analyte=citric&kind=mean")[1]["results"]
    points = empty.ask(f"charts/{chart['id']}/points/")[1]["points"]
    assert len(points) > 60
    assert any("Rising" in signal for point in points[-5:] for signal in point["signals"] or ())
    assert empty.ask("protocols/?state=current")[1]["results"]
    waiting = [protocol["id"] for protocol in empty.ask("fgis-exports/waiting/")[1]["results"]]
    checked = empty.ask("fgis-exports/check/", {"protocols": waiting})[1]
    assert [each["missing"] for each in checked] == [[]] * len(waiting)  # of every method
    latest = empty.ask("protocols/?page_size=8")[1]["results"]
    answers = [empty.ask(f"protocols/{protocol['id']}/fgis/") for protocol in latest]
    files = [content for status, content in answers if status == 200]
    assert len(files) >= 3
    empty.run("verify")
    for content in files if SCHEMA.exists() else ():
        schema().validate(content.decode())


def test_the_demonstration_refuses_a_real_lab(embedded):
    refused = embedded.run("demo", "--port", "0", check=False)
    assert (refused.returncode, "real laboratory" in refused.stderr) == (2, True)


def test_without_pango_the_lab_works_and_says_how_to_install_it(embedded, tmp_path):
    (tmp_path / "weasyprint.py").write_text(
        "raise OSError(\"cannot load library 'libpango-1.0-0'\")"
    )
    embedded.environment["PYTHONPATH"] = str(tmp_path)
    embedded.serve()
    wait_for(lambda: "need the Pango library" in embedded.log("serve"), "the advice")
    assert embedded.ask("runs/", document(standards()))[0] == 202
    status, answer = embedded.ask("lab/validation/")
    assert (status, "Install it" in answer["detail"]) == (409, True)


def test_the_deployment_check_is_clean_behind_tls(empty):
    empty.environment |= {"GOSTLIMS_TLS": "true", "GOSTLIMS_HOSTS": "lims.example.org"}
    assert "no issues" in empty.run("manage", "check", "--deploy", "--fail-level", "WARNING").stdout


def test_the_models_have_their_migrations(empty):
    assert "No changes" in empty.run("manage", "makemigrations", "--check", "--dry-run").stdout


def test_two_homes_never_share_a_key(embedded, empty):
    code = "from django.conf import settings; print(settings.SECRET_KEY)"
    assert embedded.python(code) != empty.python(code)


def test_a_log_line_carries_the_id_of_its_request(embedded):
    embedded.serve()
    request = urllib.request.Request(
        f"{embedded.url}/login/", headers={"Host": "other", "X-Request-ID": "abc-1"}
    )
    with pytest.raises(urllib.error.HTTPError) as refused:
        urllib.request.urlopen(request)
    assert refused.value.headers["X-Request-ID"] == "abc-1"
    assert "[abc-1]" in embedded.log("serve")
