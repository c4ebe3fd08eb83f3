from datetime import date

import pytest
from django.db import connection

from agencies.core.errors import BadFile
from shortage.plan import audits
from shortage.plan.models import Allocation, Tier1Band, Transfer
from shortage.plan.services import sending
from tariffs.billing.models import Charge
from tests.helpers import calendar_on, load
from tests.shortage.world import YEAR, on

pytestmark = pytest.mark.database


def findings(world):
    checks = audits.transfers_balance, audits.books_agree, audits.excess_use_is_charged
    return " ".join(finding for check in checks for finding in check(world.utility))


def execute(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)


@pytest.fixture
def settled(drought):
    drought.deliver("2021-07", alder=560, birch=320, cedar=150)
    with on("2021-08-02"):
        drought.transfer(drought.cedar, drought.alder, 10)
    drought.deliver(YEAR.months[1:], alder=560, birch=320, cedar=150)
    calendar_on(drought.utility, "2022-07-02")
    with on("2022-08-01"):
        sending.reconcile(drought.utility, YEAR)
    assert findings(drought) == ""
    return drought


def test_a_delivery_that_waits_to_be_posted_is_no_finding(settled):
    settled.deliver("2021-09", alder=1)
    assert findings(settled) == ""


def test_each_kind_of_damage_is_found(settled):
    execute("UPDATE shortage_bankentry SET volume = volume + 100 WHERE volume IN (-2000, 1000)")
    execute(f"DELETE FROM {Charge._meta.db_table} WHERE agency_id = {settled.birch.pk}")
    Transfer.objects.update(months={"2021-08": "9"})
    found = findings(settled)
    assert "The bank account of Birch is 1.00 CCF out in July 2021." in found
    assert "do not move 10.00 CCF" in found and "do not add up to its 10.00 CCF" in found
    assert "but $0.00 is posted" in found
    Allocation.objects.filter(agency=settled.cedar).update(own={"2021-07": "1"})
    Tier1Band.objects.update(retail_percent=30)
    found = findings(settled)
    assert "own budgets of Cedar, FY2021-22" in found and "default schedule of Alder, FY2021-22" in found


def test_the_bands_of_a_declared_year_stay_as_they_are(drought):
    with pytest.raises(BadFile, match="a new table must start after July 1, 2021"):
        load(drought.utility, "tier1-bands", "effective,up_to,retail_percent\n2021-07-01,20,30")
    load(drought.utility, "tier1-bands", "effective,up_to,retail_percent\n2022-07-01,20,30")
    assert Tier1Band.objects.first().effective == date(2022, 7, 1)
    assert drought.column("allocations", "ccf") == [6000, 3600, 2400]
