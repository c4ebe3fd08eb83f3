"""A month's deliveries for all customers, typed in one grid beside last month's and last year's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.admin.verbs import VerbsMixin, holding, verb
from agencies.core.documents.blocks import Ask, Text
from agencies.core.errors import BadFile, Refused
from agencies.core.fields import FigureField
from agencies.core.quantities.figures import figure
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import UNITS
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import Outcome, import_sheet
from agencies.core.tables.reader import Sheet
from agencies.core.tables.writer import plain
from agencies.core.web.pages import attempt, bound
from agencies.models import Agency, Connection, Delivery, Program, User, Utility

ABOUT = "Type what each customer took. An empty cell stays as it is, and 0 means that no water was taken."


@dataclass
class DeliveryCell:
    """One row of the grid, with its deliveries of this month, last month and a year ago."""

    agency: Agency
    connection: Connection | None
    deliveries: list[Delivery | None]

    @property
    def name(self) -> str:
        return f"volume-{self.agency.pk}-{self.connection.pk if self.connection else 0}"

    @property
    def label(self) -> str:
        return f"{self.agency}, {self.connection}" if self.connection else str(self.agency)

    @property
    def unit(self) -> str:
        return next((each.unit for each in self.deliveries if each), "")

    @property
    def earlier(self) -> list[str]:
        return [
            figure(each.utility.units.from_ccf(each.ccf, self.unit, each.period.days)) if each else ""
            for each in self.deliveries[1:]
        ]


def _cells(utility: Utility, month: Month) -> Iterator[DeliveryCell]:
    """A customer has a row for each connection if its latest month was recorded that way."""
    months = [month, month - 1, month - 12]
    rows = Delivery.objects.filter(utility=utility, period__in=months, program__code=Program.FULL_SERVICE)
    stored = {(row.agency_id, row.connection_id, row.period): row for row in rows.select_related("utility")}
    for agency in utility.customers().prefetch_related("connections"):
        meters = [each for each in agency.connections.all() if each.in_service(month)]
        ways = ({meter for who, meter, when in stored if (who, when) == (agency.pk, each)} for each in months)
        by_meter = None not in next(filter(None, ways), {None})
        for meter in (meters if by_meter and meters else [None]) if agency.is_served(month) else ():
            found = [stored.get((agency.pk, meter.pk if meter else None, each)) for each in months]
            yield DeliveryCell(agency, meter, found)


class MonthOfDeliveriesForm(forms.Form):
    def __init__(self, utility: Utility, month: Month, **options: Any) -> None:
        super().__init__(**options)
        self.utility, self.month, self.cells = utility, month, list(_cells(utility, month))
        for cell in self.cells:
            self.fields[cell.name] = FigureField(blank=True).formfield(label=cell.label)
            self.fields[cell.name].widget.attrs |= {"inputmode": "decimal", "autocomplete": "off"}
            self.initial[cell.name] = cell.deliveries[0].volume if cell.deliveries[0] else None
        if not all(cell.unit for cell in self.cells):
            label = "The unit of the rows that show none"
            self.fields["unit"] = forms.ChoiceField(label=label, choices={"": ""} | UNITS, required=False)

    def rows(self) -> list[tuple[DeliveryCell, forms.BoundField, str]]:
        return [(cell, self[cell.name], UNITS.get(cell.unit, "")) for cell in self.cells]

    def save(self, user: User) -> tuple[Outcome, list[str]]:
        """Imports the typed cells, so that they get the checks and warnings of a file."""
        typed = [cell for cell in self.cells if self.cleaned_data[cell.name] is not None]
        if not self.cleaned_data.get("unit") and not all(cell.unit for cell in typed):
            raise forms.ValidationError({"unit": "Choose the unit of the volumes that you typed."})
        if not typed:
            raise Refused("Type at least one volume.")
        columns = ["agency", "connection", "period", "volume", "unit"]
        rows = (
            (cell.agency.code, cell.connection, self.month, self.cleaned_data[cell.name], unit)
            for cell in typed
            for unit in [cell.unit or self.cleaned_data["unit"]]
        )
        cells = [dict(zip(columns, map(plain, row), strict=True)) for row in rows]
        try:
            sheet = Sheet(columns, rows=list(enumerate(cells, 1)))
            outcome = import_sheet(TABLES["deliveries"], sheet, self.utility, name="by hand", user=user)
        except BadFile as error:
            raise Refused(*(f"{typed[(f.line or 1) - 1].label}: {f.cause}." for f in error.faults)) from None
        return outcome, [f"{typed[(each.line or 1) - 1].label}: {each.cause}" for each in outcome.warnings]


class MonthGridMixin(VerbsMixin):
    @verb("Type a month", on_list=True, page=True)
    def type_month(self, request: Any, utility: Utility) -> HttpResponse:
        try:
            month = parse_month(request.GET.get("month") or str(Month.of(utility.today()) - 1))
        except ValueError as error:
            raise Refused(f"The month {error}.") from None
        here = f"{self.url('type_month')}?for={utility.code}&month={month}"
        if not {"for", "month"} <= request.GET.keys() and request.method == "GET":
            return redirect(here)  # The form is then sent to this utility and month, whenever it is sent.
        with holding(request, utility):
            form = MonthOfDeliveriesForm(utility, month, **bound(request))
            saved = attempt(form, lambda: form.save(request.user))
        if saved:
            messages.success(request, f"Deliveries for {month.name}: {saved[0]}.")
            for warning in saved[1]:
                messages.warning(request, warning)
            return redirect(here)
        blocks = [Ask(request.path, "month", "Month", value=str(month)), Text(ABOUT)]
        earlier = [(month - 1).name, (month - 12).name]
        context = {"template": "admin/month_grid.html", "form": form, "earlier": earlier}
        return self.page(request, f"Deliveries for {month.name}", blocks, **context)
