from dataclasses import replace
from typing import Any

from django.contrib import admin
from unfold.widgets import UnfoldAdminSelectWidget

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Note, Steps
from agencies.core.documents.reports import REPORTS
from agencies.core.errors import Refused
from agencies.core.notices.corrections import changes_grid
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.wholesale import models
from tariffs.wholesale.admin.claims import ClaimAdmin
from tariffs.wholesale.services.assessments import assess, reconcile
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.readiness import standby_estimates
from tariffs.wholesale.services.watches import changes_by_name

SECTION = "Fixed charges"
AGAIN = "Done again, it corrects what differs, and the next invoices carry the difference."


def billed_year(record: models.AnnualCharge) -> Year:
    """Returns the first year that can be assessed once this amount is adopted."""
    return (
        record.year
        if record.charge == models.ChargeKind.CAPACITY
        else record.utility.year_of(record.year.first)
    )


def what_moves(utility: Utility, charge: str, year: Year) -> list[Block]:
    """Shows how assessing again would change each agency's charge, if the year has been assessed."""
    if not models.Assessment.objects.filter(utility=utility, charge=charge, year=year).exists():
        return []
    try:
        changes = changes_by_name(SalesLedger(utility), charge, year)
    except Refused as refusal:
        return [Note(f"Today's records cannot assess it. {refusal}", "warning")]
    if not changes:
        return [Note("Today's records give every agency the amount that is assessed.", "good")]
    grid = replace(changes_grid(changes), headers=("Agency", "As assessed", "Now", "Change"), stacked=True)
    return [Note("Invoices keep to the old amounts until this is assessed again.", "warning"), grid]


def about_reassessing(row: models.Assessment) -> list[Block]:
    about = (
        f"This assesses the {row.title}, again for every agency. The next invoices carry the difference. "
        "Notices that have gone out are then listed as out of date, for you to correct."
    )
    return [Note(about), *what_moves(row.utility, row.charge, row.year)]


def preview(record: models.AnnualCharge) -> list[Block]:
    report = REPORTS[
        "capacity-charge" if record.charge == models.ChargeKind.CAPACITY else "readiness-to-serve"
    ]
    about = f"This fixes each agency's charge for {billed_year(record)} as below, for billing. {AGAIN}"
    moves = what_moves(record.utility, record.charge, billed_year(record))
    return [Note(about), *moves, *report.run(record.utility, billed_year(record)).blocks()]


@admin.register(models.AnnualCharge)
class AnnualChargeAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["year", "charge", "in_dollars", "authority"]
    list_filter = ["charge"]
    search_fields = ["year", "authority"]

    @admin.display(description="amount", ordering="amount")
    def in_dollars(self, record: models.AnnualCharge) -> str:
        return dollars(record.amount) + (" per cfs" if record.charge == models.ChargeKind.CAPACITY else "")

    @verb("Assess", about=preview)
    def assess(self, request: Any, record: models.AnnualCharge) -> str:
        count = assess(SalesLedger(record.utility), record.charge, billed_year(record))
        return f"{record.get_charge_display()}, {billed_year(record)}: {count} assessments made or changed."


@admin.register(models.Assessment)
class AssessmentAdmin(RecordAdmin):
    section, order, frozen = SECTION, 20, True
    list_display = ["agency", "charge", "year", "payable", "assessed_on"]
    list_filter = ["charge", "agency"]
    search_fields = ["agency__name", "year"]
    exclude = ["steps"]

    @admin.display(ordering="amount")
    def payable(self, record: models.Assessment) -> str:
        return dollars(record.amount)

    def summary(self, request: Any, record: models.Assessment) -> list[Block]:
        return [*what_moves(record.utility, record.charge, record.year), Steps(record.working)]

    @verb("Assess again", about=about_reassessing)
    def reassess(self, request: Any, row: models.Assessment) -> str:
        count = assess(SalesLedger(row.utility), row.charge, row.year)
        return f"{row.title}: {count} assessments made or changed."


@admin.register(models.InstallmentPlan)
class InstallmentPlanAdmin(RecordAdmin):
    section, order, seldom = SECTION, 29, True
    list_display = ["name", "code", "months", "is_default", "effective"]


@admin.register(models.PaymentChoice)
class PaymentChoiceAdmin(RecordAdmin):
    section, order, seldom = SECTION, 30, True
    list_display = ["agency", "charge", "year", "plan"]
    list_filter = ["charge", "plan"]
    search_fields = ["agency__name"]
    autocomplete_fields = ["agency"]

    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name == "plan":
            plans = models.InstallmentPlan.objects.filter(utility=current_utility(request))
            options["widget"] = UnfoldAdminSelectWidget(choices=dict(plans.values_list("code", "name")))
        return super().formfield_for_dbfield(db_field, request, **options)


def reconciliation(record: models.StandbyYear) -> list[Block]:
    about = (
        f"This fixes each agency's adjustment as below, and puts it on this month's water invoice. {AGAIN}"
    )
    moves = what_moves(record.utility, models.Assessment.ADJUSTMENT, record.year)
    return [Note(about), *moves, *REPORTS["standby-charges"].run(record.utility, record.year).blocks()]


@admin.register(models.StandbyYear)
class StandbyYearAdmin(RecordAdmin):
    section, order = SECTION, 40
    list_display = ["year", "uncollected_percent", "administration_per_unit", "actual_administration"]
    search_fields = ["year"]

    @verb("Reconcile", when=lambda record: record.year.last < record.utility.today(), about=reconciliation)
    def reconcile(self, request: Any, record: models.StandbyYear) -> str:
        return f"{record}: {reconcile(record.utility, record.year)} adjustments made or changed."


@admin.register(models.StandbyLevy)
class StandbyLevyAdmin(RecordAdmin):
    section, order, seldom = SECTION, 50, True
    list_display = ["agency", "year", "parcel_charge", "units", "gross", "carry_forward", "collected"]
    list_filter = ["agency", "carry_forward"]
    search_fields = ["agency__name", "year"]
    autocomplete_fields = ["agency"]

    def summary(self, request: Any, record: models.StandbyLevy) -> list[Block]:
        estimates = standby_estimates(SalesLedger(record.utility, [record.agency]), record.year)
        return [Steps(estimates[record.agency_id].estimate.working, "Estimate")]


@admin.register(models.StandbyExemption)
class StandbyExemptionAdmin(ClaimAdmin):
    section, order, seldom = SECTION, 60, True
    list_display = ["parcel", "agency", "ground", "units", "first_year", "last_year", "status"]
    search_fields = ["agency__name", "parcel"]
