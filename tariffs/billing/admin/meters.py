from typing import Any

from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block
from agencies.core.errors import Refused
from agencies.core.quantities.units import UNITS
from agencies.models import Utility
from tariffs.billing.admin.invoices import SECTION
from tariffs.billing.forms import QuestionedReadingForm
from tariffs.billing.models import MeterReading, RecurringCharge
from tariffs.billing.models.readings import ReadMeter
from tariffs.billing.rules.registers import MeterLine
from tariffs.billing.wording.meters import readings_blocks


@admin.register(MeterReading)
class MeterReadingAdmin(RecordAdmin):
    section, order = "Deliveries", 5
    form = QuestionedReadingForm
    list_display = ["date", "connection", "reading", "kind", "month", "note"]
    list_filter = ["date", "connection", "kind"]
    search_fields = ["connection__code", "connection__agency__name", "note"]
    autocomplete_fields = ["connection"]

    def summary(self, request: Any, reading: MeterReading) -> list[Block]:
        code, unit = reading.connection.code, UNITS.get(reading.connection.unit, "")
        touched = [each for each in reading.meter.intervals if reading.entry in (each.start, each.end)]
        lines = [MeterLine(code, unit, each, each.volume) for each in touched]
        return readings_blocks(lines, "The water on either side of this reading")

    @verb("Read the meters", on_list=True, page=True)
    def read(self, request: Any, utility: Utility) -> HttpResponse:
        return redirect(reverse("billing:meters", args=[utility.code]))

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        for cause in obj.replaced:
            messages.warning(request, f"{obj}: {cause}.")

    def delete_model(self, request: Any, obj: Any) -> None:
        obj.utility.lock()
        obj.delete()

    def delete_queryset(self, request: Any, queryset: Any) -> None:
        """Deletes them together, so that both readings of an exchange can go."""
        connections = {reading.connection for reading in queryset}
        for connection in connections:
            connection.utility.lock()
        queryset.delete()
        for connection in connections:
            ReadMeter(connection).deliver()

    def _unless_refused(self, view: Any, request: Any, *args: Any, **options: Any) -> Any:
        if request.method != "POST":
            return view(request, *args, **options)
        try:
            with transaction.atomic():
                return view(request, *args, **options)
        except Refused as refusal:
            messages.error(request, f"Nothing is deleted, since the rest could not be right: {refusal}.")
            return redirect(self.url("changelist"))

    def delete_view(self, request: Any, *args: Any, **options: Any) -> Any:
        return self._unless_refused(super().delete_view, request, *args, **options)

    def response_action(self, request: Any, queryset: Any) -> Any:
        return self._unless_refused(super().response_action, request, queryset)


@admin.register(RecurringCharge)
class RecurringChargeAdmin(RecordAdmin):
    section, order = SECTION, 45
    list_display = ["description", "amount", "agency", "meter_size", "first_month", "last_month"]
    list_filter = ["agency"]
    search_fields = ["description", "agency__name"]
    autocomplete_fields = ["agency"]
