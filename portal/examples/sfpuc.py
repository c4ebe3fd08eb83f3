"""The San Francisco Public Utilities Commission, its wholesale customers and their association.

The names and the minimum quantities (Attachment E) are real. All else is made up.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Utility
from portal.examples.common import add_contacts, add_rows, example_user, example_utility, wobble

ORDER = 10
NOTE = "Example data: deliveries, rates, droughts and contacts are made up. Not issued by the SFPUC."
YEARS = 10
# Each customer's made-up usual purchases in mgd. For those with a minimum, see `usual_mgd`.
CUSTOMERS = {
    "acwd": ("Alameda County Water District", "8.4"),
    "brisbane": ("City of Brisbane", "0.6"),
    "burlingame": ("City of Burlingame", "3.4"),
    "cal-water": ("California Water Service", "28"),
    "coastside": ("Coastside County Water District", "1.2"),
    "daly-city": ("City of Daly City", "3.6"),
    "east-palo-alto": ("City of East Palo Alto", "1.6"),
    "estero": ("Estero Municipal Improvement District", "4.2"),
    "guadalupe-valley": ("Guadalupe Valley Municipal Improvement District", "0.3"),
    "hayward": ("City of Hayward", "14"),
    "hillsborough": ("Town of Hillsborough", "2.5"),
    "menlo-park": ("City of Menlo Park", "2.8"),
    "mid-peninsula": ("Mid-Peninsula Water District", "2.5"),
    "millbrae": ("City of Millbrae", "1.9"),
    "milpitas": ("City of Milpitas", "5.2"),
    "mountain-view": ("City of Mountain View", "7.6"),
    "north-coast": ("North Coast County Water District", "2.4"),
    "palo-alto": ("City of Palo Alto", "9.6"),
    "purissima-hills": ("Purissima Hills Water District", "1.6"),
    "redwood-city": ("City of Redwood City", "8.3"),
    "san-bruno": ("City of San Bruno", "1.1"),
    "san-jose": ("City of San José", "4.2"),
    "santa-clara": ("City of Santa Clara", "3.1"),
    "stanford": ("Stanford University", "1.4"),
    "sunnyvale": ("City of Sunnyvale", "9.2"),
    "westborough": ("Westborough Water District", "0.8"),
}
# Attachment E in mgd: through FY2023-24, and after the reset.
MINIMUMS = {
    "acwd": ("7.648", "6.682"),
    "milpitas": ("5.341", "4.371"),
    "mountain-view": ("8.930", "6.047"),
    "sunnyvale": ("8.930", "7.412"),
}
RESET_YEAR = Year(2024)
# Purchases as a percentage of the minimum, in the order above: usually, and in a year that falls short.
USUALLY, SHORT = (112, 106, 97, 108), (103, 94, 88, 101)
SEASON = dict(zip(range(1, 13), (72, 72, 76, 88, 108, 124, 132, 132, 124, 108, 88, 76), strict=True))


def past_drought(utility: Utility) -> Year:
    """Returns the year of the settled drought and its waiver.

    It is fixed on the day that the examples first load.
    """
    first = Utility.history.filter(id=utility.pk).earliest("history_date").history_date
    return utility.year_of(first.date()) - 4


def usual_mgd(code: str, year: Year, drought: Year) -> Fraction:
    """The drought cuts everyone's use, and three years later the minimum purchase customers fall short."""
    level = Fraction(CUSTOMERS[code][1])
    if code in MINIMUMS:
        percents = SHORT if year >= drought + 3 and (year.starts - drought.starts) % 5 in (3, 4) else USUALLY
        level = Fraction(MINIMUMS[code][year >= RESET_YEAR]) * percents[list(MINIMUMS).index(code)] / 100
    return level * {drought: Fraction(86, 100), drought + 1: Fraction(94, 100)}.get(year, Fraction(1))


def load() -> None:
    address = "525 Golden Gate Avenue\nSan Francisco, CA 94102"
    utility = example_utility(
        "sfpuc",
        "San Francisco Public Utilities Commission",
        NOTE,
        address=address,
        features="minimum-purchases,shortage-plan,invoices",
    )
    association = ("bawsca", "Bay Area Water Supply and Conservation Agency", "association")
    customers = [(code, name, "customer") for code, (name, _) in CUSTOMERS.items()]
    add_rows("agencies", utility, "code,name,role", [association, *customers])
    add_contacts(utility)
    agencies = {agency.code: agency for agency in Agency.objects.filter(utility=utility)}
    example_user("customer", utility, "customer", agencies["mountain-view"])
    example_user("association", utility, "association", agencies["bawsca"])
    _add_deliveries(utility)
    this_year = utility.this_year()
    rates = [
        (year.first, Decimal("4.10") + Decimal("0.17") * (year.starts - 2016), "Made up")
        for year in (this_year - back for back in range(-1, YEARS + 1))
    ]
    add_rows("wholesale-rates", utility, "effective,rate,authority", rates)
    minimums = [
        row
        for code, (before, after) in MINIMUMS.items()
        for row in (
            (code, "original", Year(2009), RESET_YEAR - 1, before),
            (code, "original", RESET_YEAR, "", after),
        )
    ]
    add_rows("minimum-purchases", utility, "agency,kind,first_year,last_year,mgd", minimums)
    add_rows("waivers", utility, "year,reason", [(past_drought(utility), "Drought (made up)")])
    contracts = [
        (
            code,
            date(2009, 7, 1),
            date(2034, 6, 30),
            rounded(Fraction(usual) * 13 / 10),
            "The guarantee is made up.",
        )
        for code, (_, usual) in CUSTOMERS.items()
    ]
    add_rows("contracts", utility, "agency,starts,ends,supply_guarantee_mgd,notes", contracts)


def _add_deliveries(utility: Utility) -> None:
    today, drought = utility.today(), past_drought(utility)
    month, rows = (utility.year_of(today) - YEARS).months[0], []
    while month < Month.of(today):
        for code in CUSTOMERS:
            flow = usual_mgd(code, utility.year_of(month.first), drought) * SEASON[month.month] / 100
            volume = utility.units.to_ccf(flow * (1 + wobble(code, month) / 25), "mgd", month.days)
            rows.append((code, month, rounded(volume, 0), "ccf", "Made up"))
        month += 1
    add_rows("deliveries", utility, "agency,period,volume,unit,note", rows)
