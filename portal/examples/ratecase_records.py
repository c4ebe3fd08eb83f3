"""The records of the example rate cases. Budgets and example bills are EBMUD's; the rest is made up."""

from datetime import date, timedelta
from fractions import Fraction

from django.core.files.base import ContentFile

from agencies.core.tables.writer import write_csv
from agencies.models import Utility
from portal.examples.common import add_rows, wobble
from tariffs.ratecases.models import BillingHistory, RateCase
from tariffs.schedules.services.lookup import find_schedule

# Tables 1 and 7 for FY2025 to FY2027, in millions: five lines, the change in sales, and the printed total.
BUDGETS = {
    "Water": [
        "399.1 253.8 543.5 174.1 275.0 0 747.3",
        "456.4 266.3 579.5 148.4 355.0 3.0 798.9",
        "478.5 286.6 598.8 164.9 345.0 3.2 854.0",
    ],
    "Wastewater": [
        "111.0 32.8 59.1 36.9 30.0 0 136.0",
        "118.9 35.7 82.9 50.0 40.0 0 147.5",
        "123.7 35.5 87.9 52.0 35.0 0 160.1",
    ],
}
BILLS = {
    "water": {
        "House, low use (3 units)": "class=single-family meter=5/8 usage=3",
        "House, typical (5 units)": "class=single-family meter=5/8 usage=5",
        "House, high use (9 units)": "class=single-family meter=5/8 usage=9",
        "House, very high use (19 units)": "class=single-family meter=5/8 usage=19",
        "Four dwellings, 1-inch meter (20 units)": "class=multi-family meter=1 usage=20",
        "Business, 1-inch meter (50 units)": "class=other meter=1 usage=50",
    },
    "wastewater": {
        "House, typical (4 units)": "class=single-family usage=4",
        "House, at the cap (9 units)": "class=single-family usage=9",
        "Business (50 units)": "class=non-residential usage=50",
    },
    "wet-weather": {"Small lot": "lot=4000", "Medium lot": "lot=7500", "Large lot": "lot=15000"},
}
# Each class's accounts, its meters, and its usual CCF a month.
CLASSES = {
    "single-family": (840, ("5/8", "5/8", "5/8", "5/8", "3/4", "1"), 5),
    "multi-family": (75, ("1", "1", "1-1/2", "2"), 32),
    "other": (65, ("1", "1", "2", "3"), 58),
    "recycled": (3, ("2",), 180),
    "private-fire": (17, ("4", "6"), 0),
}
BIMONTHLY = [Fraction(n, 50) for n in (130, 118, 90, 74, 80, 108)]
PARCELS = 120


def billing_history(utility: Utility) -> BillingHistory:
    title = "A year of made-up water bills: 1,000 accounts, each standing for 400"
    if known := BillingHistory.objects.filter(utility=utility, title=title).first():
        return known
    rows: list[tuple[object, ...]] = [("account", "class", "meter", "elevation_band", "usage")]
    for name, (count, meters, usual) in CLASSES.items():
        for number in range(count):
            luck = wobble(name, number)
            level = usual * (1 + luck) * (1 + 2 * max(luck, Fraction(0)) ** 6)
            account = (
                f"{name}-{number}",
                name,
                meters[number % len(meters)],
                (1, 1, 1, 1, 2, 2, 3)[number % 7],
            )
            rows += [(*account, round(level * season)) for season in BIMONTHLY]
    file = ContentFile(write_csv(rows).encode(), "made-up-bills.csv")
    return BillingHistory.objects.create(utility=utility, title=title, file=file, months=2, weight=400)


def parcel(number: int) -> str:
    return f"999-{1000 + number // 20}-{number % 20 + 1:03}"


def add_mailing_list(case: RateCase) -> None:
    """A third of the parcels have water alone, and every fifth has a tenant."""
    rows = []
    for number in range(PARCELS):
        home, served = f"{100 + 2 * number} Example Avenue", "" if number % 3 else "water"
        people = {"owner": ("Owner of record", home)}
        if not number % 5:
            people = {"owner": ("Owner of record", f"PO Box {number // 15 + 1}"), "tenant": ("Tenant", home)}
        rows += [
            (case.code, parcel(number), role, *who, "Oakland", "CA", "94607", served)
            for role, who in people.items()
        ]
    add_rows("mailing-list", case.utility, "case,parcel,role,name,address,city,state,zip,schedules", rows)


def add_letters(case: RateCase, mailed: date, until: date) -> None:
    def day(number: int) -> date:
        return min(mailed + timedelta(3 + number), until)

    rows: list[tuple[object, ...]] = [
        (parcel(7 * n), "Owner of record", "owner", day(n), "" if n % 4 else "water", "", "")
        for n in range(14)
    ]
    rows += [
        (parcel(35), "Tenant", "tenant", day(15), "", "", ""),
        (parcel(2), "Owner of record", "owner", day(4), "", day(12), ""),
        (parcel(4), "Owner of record", "owner", day(9), "", "", "it is not signed"),
        ("998-0000-001", "Owner of record", "owner", day(11), "", "", ""),
    ]
    columns = "case,parcel,name,role,received,schedules,withdrawn,set_aside"
    add_rows("protests", case.utility, columns, ((case.code, *row) for row in rows))
    grounds = "The upper tiers cost more than the water sold in them.", "Elevation is charged twice."
    for number, text in enumerate(grounds if case.hearing_on > until else ()):
        case.objections.create(
            utility=case.utility,
            name=f"Owner of parcel {parcel(number + 1)}",
            parcel=parcel(number + 1),
            address=f"{102 + 2 * number} Example Avenue\nOakland, CA 94607",
            received=day(6 + 10 * number),
            grounds=f"A made-up objection. {text}",
        )


def add_clause_and_spanish(case: RateCase, first: date) -> None:
    """After its two stated steps, water follows an index. The Spanish is a language model's."""
    case.clauses.create(
        utility=case.utility,
        schedule=find_schedule(case.utility, "water"),
        kind="index",
        follows="a made-up consumer price index for December",
        charges="service flow",
        starts=first.replace(year=first.year + 2),
        cap=5,
    )
    case.languages.create(
        utility=case.utility,
        title="Una propuesta inventada",
        reason="Suben los costos de energía, productos químicos y personal, y hay que renovar "
        "tuberías y plantas.",
        basis="Un estudio reparte los ingresos necesarios entre los clientes según lo que cuesta atenderlos.",
        hearing_place="la Sala de la Junta, 100 Example Street, Oakland",
        protest_address="la Secretaría del Distrito, 100 Example Street, Oakland, CA 94607",
        phrases="House = Casa\nBusiness = Negocio\nunits = unidades\nlow use = consumo bajo\ntypical "
        "= típica\n"
        "high use = consumo alto\nvery high use = consumo muy alto\nat the cap = en el tope\n"
        "Small lot = Lote pequeño\nMedium lot = Lote mediano\nLarge lot = Lote grande\n"
        "a made-up consumer price index for December = un índice inventado de precios de diciembre",
    )
