"""Short ways to enter records and read results."""

from agencies.core.quantities.parsing import parse_month
from agencies.services.prices import WaterPrices
from tariffs.billing.services.sources import SOURCES
from tests.helpers import agency, csv_rows, load, zanjero


def deliver(utility, code, first, *volumes, program=""):
    """Acre-feet for that month and those after it."""
    rows = (f"{code},{parse_month(first) + n},{volume},af,{program}" for n, volume in enumerate(volumes))
    load(utility, "deliveries", "agency,period,volume,unit,program\n" + "\n".join(rows))


def history(utility, years=range(2009, 2020), **yearly):
    rows = (f"{code},FY{year}-{year + 1},{af},af" for code, af in yearly.items() for year in years)
    load(utility, "deliveries", "agency,period,volume,unit\n" + "\n".join(rows))


def report(name, year, *columns):
    rows = csv_rows(zanjero("report", name, "--year", year))
    return {row["agency"]: tuple(row[column] for column in columns) for row in rows}


def lines(utility, source, code, month):
    """What the source would put on that month's invoice, as {description: amount}."""
    pricer = (
        WaterPrices(utility).delivered if source == "water" else SOURCES[f"wholesale-{source}"].load(utility)
    )
    return {item.description: item.amount for item in pricer(agency(utility, code), parse_month(month))}
