"""What each release stored still opens, and every key that its API answered with is still there."""

import hashlib
import json
import zipfile

import pytest

from tests.releases.make import HERE, answers
from tests.servers import Product

pytestmark = pytest.mark.system

WORDING = {"title", "cause", "cure", "advice", "warnings", "notes", "not_recorded", "cautions"}


def lost(old, new, place=""):
    """Later answers may have more keys, and other words."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{place}.{key}"
            elif key not in WORDING:
                yield from lost(value, new[key], f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for n, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{place}[{n}]")
    elif old != new:
        yield place


def test_a_changed_figure_or_a_missing_key_is_a_loss_and_a_new_key_is_not():
    old = {"a": [{"value": "2.05", "id": 1}]}
    assert list(lost(old, {"a": [{"value": "2.1", "more": 1}]})) == [".a[0].value", ".a[0].id"]


@pytest.mark.parametrize("release", sorted(HERE.glob("*.zip")), ids=lambda path: path.stem)
def test_a_release_s_lab_opens_whole(release, tmp_path):
    with Product(tmp_path / "lab") as product:
        assert "intact" in product.run("restore", release).stdout
        now = answers(product)
        pdf = product.ask("protocols/1/pdf/")[1]
    with zipfile.ZipFile(release) as backup:
        assert list(lost(json.loads(backup.read("answers.json")), now)) == []
    assert now["runs/2/"]["results"][0]["text"] == "2.05 ± 0.25"  # 2.0 and 2.1, δ = 12 %
    assert hashlib.sha256(pdf).hexdigest() == now["protocols/1/"]["sha256"]
