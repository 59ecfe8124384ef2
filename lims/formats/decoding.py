"""Bytes to text. Instruments and spreadsheets seldom say which code page they wrote.

General detectors need prose; an export may have five non-ASCII letters in a megabyte of digits.
So each likely code page is scored on those letters alone, and a near tie is asked about.
"""

import codecs
import math
import re
import unicodedata
from collections.abc import Mapping
from itertools import islice

from lims.formats.model import Foreign, Question, Unreadable
from methods.common.text import Message

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Scores are natural logarithms of probability; these are the odds before reading.
_PAGES = {
    "cp1251": 0,
    "cp1252": -1,
    "cp866": -2,
    "koi8-r": -6,
    "mac-cyrillic": -6,
    "cp950": -7,
    "gbk": -7,
    "cp932": -7,
    "cp949": -7,
}
# The lead bytes of the everyday characters in each two-byte page.
_EVERYDAY = {
    "cp950": range(0xA1, 0xC7),
    "gbk": range(0xB0, 0xD8),
    "cp932": range(0x81, 0x99),
    "cp949": range(0xB0, 0xC9),
}
# Those of the second rank, which chemical names are full of.
_RARER = {"gbk": range(0xD8, 0xF8), "cp932": range(0x99, 0xEB), "cp950": range(0xC9, 0xFA)}
# These pages overlap, so they are told apart by the characters of a laboratory's names and dates.
_FREQUENT = frozenset(
    "上下午样樣品标標准準溶液空白对對照供试試测測混合水酸醇甲乙丙丁苯酯酮糖素油茶咖啡因果汁酒奶"
    "号號度浓濃数數据據分析方法系统統管理员員检檢器柠檸檬苹蘋乳氯硫硝钠鈉基料未知加平行质質控"
    "サンプルスタダードブラクカフェイ"
    "오전후시료표준용액샘플공험물질검체혼합산카페인에탄올메분석관리자스템데이터주차커피사과구연"
)
_RUSSIAN = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё"  # most frequent first
_SIGNS = "№°µ±·«»–—\xa0³²×“”‘’…•‰"
_NEAR_TIE = 1.5
_IMPLAUSIBLE = -12.0
_NON_ASCII = re.compile(rb"[A-Za-z]?[\x80-\xff][\x40-\xff]{0,80}")
# As East Asian keyboards type them. A full-width comma stays: it could become a separator.
_WIDE_NUMBER = re.compile(r"[\uff10-\uff19]+|[\uff0b\uff0d\uff0e](?=\d)")
_JUMBLE = re.compile(
    r"[а-я][А-Я]|[А-Я]{2}[а-я]|[А-Яа-я]{2}[A-Za-z]|[^\x00-\x7fА-яЁё«»№°³²\xa0][^\x00-\x7f]"
    r"|[»°][А-я]{2}|[А-я]«|ƒ"
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, answers: Mapping[str, str]) -> str:
    """The text, with ``\\n`` for every kind of line end."""
    text = _unicode(data)
    if _BINARY.search((data[:4096].decode("latin-1") if text is None else text).rstrip("\0")):
        raise Foreign(
            Message(
                "This is not text, a workbook or an ANDI file. Export the data from the "
                "instrument's program as text, CSV or ANDI/AIA."
            )
        )
    if text is None:
        text = data.decode(_code_page(data, answers), "replace")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _WIDE_NUMBER.sub(lambda number: unicodedata.normalize("NFKC", number[0]), text)
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _unicode(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return _wide(data, encoding)
    head = data[:2000]
    # Without a mark, UTF-16 shows in its high bytes: 0 for Latin letters, 4 for Cyrillic.
    for high, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high.count(0) + high.count(4) > 0.8 * len(high) > 0:
            return _wide(data, encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        text = data[: error.start + 100_000].decode("utf-8", "replace")
        broken = text.count("\ufffd")
        sound = len(text) - len(text.encode("ascii", "ignore")) - broken
        if sound > 3 * broken or data.startswith(codecs.BOM_UTF8):
            raise Unreadable(
                Message(
                    "Line %(line)s: the text is cut or mixes two encodings.",
                    line=data.count(b"\n", 0, error.start) + 1,
                )
            ) from None
    return None


def _wide(data: bytes, encoding: str) -> str:
    # ChemStation can leave an odd last byte.
    return data[: len(data) // 2 * 2].decode(encoding, "replace")


def _code_page(data: bytes, answers: Mapping[str, str]) -> str:
    if answers.get("encoding") in _PAGES:
        return answers["encoding"]
    found = (match[0] for match in islice(_NON_ASCII.finditer(data), 2000))
    sample = b" ".join(list(dict.fromkeys(found))[:200])
    readings: dict[str, tuple[float, str]] = {}
    for page, odds in _PAGES.items():
        text = sample.decode(page, "replace")
        readings.setdefault(text, (odds + _score(text, page), page))
    best = max(readings, key=lambda text: readings[text][0])
    top, winner = readings[best]
    # One frequent character does not settle a two-byte page; nor does a jumble of letters beat one.
    doubt = 5.0 if winner in _EVERYDAY else 15.0 if _JUMBLE.search(best) else _NEAR_TIE
    close = {
        page: text
        for text, (score, page) in readings.items()
        if top - score < (doubt if page in _EVERYDAY and "\ufffd" not in text else _NEAR_TIE)
    }
    if len(close) == 1:
        return next(iter(close))
    raise Question(
        "encoding",
        Message("The file does not name its encoding. Which of these reads correctly?"),
        {
            page: Message("%(text)s (%(encoding)s)", text=text[:60], encoding=page)
            for page, text in close.items()
        },
    )


def _score(text: str, page: str) -> float:
    return sum(
        _odds(before, letter, after, page)
        for before, letter, after in zip(" " + text, text, text[1:] + " ", strict=False)
        if not letter.isascii()
    )


def _odds(before: str, letter: str, after: str, page: str) -> float:
    # The two-byte pages have Russian letters too.
    if page in _EVERYDAY and letter.lower() not in _RUSSIAN:
        code = letter.encode(page, "replace")
        if letter in _FREQUENT:
            return -3.0
        if "\uff01" <= letter <= "\uff5e":  # full-width digits and brackets
            return -7.0
        # The extensions of these two pages put rare characters on the everyday lead bytes.
        if len(code) < 2 or (page in ("gbk", "cp949") and code[1] <= 0xA0):
            return 2 * _IMPLAUSIBLE
        if code[0] in _RARER.get(page, ()):
            return -10.0
        return -7.0 if code[0] in _EVERYDAY[page] else 2 * _IMPLAUSIBLE
    if letter in _SIGNS:
        return -6.0 if before.isalpha() and not before.isascii() else -3.5
    in_latin = any(other.isascii() and other.isalpha() for other in (before, after))
    case = -5.0 if letter.isupper() and before.islower() else -0.4 * letter.isupper()
    if page == "cp1252":
        if not letter.isalpha():
            return _IMPLAUSIBLE
        return case + (-3.5 if in_latin else -7.0) - 3 * (not before.isascii())
    rank = _RUSSIAN.find(letter.lower())
    if rank < 0:
        return _IMPLAUSIBLE
    # Among Latin letters a Cyrillic one is a slip of the keyboard, and looks like its twin.
    slip = in_latin * (-1.0 if letter in "аеорсухАВЕКМНОРСТХ" else -5.0)
    return math.log(0.1) - 0.11 * rank + case + slip
