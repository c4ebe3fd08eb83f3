"""The small wholesaler's take-or-pay contracts, and a cutback that began last month. All of it is made up."""

from decimal import Decimal

from agencies.core import clock
from agencies.core.quantities.periods import Month
from agencies.models import Agency, Utility
from portal.examples.common import add_rows
from shortage.cutbacks.models import BaseAdjustment, Cutback
from shortage.cutbacks.services.acts import ask_for_adjustment, declare_cutback

ORDER = 76


def load() -> None:
    utility = Utility.objects.filter(code="foothill").exclude(example_note="").first()
    if not utility or Cutback.objects.filter(utility=utility).exists():
        return
    first, year = Month.of(utility.today()) - 1, utility.this_year()
    minimums = [("alder", "individual", year - 1, 520, "af"), ("birch", "individual", year - 1, 450, "mg")]
    add_rows("minimum-purchases", utility, "agency,kind,first_year,volume,unit", minimums)
    add_rows("cutback-stages", utility, "name,percent", [("Stage 1", 10), ("Stage 2", 20), ("Stage 3", 30)])
    bands = [(first.first, 0, 1480, "af"), (first.first, 15, 2960, "af")]
    add_rows("penalty-bands", utility, "effective,over_percent,rate,unit", bands)
    base = ("cedar", first + 1, 2400, "kgal", "A leak inflated its base years (made up)")
    add_rows("cutback-bases", utility, "agency,month,volume,unit,reason", [base])
    cutback = Cutback.objects.create(
        utility=utility,
        stage="Stage 1",
        percent=10,
        first_month=first,
        base_first_year=year - 4,
        base_last_year=year - 2,
    )
    with clock.pretend(first.first):
        declare_cutback(cutback, "a made-up resolution")
    birch, months = Agency.objects.get(utility=utility, code="birch"), (first + 2, first + 4)
    asked = {"volume": Decimal(5), "unit": "af", "reason": "A new school opens (made up)."}
    ask_for_adjustment(
        BaseAdjustment(utility=utility, agency=birch, first_month=months[0], last_month=months[1], **asked)
    )
