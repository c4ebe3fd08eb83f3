"""The monthly run for 26 member agencies, after thirty years of invoices against after one.

A run looks for corrections in the last year, and wherever records have changed.
"""

from datetime import date

from tests.benchmarks.harness import measure

AGENCIES, LAST_YEAR = 26, 2034


def district(first, last):
    """Table 1's rates. Each member has a treated and an untreated connection, and most have an order."""
    from agencies.models import Utility
    from tariffs.schedules.models import RateSchedule
    from tariffs.schedules.services.versions import adopt, make_draft, propose
    from tariffs.wholesale.rules.sales import months_between
    from tests.helpers import load
    from tests.tariffs.rate_examples import versions

    utility, members = Utility.objects.create(code="bench", name="Benchmark"), range(AGENCIES)
    terms = range(LAST_YEAR - 9, first.year - 10, -10)
    tables = {
        "agencies": ["code,name", *(f"a{n},Agency {n}" for n in members)],
        "contacts": ["agency,name,email", *(f"a{n},Office,a{n}@example.org" for n in members)],
        "connections": ["agency,code,treated", *(f"a{n},T{n},yes\na{n},U{n},no" for n in members)],
        "program-rules": ["program,effective,schedule", "full-service,2003-01,water"],
        "base-demands": ["agency,first_year,af", *(f"a{n},2003,30000" for n in members)],
        "purchase-orders": [
            "agency,first_year,last_year,base_af",
            *(f"a{n},{year},{year + 9},30000" for n in members[:21] for year in terms),
        ],
        "deliveries": [
            "agency,connection,period,volume,unit",
            *(
                f"a{n},{kind}{n},{month},{800 + n * 7 + month.month}.5,af"
                for n in members
                for kind in "TU"
                for month in months_between(last - (120 * len(terms) + 90), last)
            ),
        ],
        "billing-setup": ["first_month", str(first)],
    }
    for kind, rows in tables.items():
        load(utility, kind, "\n".join(rows))
    water = RateSchedule.objects.create(utility=utility, code="water", name="Water", kind="wholesale")
    for place, (effective, rates) in enumerate(versions("mwd-water")):
        begins = effective if place else min(effective, first.first)
        adopt(propose(make_draft(water, rates, begins)), min(date(2019, 4, 9), first.first))
    return utility


def issued_before(utility, first, last):
    """Stores the earlier invoices directly, without their PDFs."""
    from tariffs.billing.models import Invoice, InvoiceLine, Run
    from tariffs.billing.services.drafting import line_record
    from tariffs.billing.services.pricing import Pricing
    from tariffs.wholesale.rules.sales import months_between

    pricing, agencies, sequence = Pricing.for_run(utility, first), list(utility.customers()), 0
    for month in months_between(first, last - 1):
        run, rows = Run.objects.create(utility=utility, month=month, drafted_on=month.last), []
        for agency in agencies:
            lines, sequence = pricing.month_lines(agency, month), sequence + 1
            invoice = Invoice(utility=utility, run=run, agency=agency, month=month, status="issued")
            invoice.sequence, invoice.number = sequence, f"INV-{sequence:06}"
            invoice.total, invoice.issued_on = sum(line.amount for line in lines), month.last
            invoice.priced_at = pricing.marks
            Invoice.objects.bulk_create([invoice])
            rows += [line_record(invoice, position, line) for position, line in enumerate(lines, 1)]
        InvoiceLine.objects.bulk_create(rows)


def monthly_run(years):
    from agencies.core import clock
    from agencies.core.quantities.periods import Month
    from tariffs.billing.services.drafting import draft_month

    last, today = Month(LAST_YEAR, 12), date(LAST_YEAR + 1, 1, 5)
    first = last - (12 * years - 1)
    with clock.pretend(today):
        utility = district(first, last)
        issued_before(utility, first, last)

    def work():
        with clock.pretend(today):
            invoices = draft_month(utility, last).invoices
        assert invoices.filter(status="draft").count() == AGENCIES, invoices.first().remark
        assert not invoices.filter(lines__is_correction=True)

    return work


if __name__ == "__main__":
    (one, _), (thirty, memory) = (measure(monthly_run, years, repeat=3) for years in (1, 30))
    print(
        f"Drafting {AGENCIES} invoices after thirty years: {thirty / one:.2f} times as long as after one "
        f"(target 1.3), {thirty:.2f} s against {one:.2f} s; peak {memory:.0f} MB"
    )
