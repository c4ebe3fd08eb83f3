from dataclasses import replace
from fractions import Fraction

from django.urls import reverse

from agencies.core.documents.blocks import Ask, Block, Grid, Note, Row
from agencies.core.documents.reports import REPORTS, ReportOutput, ReportResult
from agencies.core.quantities.figures import in_unit, number, unit_name
from agencies.core.web.menu import AgencyPanel, leading
from agencies.minimums.rules.outlook import PurchaseOutlook
from agencies.minimums.services.outlook import load_outlook
from agencies.minimums.wording.outlook import what_it_costs, where_we_stand
from agencies.models import Agency, Utility


def what_if_form(agency: Agency, outlook: PurchaseOutlook, value: str = "") -> list[Block]:
    if not (outlook.forecast and outlook.forecast.ahead):
        return []
    label = "What if we bought more, or less, for the rest of the year?"
    hint = "A percentage of the forecast, as 10 or -5."
    return [Ask(agency.url("agencies:what-if"), "change", label, hint, value, "Work it out")]


def purchases(agency: Agency) -> AgencyPanel:
    if not agency.is_customer:
        return AgencyPanel(_members(agency), topic="Purchases")
    outlook = load_outlook(agency)
    if not (outlook.forecast or outlook.minimums):
        return AgencyPanel()
    cost = [*what_it_costs(outlook), *what_if_form(agency, outlook)]
    stand = where_we_stand(outlook)
    return AgencyPanel(stand, cost, topic="Purchases", lead=leading(stand))


def _last_year(name: str, utility: Utility) -> ReportOutput:
    """Shows last year's report, with only the members' lines."""
    report = REPORTS[name]
    output = report.run(utility, report.default_year(utility))
    lines = [line for line in output.result.lines if line.values["agency"].member]
    whole = len(lines) == len(output.result.lines)
    return replace(output, result=ReportResult(lines, blocks=output.result.blocks if whole else ()))


def _members(association: Agency) -> list[Block]:
    utility = association.utility
    bought, minimums = _last_year("purchase-list", utility), _last_year("minimum-purchase", utility)
    if not bought.result.lines:
        return [Note(f"You had no members in {bought.year}.")]
    blocks: list[Block] = []
    if minimums.result.lines:
        blocks += [replace(minimums.grid(), caption=minimums.title, stacked=True), *minimums.result.blocks]
    lines = [line.values for line in bought.result.lines]

    def figures(volume: Fraction | None) -> tuple[str, str]:
        if volume is None:
            return "", ""
        return in_unit(volume, 0), number(utility.units.from_ccf(volume, "mgd", bought.year.days), 3)

    rows = [
        Row(
            (line["agency"].name, *figures(line.get("ccf")), line.get("missing") or ""),
            url=reverse("agency", args=[utility.code, line["agency"].code]),
        )
        for line in lines
    ]
    if all(line.get("ccf") is not None for line in lines):
        rows.append(Row(("All members", *figures(sum(line["ccf"] for line in lines))), total=True))
    caption = f"What your members bought in {bought.year}"
    return [*blocks, Grid(("Member", unit_name(), "mgd", "Months missing"), tuple(rows), caption, "lrrl")]
