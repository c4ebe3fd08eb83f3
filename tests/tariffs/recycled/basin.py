"""A made-up FY2023-24 at $612.50: East is 500 AF over, North has 600 to spare and West 300."""

from datetime import date
from decimal import Decimal

from django.core.files.base import ContentFile

from agencies.core import clock
from agencies.core.quantities.periods import Year
from agencies.models import Mail
from tariffs.recycled.models import Replacement, Watermaster
from tariffs.recycled.services.replacements import submit
from tests.helpers import agency, csv_rows, load, zanjero

YEAR = Year(2023)


def on(day):
    return clock.pretend(date.fromisoformat(day))


def enter(utility):
    load(utility, "agencies", "code,name\neast,East\nnorth,North\nwest,West")
    contacts = "".join(f"\n{code},Office,{code}@example.org" for code in ("east", "north", "west"))
    load(utility, "contacts", f"agency,name,email{contacts}")
    load(utility, "recycled-rates", "year,rate\nFY2023-24,612.50")
    entitlements = "east,FY2023-24,1000\nnorth,FY2023-24,2000\nwest,FY2023-24,800"
    load(utility, "recycled-entitlements", f"agency,year,af\n{entitlements}")
    use(utility, east=1500, north=1400, west=500)
    Watermaster.objects.create(utility=utility, name="Basin Watermaster", email="master@example.org")


def use(utility, **volumes):
    rows = "".join(f"\n{code},FY2023-24,{volume}" for code, volume in volumes.items())
    load(utility, "recycled-use", f"agency,year,af{rows}")


def send(utility, volume, seller=None, day="2024-10-15"):
    row = Replacement(utility=utility, agency=agency(utility, "east"), year=YEAR, af=Decimal(volume))
    row.kind = "acquired-entitlement" if seller else "stored-groundwater"
    row.seller, row.document = seller and agency(utility, seller), ContentFile(b"%PDF-1.4", "transfer.pdf")
    with on(day):
        return submit(row)


def report(name, *columns, year=YEAR):
    rows = csv_rows(zanjero("report", name, "--utility", "case", "--year", year))
    return {row["agency"]: " ".join(row[column] for column in columns) for row in rows}


def mail(to, subject):
    return list(Mail.objects.filter(to=f"{to}@example.org", subject__contains=subject).order_by("pk"))
