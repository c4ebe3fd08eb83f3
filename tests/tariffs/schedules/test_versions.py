"""A version's life, and the drought stages that are declared over it."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from agencies.core.errors import BadFile, Missing, Refused
from tariffs.schedules.audits import adopted_versions
from tariffs.schedules.models import DroughtStage, Version
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.quotes import quote
from tariffs.schedules.services.versions import adopt, copy_version, make_draft, propose, revise
from tests.helpers import load
from tests.tariffs.rate_examples import schedule
from tests.tariffs.schedules.pages import HOME

EXAMPLES = ["ebmud"]
NEXT = date(2027, 7, 1)


def total(water, day, first=None, **answers):
    first = first and date.fromisoformat(first)
    return str(quote(water, HOME | answers, date.fromisoformat(day), first).bill.total)


def declare(water, stage, starts, ends="", percent=""):
    rows = (
        f"schedule,stage,starts,ends,percent,authority\nwater,{stage},{starts},{ends},{percent},Resolution 1"
    )
    return load(water.utility, "drought-stages", rows)


def test_only_an_adopted_version_prices_and_it_ends_the_one_before(water, latest):
    draft = copy_version(latest, NEXT, 10)
    with pytest.raises(Refused, match="Only a proposed version can be adopted"):
        adopt(draft, guarded=False)
    propose(draft)
    assert total(water, "2027-07-01") == "70.60"
    adopt(draft, guarded=False)
    assert (total(water, "2027-06-30"), total(water, "2027-07-01")) == ("70.60", "77.66")  # 31.46 + 5 × 9.24
    assert Timeline(water).last_day(latest) == date(2027, 6, 30)


def test_an_adopted_version_never_changes(latest):
    for attempt in (latest.save, latest.delete, lambda: revise(latest, latest.tables)):
        with pytest.raises(Refused, match="adopted"):
            attempt()
    assert not list(adopted_versions(latest.utility))
    Version.objects.filter(pk=latest.pk).update(content=latest.content.replace("8.40", "8.41"))
    assert list(adopted_versions(latest.utility)) == [f"{latest} has changed since it was adopted."]


def test_of_two_proposals_for_one_day_only_one_is_adopted(latest):
    low, high = (propose(copy_version(latest, NEXT, percent)) for percent in (3, 6))
    with pytest.raises(Refused, match="has not come yet"):
        adopt(low, latest.utility.today() + timedelta(1), guarded=False)
    adopt(low, guarded=False)
    with pytest.raises(Refused, match="already takes effect on July 1, 2027"):
        adopt(high, guarded=False)


@pytest.mark.parametrize(("formula", "cause"), [("nothing * 2", "nothing"), ("a + 1", "cycle")])
def test_an_unknown_name_or_a_cycle_is_reported_on_saving(water, formula, cause):
    with pytest.raises(BadFile, match=cause):
        make_draft(water, schedule("charge a", f"rate a | value: {formula}"), NEXT)
    assert not water.versions.filter(effective=NEXT).exists()


def test_a_day_without_rates_is_an_error(water):
    with pytest.raises(Missing, match="The first takes effect on July 1, 2024"):
        total(water, "2024-06-30")
    with pytest.raises(Missing, match="June 20, 2024"):
        total(water, "2024-07-19", "2024-06-20")
    water.ends = date(2026, 12, 31)
    with pytest.raises(Missing, match="closed on December 31, 2026"):
        total(water, "2027-01-01")


def test_a_period_over_a_change_of_rates_is_prorated_or_takes_its_end(water, latest):
    # 10 days of 26.85 and 39.45, then 20 of 28.60 and 42.00: 8.95 + 13.15 + 19.07 + 28.00
    assert total(water, "2026-07-20", "2026-06-21") == "69.17"
    draft = copy_version(latest, NEXT, 10)
    adopt(propose(revise(draft, draft.tables.with_settings(proration="end"))), guarded=False)
    assert total(water, "2027-07-20", "2027-06-21") == "77.66"


def test_a_declared_stage_switches_the_surcharge_on_for_its_days(water):
    declare(water, 4, "2026-08-01", "2026-08-31")
    days = ("2026-07-31", "2026-08-01", "2026-08-31", "2026-09-01")
    assert [total(water, day) for day in days] == ["70.60", "83.20", "83.20", "70.60"]
    assert total(water, "2026-09-15", "2026-08-17") == "76.90"  # half of 12.60
    assert total(water, "2026-08-01", drought_stage=1) == "72.70"
    assert total(water, "2026-08-01", **{"class": "recycled"}) == "62.50"


def test_a_declared_surcharge_is_at_most_the_maximum(water):
    with pytest.raises(BadFile, match="at most 10% in stage 2"):
        declare(water, 2, "2026-08-01", percent="10.5")
    with pytest.raises(BadFile, match="drought_stage cannot be “5”"):
        declare(water, 5, "2026-08-01")
    declare(water, 2, "2026-08-01", percent="7")
    assert total(water, "2026-08-01") == "73.54"
    with pytest.raises(BadFile, match="overlaps"):
        declare(water, 3, "2026-10-01")


def test_a_later_version_with_a_lower_maximum_caps_a_declared_surcharge(water, latest):
    declare(water, 2, "2026-08-01", percent="9")
    draft = copy_version(latest, NEXT)
    draft.content = draft.content.replace("drought_stage=2,,10,", "drought_stage=2,,5,")
    draft.save()
    adopt(propose(draft), guarded=False)
    assert quote(water, HOME, NEXT).bill.amount("drought") == Decimal("2.10")


def test_a_stage_needs_a_schedule_with_a_surcharge(ebmud):
    wastewater = Version.objects.filter(schedule__code="wastewater").first().schedule
    stage = DroughtStage(utility=ebmud, schedule=wastewater, stage=1, starts=NEXT, authority="Resolution 1")
    with pytest.raises(ValidationError, match="no drought surcharge"):
        stage.full_clean()
