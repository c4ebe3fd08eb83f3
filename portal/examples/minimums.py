"""SFPUC's contracts at work: a temporary quantity, water from others, a reset, and issued notices."""

from datetime import date, timedelta

from django.core.files.base import ContentFile

from agencies.core import clock
from agencies.core.notices.issuing import acknowledge_notice, issue_notice
from agencies.core.quantities.periods import Year
from agencies.minimums.models import Reset
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.minimums.services.minimums import quantities
from agencies.models import Agency, Attachment, Contract, User, Utility
from portal.examples.common import add_rows
from portal.examples.sfpuc import past_drought
from shortage.plan.notices.purchase_list import PURCHASE_LIST

ORDER = 15


def load() -> None:
    utility = Utility.objects.get(code="sfpuc")
    customer, drought = Agency.objects.get(utility=utility, code="mountain-view"), past_drought(utility)
    temporary = ("east-palo-alto", "temporary", drought - 1, "1.550", "Made up")
    add_rows("minimum-purchases", utility, "agency,kind,first_year,mgd,note", [temporary])
    meters = [(customer.code, f"MV-{number}", f"Made-up turnout {number}", "yes") for number in (1, 2)]
    add_rows("connections", utility, "agency,code,location,treated", meters)
    consent = ("san-bruno", "A neighboring district (made up)", drought.first, "0.25", "For blending only.")
    add_rows("consents", utility, "agency,source,granted,mgd,conditions", [consent])
    began = (drought + 2).months[6].day(12)
    emergency = ("coastside", began, began + timedelta(9), "A main broke in a storm (made up).", "12", "af")
    add_rows("emergency-notices", utility, "agency,starts,expected_end,nature,volume,unit", [emergency])
    if not Attachment.objects.filter(utility=utility).exists():
        text = ContentFile(b"This attachment is made up.\n", "service-area.txt")
        contract = Contract.objects.filter(agency=customer)[0]
        Attachment.objects.create(
            utility=utility, contract=contract, title="Service area (made up)", file=text
        )
        # The dates of the next review, in §3.07.D.
        Reset.objects.create(
            utility=utility, year=Year(2035), notice_by=date(2034, 6, 30), agree_by=date(2035, 11, 30)
        )
    _issue_notices(utility, customer, drought)


def _issue_notices(utility: Utility, customer: Agency, drought: Year) -> None:
    """Issues the demo customer's since the waiver, and everyone's for the latest year."""
    today, reader = utility.today(), User.objects.get(email="customer@example.org")
    latest = utility.year_of(today - timedelta(15)) - 1
    for year in (drought + index for index in range(latest.starts - drought.starts + 1)):
        with clock.pretend(year.last + timedelta(15)):
            for agency in quantities(utility, year) if year == latest else [customer]:
                notice = issue_notice(MINIMUM_PURCHASE, utility, year, agency)
                if year < latest and reader.is_example:
                    acknowledge_notice(notice, reader)
    listed = date(today.year - (today < date(today.year, 11, 1)), 11, 1)
    with clock.pretend(listed):
        issue_notice(PURCHASE_LIST, utility, utility.year_of(listed) - 1, utility.association())
