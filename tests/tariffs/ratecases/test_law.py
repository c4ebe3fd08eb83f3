from dataclasses import replace
from datetime import UTC, date, datetime, time

import pytest

from agencies.core.documents.blocks import Heading
from tariffs.engine import scaled, write_schedule
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import Example, RateProposal, Rates, above_notice, read_answers
from tariffs.ratecases.rules.protests import COUNTED, Count, ProtestLetter, Roll, tally
from tariffs.ratecases.wording.proposals import example_answers, rate_blocks
from tests.tariffs.rate_examples import ebmud, schedule

HEARING, JULY = date(2025, 6, 10), date(2025, 7, 1)
MAILED = date(2025, 4, 26)  # 4 days of April, 31 of May and 10 of June before the hearing
TIMES = Timetable(HEARING, time(13, 15), HEARING, (JULY, date(2026, 7, 1)))
EVENING = datetime(2025, 6, 10, 18, tzinfo=UTC)


def test_45_days_are_enough_and_44_are_not():
    assert TIMES.mail_by == MAILED
    assert not list(TIMES.against_mailing(MAILED))
    hearing, objections = TIMES.against_mailing(date(2025, 4, 27))
    assert "only 44 days" in hearing and "June 11, 2025 or later" in hearing
    assert "§53759.1" in objections


def test_an_earlier_deadline_for_objections_brings_the_mailing_forward():
    assert replace(TIMES, objections_due=date(2025, 6, 2)).mail_by == date(2025, 4, 18)


@pytest.mark.parametrize(
    ("changes", "adopted", "now", "reason"),
    [
        ({}, HEARING, EVENING, None),
        ({}, date(2025, 6, 9), EVENING, "too early"),
        ({}, HEARING, EVENING.replace(hour=9), "too early"),
        ({"continued_to": date(2025, 6, 24)}, HEARING, EVENING, "June 24"),
        ({}, date(2025, 6, 11), EVENING, "has not come yet"),
        ({}, date(2025, 7, 2), EVENING.replace(month=8), "before they could be adopted"),
        ({"steps": (JULY, date(2030, 6, 30))}, HEARING, EVENING, None),
        ({"steps": (JULY, date(2030, 7, 1))}, HEARING, EVENING, "5 years at most"),
        ({"steps": (JULY, date(2025, 7, 10))}, HEARING, EVENING, None),
        ({"steps": (JULY, date(2025, 7, 9))}, HEARING, EVENING, "30 days' notice"),
    ],
)
def test_when_rates_may_be_adopted(changes, adopted, now, reason):
    reasons = list(replace(TIMES, **changes).against_adoption(MAILED, adopted, now))
    assert [reason in each for each in reasons] == [True] if reason else not reasons


def test_later_deadlines():
    assert TIMES.step_notice_by(date(2026, 7, 1)) == date(2026, 6, 1)
    assert TIMES.challenges_end(HEARING) == date(2025, 10, 29)
    assert replace(TIMES, continued_to=date(2028, 2, 29)).keep_protests_until == date(2030, 2, 28)


@pytest.mark.parametrize(("parcels", "protests", "blocked"), [(4, 2, 0), (4, 3, 1), (5, 2, 0), (5, 3, 1)])
def test_a_majority_is_more_than_half(parcels, protests, blocked):
    assert Count(parcels, protests).majority == blocked


def test_one_protest_counts_for_a_parcel_and_a_schedule():
    entries = [("048-1234-005", ""), ("1-23-4", "water"), ("12-3-4", "water"), ("7", "water"), ("7", "sewer")]
    may = date(2025, 5, 1)
    cases = [
        (ProtestLetter(1, "48 1234 5", may, "sewer"), COUNTED),
        (ProtestLetter(2, "0481234005", may), COUNTED),
        (ProtestLetter(3, "048-1234-005", HEARING), "already counted"),
        (ProtestLetter(4, "1234", may), "not on the mailing list"),
        (ProtestLetter(5, "1-23-4", may, "sewer"), "does not pay"),
        (ProtestLetter(6, "1-23-4", may, withdrawn=HEARING), "Withdrawn"),
        (ProtestLetter(7, "12-3-4", date(2025, 6, 11)), "after the hearing"),
        (ProtestLetter(8, "12-3-4", date(2025, 4, 1)), "before the notice"),
        (ProtestLetter(9, "12-3-4", may, set_aside="unsigned"), "unsigned"),
        (ProtestLetter(10, "7", may, withdrawn=may), "Withdrawn"),
        (ProtestLetter(11, "007", HEARING, withdrawn=date(2025, 6, 11)), COUNTED),
        (ProtestLetter(12, "04-81234-005", may), "not on the mailing list"),
    ]
    parcels = {"water": 4, "sewer": 2}
    result = tally([protest for protest, _ in cases], Roll(entries, parcels), parcels, MAILED, HEARING)
    assert [protest.id for protest, words in cases if words not in result.verdicts[protest.id]] == []
    assert result.counts == {"water": Count(4, 2), "sewer": Count(2, 2)}


