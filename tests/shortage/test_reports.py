"""What the reports give, and say, when a figure is missing."""

import pytest

from agencies.core.errors import Missing
from agencies.models import WholesaleRate
from shortage.plan import reports
from tests.helpers import load
from tests.shortage.world import SHARES, YEAR


def drafted(world, year=YEAR, **fields):
    world.draft(year, **fields)
    rows = [f"{year},{code},{share}" for code, share in SHARES.items()]
    load(world.utility, "shares", "\n".join(["year,agency,percent", *rows]))


def warnings(world):
    return " ".join(reports.excess_use(world.utility, YEAR).warnings)


def test_a_charge_without_multipliers_or_a_rate_is_empty_and_says_why(world):
    drafted(world, multipliers="")
    WholesaleRate.objects.update(effective="2021-09-01")
    world.deliver(YEAR.months, alder=540, birch=300, cedar=170)
    assert world.column("excess-use", "charge") == [None, 0, 0]
    assert "No wholesale rate is on record for July 2021" in warnings(world)
    assert "No excess use multipliers are on record for July 2021 to June 2022" in warnings(world)


def test_a_yearly_total_cannot_be_priced_across_a_change_of_rate(world):
    drafted(world)
    load(world.utility, "wholesale-rates", "effective,rate\n2022-01-01,5")
    world.deliver(str(YEAR), alder=7000, birch=3600, cedar=2400)
    assert world.column("excess-use", "charge") == [None, 0, 0]
    assert "the excess is not known by month" in warnings(world)


@pytest.mark.parametrize(("response", "charges"), [("mandatory", [None, None, 0]), ("voluntary", [0, 0, 0])])
def test_a_missing_month_empties_only_the_charges_that_depend_on_it(world, response, charges):
    drafted(world, response=response)
    world.deliver(YEAR.months, alder=540, cedar=170)
    world.deliver(YEAR.months[1:], birch=300)
    assert world.column("excess-use", "charge") == charges
    assert "Birch has no monthly delivery for July 2021" in warnings(world)


def test_a_fault_in_the_year_before_names_that_year(world):
    drafted(world, available_mgd="0.018")
    drafted(world, YEAR + 1)
    with pytest.raises(Missing, match="FY2022-23 carries bank credits from FY2021-22"):
        reports.excess_use(world.utility, YEAR + 1)
