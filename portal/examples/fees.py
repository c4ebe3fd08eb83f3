"""EBMUD's fee book and capacity charge studies for FY2026, with made-up mains, index readings and quotes."""

from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from agencies.core import clock
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_sheet
from agencies.core.tables.reader import read_table
from agencies.models import Utility
from portal.examples.common import add_rows
from portal.examples.ebmud import HEARING, ebmud
from portal.examples.schedules import example_schedule
from tariffs.fees.models import MainExtension, Quote
from tariffs.fees.services import mains, quotes
from tariffs.fees.services.book import FEE

ORDER = 45
FOLDER = Path(__file__).parent / "fees"
SCHEDULES = (
    *("account-establishment", "special-services", "water-installation", "private-fire", "hydrants"),
    *("main-extension", "standard-participation", "system-capacity", "demand-mitigation", "front-foot"),
    *("industrial-permits", "wastewater-other", "wastewater-testing", "resource-recovery"),
    *("wastewater-capacity", "interceptor-connection", "public-records", "real-property"),
    *("camanche-hunting", "camanche", "mobilehomes", "lafayette", "pardee", "san-pablo", "trails"),
)
STUDY_FILES = ("studies", "study-assets", "study-factors", "study-demands", "study-projects", "study-rates")
# Applicant, site, needs and answers. The first is issued, and the others wait for staff.
PROJECTS = (
    (
        "Example Housing Partners",
        "200 Example Ridge Road",
        "water fire front-foot sewer",
        "class=multi-family region=2 dwellings=18 dwelling_sq_ft=850 other_dwellings=6 other_sq_ft=480 "
        "meter=2 paving=paved fire_meter=6 extension=example-ridge frontage=120",
    ),
    (
        "Example Bakery",
        "15 Sample Street",
        "water sewer",
        "class=non-residential region=1 meter=1 paving=paved existing_meter=5/8 keep_lateral=yes lateral=1 "
        "business_code=2050 existing_strength=low",
    ),
    (
        "Example Land Company",
        "Tract 1, Sample Valley",
        "water hydrants main",
        "class=single-family region=3 meter=1 dwellings=12 paving=unpaved hydrants=3 "
        "hydrant_installer=applicant hydrant_lateral_feet=60 main_feet=1400 pipe=8-plastic",
    ),
)


def _add_file(kind: str, utility: Utility, path: Path) -> None:
    sheet = read_table(path.read_bytes(), TABLES[kind].by_name)
    import_sheet(TABLES[kind], sheet, utility, name="the examples", keep=True)


def _add_projects(utility: Utility) -> None:
    for applicant, site, needs, pairs in PROJECTS:
        answers = dict(pair.split("=") for pair in pairs.split())
        estimate = quotes.estimate_project(utility, utility.today(), needs.split(), answers)
        request = Quote(utility=utility, applicant=applicant, site=site, contact="office@example.org")
        quotes.describe_project(request, needs.split(), estimate)
    quotes.issue_quote(Quote.objects.filter(utility=utility).earliest("pk"))


def load() -> None:
    utility = ebmud()
    adopted_on = dict.fromkeys([date(2025, 7, 1), date(2025, 10, 1), date(2026, 1, 1)], HEARING)
    for code in SCHEDULES:
        example_schedule(utility, code, FEE, folder="fees", adopted_on=adopted_on)
    _add_file("estimate-parts", utility, FOLDER / "estimate-parts.csv")
    for kind in STUDY_FILES:
        _add_file(kind, utility, FOLDER / "studies" / f"{kind}.csv")
    readings = [("Made-up labor cost index", *row) for row in (("2025-01", "312.4"), ("2026-01", "323.1"))]
    add_rows("index-values", utility, "index,month,value", readings)
    main = (
        "example-ridge",
        "Example Ridge Road, 100 to 400",
        "2024-09-16",
        448_912,
        1500,
        "Example Ridge LLC",
    )
    add_rows("main-extensions", utility, "code,name,began,charge,frontage,financed_by", [main])
    if not Quote.objects.filter(utility=utility).exists():
        with clock.pretend(utility.today() - timedelta(6)):
            _add_projects(utility)
            ridge = MainExtension.objects.get(utility=utility, code=main[0])
            mains.collect(ridge, "140 Example Ridge Road", Decimal(60), utility.today())
