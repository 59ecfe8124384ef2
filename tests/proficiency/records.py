from tests.documents import ACIDS, DAY_1, DAY_2, PASSWORD

ROUND = {"provider": "A provider", "code": "PT-1", "day": DAY_2}
CITRIC = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³"}
OTHER_LAB = CITRIC | {"day": DAY_2, "laboratory": "Their lab"}
PERIOD = {"instrument": "HPLC-1", "method": ACIDS, "since": DAY_1, "until": "2026-04-30"}


def one_of_each(qa):
    held = qa.create("rounds/", **ROUND)
    qa.create("scores/", round=held["id"], **CITRIC, value=2, assigned=2, sigma=1)
    qa.create("comparisons/", **OTHER_LAB, value=2, other_value=2)
    qa.create("verifications/", **PERIOD, password=PASSWORD)
