"""An irrigation district's Schedule PI for 2025 to 2027, with made-up farms, pumps and readings."""

from collections.abc import Iterator
from datetime import date

from agencies.core.quantities.periods import Month
from agencies.models import Agency, Utility
from portal.examples.common import (
    add_contacts,
    add_rows,
    example_user,
    example_utility,
    issue_month,
    pay_on_time,
    wobble,
)
from portal.examples.schedules import example_schedule
from tariffs.billing.models import BillingSetup
from tariffs.billing.services.drafting import draft_month, next_month

ORDER = 35
FARMS = {"orchard": "Example Almond Orchard", "dairy": "Example Dairy", "vineyard": "Example Vineyard"}
# Customer, location, first month of the season, and kWh from January to December.
PUMPS = {
    "P-101": ("orchard", "north well", 5, (0, 0, 5200, 8900, 11800, 14600, 15900, 13100, 1500, 0, 0, 0)),
    "P-102": ("orchard", "south well", 4, (0, 0, 600, 3100, 4900, 6200, 6800, 5700, 3400, 700, 0, 0)),
    "P-201": ("dairy", "drainage sump", 11, (3900, 4300, 3300, 1700, 400, 0, 0, 0, 0, 300, 1500, 3100)),
    "P-301": ("vineyard", "booster pump", 4, (0, 0, 0, 1400, 2600, 3900, 4400, 3800, 1900, 500, 0, 0)),
}
LOADS = [("P-101", 75, "", 100), ("P-102", 40, "", 30), ("P-201", "", "22.38", ""), ("P-301", 25, "", "")]
START = date(2025, 1, 1)
# The vineyard starts with a short period, cancels, and reconnects within twelve months.
SERVICE = {"P-301": [(date(2025, 4, 24), date(2025, 8, 16)), (date(2026, 5, 10), date.max)]}


def readings(account: str, today: date) -> Iterator[tuple[object, ...]]:
    for opens, closes in SERVICE.get(account, [(date.min, date.max)]):
        month = Month.of(max(opens, START))
        while month.first <= closes and month.last < today:
            first, last = max(month.first, opens), min(month.last, closes)
            usual = PUMPS[account][3][month.month - 1] * ((last - first).days + 1) // month.days
            kwh = round(usual * (1 + wobble(account, str(month)) / 12))
            yield account, first, last, kwh, first == opens, last == closes
            month += 1


def load() -> None:
    note = "Example data. The rates are Schedule PI's; the district's name, farms and readings are made up."
    utility = example_utility(
        "irrigation", "Example Irrigation District", note, first_month=1, features="pumping,rates,invoices"
    )
    schedule = example_schedule(utility, "pumping")
    add_rows("agencies", utility, "code,name", FARMS.items())
    add_contacts(utility)
    accounts = [(farm, code, place, schedule.code) for code, (farm, place, *_) in PUMPS.items()]
    add_rows("pumping-accounts", utility, "agency,code,location,schedule", accounts)
    columns = "effective,account,horsepower,equipment_kw,service_entrance_kw"
    add_rows("pumping-loads", utility, columns, [(START, *row) for row in LOADS])
    seasons = [(code, START.year, pump[2]) for code, pump in PUMPS.items()]
    add_rows("pumping-seasons", utility, "account,year,first_month", seasons)
    rows = [row for account in PUMPS for row in readings(account, utility.today())]
    add_rows("pumping-readings", utility, "account,first_day,last_day,kwh,opening,closing", rows)
    example_user("grower", utility, "customer", Agency.objects.get(utility=utility, code="orchard"))
    _invoice(utility, Month.of(utility.today()) - 1)


def _invoice(utility: Utility, latest: Month) -> None:
    """The month before last has been invoiced, and last month waits for review."""
    if not BillingSetup.objects.filter(utility=utility).exists():
        add_rows("billing-setup", utility, "first_month,bills_deliveries,prefix", [(latest - 1, "no", "PI")])
        issue_month(utility, latest - 1, ())
    while (month := next_month(utility)) <= latest:
        draft_month(utility, month)
    pay_on_time(utility, ("orchard",))