def faults(final, noticed=None, day=JULY, examples=()):
    noticed = Rates(JULY, write_schedule(noticed or ebmud("water", 2026)))
    return list(above_notice(noticed, Rates(day, write_schedule(final)), examples))


def edited(old, new):
    text = write_schedule(ebmud("water", 2026))
    assert old in text
    return Rates(JULY, text.replace(old, new, 1)).schedule


def test_the_noticed_rates_or_lower_or_later_may_be_adopted():
    water = ebmud("water", 2026)
    assert not faults(water) + faults(scaled(water, -1)) + faults(water, day=date(2025, 8, 1))
    assert not faults(edited("Water flow charge", "Volume charge"))
    assert "before the noticed date" in faults(water, day=date(2025, 6, 30))[0]


def test_one_cent_above_the_notice_is_named():
    (fault,) = faults(edited("9.15", "9.16"))
    assert "Tier 2" in fault and "$9.16, above the noticed $9.15" in fault


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (",7,7.89", ",6,7.89", "Water flow charge"),
        ("drought_stage=4,,30", "drought_stage=4,,31", "Maximum drought surcharge"),
        (",months,month", ",months * 2,month", "Water service charge"),
        ("meter=1,,40.94", "meter=1,,40.94 * 2", "Water service charge"),
        ("rounding,,,,line", "rounding,,,,bill", "Rounding"),
    ],
)
def test_any_other_change_needs_a_new_notice(old, new, named):
    (fault,) = faults(edited(old, new))
    assert named in fault and "new notice" in fault


def test_a_smaller_discount_or_credit_is_a_higher_rate():
    def rates(discount, credit):
        return schedule(
            *("charge credit | use: price", f"rate credit | value: {credit}"),
            *("charge base", "rate base | value: 50 - credit"),
            *("charge discount | quantity: base | unit: $", f"rate discount | value: {discount}"),
        )

    assert not faults(rates("-20%", 10), rates("-10%", 10))
    assert "above the noticed" in faults(rates("-5%", 10), rates("-10%", 10))[0]
    (fault,) = faults(rates("-10%", 0), rates("-10%", 10), examples=(Example("Home", ""),))
    assert "$45.00, above the noticed $36.00" in fault


def test_answers_are_read_as_typed():
    assert read_answers("class=other meter = 1 1/2; usage=1,200") == {
        "class": "other",
        "meter": "1 1/2",
        "usage": "1,200",
    }
    for bad in ("five units", "usage=1 usage=2"):
        with pytest.raises(ValueError):
            read_answers(bad)


def test_the_notice_sets_drought_surcharges_apart_with_what_they_add():
    step = Rates(JULY, write_schedule(ebmud("water", 2026)))
    shop = Example("Shop", "class=other meter=1 usage=50")
    blocks = rate_blocks(RateProposal("water", "Water", None, (step,), (shop,)))
    _, added, *tables = blocks[blocks.index(Heading("Drought surcharges")) + 1 :]
    # The dearer of 5%, 10%, 20% and 30% of 50 units at $8.52, and 50 at $0.43, $0.85, $1.70 and $2.56.
    assert added.rows[0].cells == ("Shop", "$21.50", "$42.60", "$85.20", "$128.00")
    assert tables and all("drought" in table.caption.lower() for table in tables)


def test_an_example_bill_says_what_its_label_leaves_out():
    tables = "table,name,label,value,quantity,unit\ninput,usage,Use,,,CCF\ncharge,f,F,,usage,\nrate,f,,2,,"
    examples = (Example("House", "usage=7"), Example("Shop, 20 units", "usage=20"))
    proposal = RateProposal("water", "Water", None, (Rates(date(2026, 7, 1), tables),), examples)
    assert [block.text for block in example_answers(proposal)] == ["“House”. Use: 7 CCF."]
