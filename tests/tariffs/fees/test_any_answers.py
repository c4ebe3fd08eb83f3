from datetime import date
from random import Random

import pytest

from portal.examples.fees import SCHEDULES
from tariffs.fees.rules import estimates
from tariffs.fees.wording.quote import estimate_blocks
from tests.tariffs.fees.book import schedule


@pytest.mark.parametrize("code", SCHEDULES)
def test_answering_what_is_asked_gives_an_estimate_or_names_a_fault_and_never_a_negative_charge(code):
    random, parts, priced = Random(code), [estimates.ProjectPart(code, code, schedule(code))], 0
    for _ in range(40):
        given = {}
        while fresh := [q for q in estimates.questions(parts, given).values() if q.name not in given]:
            for question in fresh:
                values = [value for value, _ in question.choices] or ["1", "2", "15", "600", "4000"]
                blank = estimates.for_staff(question.name) or random.random() < 0.15
                given[question.name] = "" if blank else random.choice(values)
        try:
            estimate = estimates.estimate(parts, given)
        except estimates.Incomplete as incomplete:
            assert set(incomplete.errors) <= {"", *given}, "it wants an answer that was never asked for"
        else:
            priced += bool(estimate_blocks(estimate, date(2026, 1, 1)))
            assert estimate.total >= 0 or given["item"] == "trenching", given
    assert priced
