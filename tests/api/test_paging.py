from base64 import b64encode
from urllib.parse import urlencode

import pytest

from tests.documents import DAY_1, DAY_2, DAY_3, parallels, standards


@pytest.fixture
def measured(lab):
    """Stored out of their order in time; those of one run share its moment."""
    lab.run(standards(), at=f"{DAY_1}T08:00")
    for day, codes in ((DAY_2, "abc"), (DAY_3, "d"), (DAY_1, "ef")):
        lab.run(*(parallels(code, 2, 2) for code in codes), at=f"{day}T09:00")


def walk(client, page, link):
    pages = [page]
    while pages[-1][link]:
        pages.append(client.get(pages[-1][link].partition("/api/v1/")[2]))
    return pages


def samples(pages):
    return ["".join(row["sample"] for row in page["results"]) for page in pages]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, ["fe", "dc", "ba"]),
        ({"since": DAY_1}, ["dc", "ba", "fe"]),
        ({"until": DAY_2}, ["cb", "af", "e"]),
        ({"instrument": "HPLC-1"}, ["dc", "ba", "fe"]),
    ],
)
def test_a_list_is_walked_forwards_and_back(measured, analyst, query, expected):
    pages = walk(analyst, analyst.get("results/", page_size=2, **query), "next")
    assert samples(pages) == expected
    assert pages[0]["previous"] is None
    back = walk(analyst, pages[-1], "previous")
    assert samples(back) == expected[::-1]
    assert samples(walk(analyst, back[-1], "next")) == expected


def test_what_arrives_meanwhile_shifts_no_page_of_a_period(measured, lab, analyst):
    first = analyst.get("results/", page_size=2, until=DAY_3)
    lab.run(parallels("g", 2, 2), at=f"{DAY_3}T10:00")
    assert samples(walk(analyst, first, "next")) == ["dc", "ba", "fe"]


def test_the_pages_list_a_period_by_date_too(measured, lab):
    rows = lab.pages(lab.qa).get("/results/", {"until": DAY_3}).context["list"].rows
    assert "".join(row.sample.code for row in rows) == "dcbafe"


@pytest.mark.parametrize("position", ["", "x", "9" * 19, "1", "1 soon", "1 0001-01-01T00:00+09:00"])
def test_a_forged_cursor_is_refused(analyst, position):
    cursor = b64encode(urlencode({"p": position}).encode()).decode()
    assert "cursor" in analyst.get("results/", 404, cursor=cursor, since=DAY_1)["detail"]
