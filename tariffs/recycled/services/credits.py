"""Credits for surplus entitlement, and the reports that ask the Watermaster to allocate them."""

from collections import defaultdict

from django.db import transaction

from agencies.core.errors import Missing
from agencies.core.notices.issuing import issue_notice
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import Year
from agencies.models import Notice, User, Utility
from tariffs.recycled.models import StorageAccount, Watermaster
from tariffs.recycled.notices import WATERMASTER_REPORT
from tariffs.recycled.rules.credits import Credit, credit_surplus
from tariffs.recycled.rules.reconciliation import NONE, total
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.wording.notices import Holder, ReplacementSupply, WatermasterReport


def supplies(books: RecycledBooks, year: Year) -> tuple[ReplacementSupply, ...]:
    """Returns groundwater that was verified and water that was bought.

    Acquired entitlement brings no water.
    """
    found = [
        ReplacementSupply(row.agency.name, "Transfer of stored groundwater", row.decided_on, row.verified_af)
        for row in books.replacements[year]
        if row.verified_af and row.decided_on and not row.seller_id
    ]
    found += [
        ReplacementSupply(row.agency.name, f"Bought: {purchase.source}", purchase.bought_on, purchase.af)
        for row in books.surcharges.values()
        if row.year == year
        for purchase in row.purchases.all()
    ]
    return tuple(sorted(found, key=lambda supply: supply.on))


def year_credits(books: RecycledBooks, year: Year) -> dict[str, Credit]:
    """Returns the credits by agency code. Each rests on every agency's figures, so a gap raises Missing."""
    books.require_complete(year)
    surpluses = {agency.code: books.position(agency, year).surplus for agency in books.parties(year)}
    return credit_surplus(total(each.af for each in supplies(books, year)), surpluses, books.clause(year))


def sent_reports(utility: Utility, withdrawn: bool = False) -> dict[Year, list[Notice]]:
    """Those in force or, with `withdrawn`, those that are not. The oldest comes first."""
    found = defaultdict(list)
    rows = Notice.objects.filter(Notice.released(), utility=utility, kind=WATERMASTER_REPORT.name)
    for notice in rows.filter(correction__isnull=not withdrawn).defer("content").order_by("pk"):
        found[notice.frozen_inputs.year].append(notice)
    return found


def next_report(books: RecycledBooks, year: Year, sent: list[Notice]) -> WatermasterReport:
    """Builds the next report, which is worth sending only if it has `changes`."""
    credits, utility = year_credits(books, year), books.utility
    last: WatermasterReport | None = sent[-1].frozen_inputs if sent else None
    reported = last.reported_by_id if last else {}
    accounts = dict(StorageAccount.objects.filter(utility=utility).values_list("agency", "account"))
    holders = tuple(
        Holder(
            *(agency.pk, agency.code, agency.name, accounts.get(agency.pk, "")),
            surplus=credits[agency.code].surplus if agency.code in credits else NONE,
            reported=reported.get(agency.pk, NONE),
        )
        for agency in books.agencies
        if agency.code in credits or reported.get(agency.pk)
    )
    master = Watermaster.objects.filter(utility=utility).first()
    addressee = f"{master.name}\n{master.address}".strip() if master else ""
    number = len(sent) + len(sent_reports(utility, withdrawn=True)[year]) + 1
    return WatermasterReport(year, number, addressee, supplies(books, year), holders, books.clause(year))


@transaction.atomic
def report_to_watermaster(utility: Utility, year: Year, by: User | None = None) -> Notice | None:
    """Reports, and tells each agency of its own credit. Returns None if the figures are up to date."""
    utility.lock()
    books = RecycledBooks(utility)
    report = next_report(books, year, sent_reports(utility)[year])
    if not (changes := report.changes):
        return None
    for agency in books.parties(year):
        if books.noticed(agency, year):
            books.require_notice(agency, year)
    if not (master := Watermaster.objects.filter(utility=utility).first()):
        raise Missing("The Watermaster's name and email are not entered, under Recycled water.")
    notice = issue_notice(WATERMASTER_REPORT, utility, f"{year}-{report.number}", None, by=by, inputs=report)
    body = f"To {master}\nReference {notice}\n\n{notice.letter.summary}\n\nThe PDF and a CSV are attached."
    queue_mail(utility, f"notice:{notice.pk}", [master.email], notice.title, body, notice=notice)
    for agency in books.agencies:
        if change := changes.get(agency.code):
            body = (
                f"We have asked {master} to {'add' if change > 0 else 'take'} {af(abs(change))} "
                f"{'to' if change > 0 else 'from'} the storage account of {agency}. Its credit for surplus "
                f"entitlement in {year} now comes to {af(report.credited[agency.code])}.\n\n"
                f"The working:\n{absolute(agency.url('recycled:year', year))}"
            )
            key, subject = f"recycled-credit:{notice.pk}:{agency.pk}", f"Replacement water credit for {year}"
            queue_mail(utility, key, agency_addresses(agency), subject, body)
    return notice
