"""A drought shown in another unit. Here a CCF is 365 gallons, so Alder's 6,000 CCF are 2.19 MG."""

import re
from decimal import Decimal
from fractions import Fraction

import pytest
from rest_framework.test import APIClient

from agencies.core.audit.running import audit
from agencies.core.documents.reports import REPORTS
from agencies.core.notices.corrections import outdated_notices
from agencies.core.quantities.style import written_in
from agencies.models import Notice
from agencies.rules.purchases import UnitRate, daily_average
from shortage.plan.models import Allocation, Transfer
from shortage.plan.services.bank import post_bank
from shortage.plan.services.sending import send_final_allocations
from tests.forms import PageForm
from tests.helpers import load, person
from tests.shortage.world import YEAR, on, user_of

OFFER = {"direction": "give", "other": "birch", "water": "allocation"}


def show_in(world, unit):
    load(None, "utilities", f"code,name,unit\ncase,Example Water,{unit}")
    world.utility.refresh_from_db()


def worked_out(calculation):
    """Does a working's sum from left to right, as a person with a calculator would."""
    first, *rest = re.findall(r"(?:^|([×÷+−]|\bat) )\$?([\d,]+\.?\d*)(%?)", calculation)
    found = Fraction(first[1].replace(",", "")) / (100 if first[2] else 1)
    for sign, text, _ in rest:
        n = Fraction(text.replace(",", ""))
        found = (
            found / n
            if sign == "÷"
            else found + n
            if sign == "+"
            else found - n
            if sign == "−"
            else found * n
        )
    return float(found)


@pytest.mark.parametrize(
    ("unit", "shown"),
    [
        ("", "6,000.00 CCF"),
        ("af", "13.7741 AF"),
        ("mg", "2.19000 MG"),
        ("mgd", "2.19000 MG"),
        ("kgal", "2,190.00 kgal"),
    ],
)
def test_letters_and_workings_are_in_the_unit_and_files_are_not(world, unit, shown):
    show_in(world, unit)
    world.allocate().deliver(YEAR.months, alder=600, birch=290, cedar=210)
    send_final_allocations(world.utility, YEAR)
    letters = [each.letter for each in Notice.objects.filter(agency=world.alder)]
    assert any(shown in letter.summary for letter in letters)
    assert world.column("excess-use", "allocation_ccf", agency="alder") == [6000]
    grid = REPORTS["excess-use"].run(world.utility, YEAR).grid()
    assert f"{grid.rows[0].cells[1]} {grid.headers[1].split()[-1]}" == shown
    working = [*grid.rows[0].working, *next(b for b in letters[-1].blocks if b.type == "steps").working]
    with written_in(world.utility.style):
        working.append(daily_average(Fraction(6_000_000), YEAR, world.utility.units))
        for per, dollars in (("ccf", "4"), ("af", "1742.40"), ("gal", "1")):
            how = UnitRate(Decimal(dollars), per, YEAR.first).applied_to(
                Fraction(100), world.utility.units, 4
            )
            assert worked_out(how) == pytest.approx(36_500 if per == "gal" else 400, rel=1e-5), how
    sums = [step for step in working if re.search("[×÷−]", step.calculation)]
    assert len(sums) >= 7
    for step in sums:
        assert worked_out(step.calculation) == pytest.approx(worked_out(step.result), rel=1e-4), step


def test_changing_the_unit_moves_nothing_that_was_issued(drought):
    send_final_allocations(drought.utility, YEAR)
    before = [each.letter for each in Notice.objects.order_by("pk")]
    show_in(drought, "af")
    assert [each.letter for each in Notice.objects.order_by("pk")] == before != []
    assert not outdated_notices(drought.utility) and not list(audit(drought.utility))


def test_a_page_takes_the_unit_that_it_showed_and_the_api_takes_ccf(drought):
    client, url, api = user_of(drought.alder), drought.alder.url("shortage:transfers"), APIClient()
    api.force_authenticate(person(drought.utility, "customer", drought.alder))
    with on("2021-08-02"):
        stale = PageForm(client, url)
        show_in(drought, "af")
        assert stale.send(volume="2", **OFFER).status_code == 200 and not Transfer.objects.exists()
        form = PageForm(client, url)
        assert "Volume (AF)" in form.response.text
        form.send(volume="2", **OFFER)
        api.post("/api/v1/transfers/", {"utility": "case", "volume": "2", **OFFER}, format="json")
        refused = PageForm(client, url).send(volume="99", **OFFER).text
        PageForm(client, url).send(volume=re.search(r"at most ([\d.]+) AF", refused)[1], **OFFER)
    volumes = list(Transfer.objects.order_by("pk").values_list("volume", flat=True))
    assert volumes[:2] == [Decimal("871.20"), 2] and len(volumes) == 3


def test_budgets_that_add_up_as_shown_are_accepted(world):
    show_in(world, "af")
    client, url = user_of(world.propose().alder), world.alder.url("shortage:budget")
    typed = {f"figure-{month}": "1" for month in YEAR.months}
    with on("2021-05-01"):
        assert "12.0000 AF, but the allocation is 13.7741 AF" in PageForm(client, url).send(**typed).text
        PageForm(client, url).send(**typed | {"figure-2021-07": "2.7741"})
    own = Allocation.objects.get(agency=world.alder).own
    assert sum(map(Decimal, own.values())) == 6000 and own["2021-08"] == "435.60"


def test_the_bank_shows_entries_that_were_posted_before_the_unit_changed(drought):
    drought.deliver("2021-07", alder="435.6", birch=300, cedar=200)
    with on("2021-08-20"):
        post_bank(drought.utility)
        show_in(drought, "af")
        page = user_of(drought.alder).get(drought.alder.url("shortage:bank")).text
    assert "Budget 1.1478, use 1.0000" in page and "0.1478 AF" in page and "CCF" not in page
