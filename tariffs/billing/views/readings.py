"""The meter reader's round, and the form that is filled in at the meter."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from agencies.core.access import may
from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Note, Row, Text
from agencies.core.outdated import newly_moved
from agencies.core.quantities.figures import figure
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.units import UNITS
from agencies.core.web.pages import Request, attempt, bound, page, utility_page
from agencies.models import Connection, Utility
from tariffs.billing.forms import ReadingAtMeterForm
from tariffs.billing.models.readings import MeterReading, ReadMeter
from tariffs.billing.rules.registers import ACTUAL, INSTALLED, REMOVED, expected_reading
from tariffs.billing.services.readings import read_meters
from tariffs.billing.wording.meters import short_date


def _connections(request: Request, utility: Utility) -> QuerySet[Connection]:
    if not may(request.user, "inspect", utility):
        raise PermissionDenied
    return Connection.objects.filter(utility=utility).exclude(unit="").select_related("agency", "utility")


@utility_page
def meters(request: Request, utility: Utility) -> HttpResponse:
    month = Month.of(utility.today())
    due = [each for each in _connections(request, utility) if month - 1 <= (each.in_service_until or month)]
    rows = tuple(
        Row(
            (
                *(meter.connection.code, str(meter.connection.agency), meter.connection.location),
                short_date(meter.readings[-1].day) if meter.readings else "Never",
            ),
            url=reverse("billing:read-meter", args=[utility.code, meter.connection.pk]),
        )
        for meter in read_meters(due)
    )
    if not rows:
        return page(request, "Read the meters", [Note("No service connection has a register's unit yet.")])
    grid = Grid(("Meter", "Customer", "Location", "Last read"), rows, align="llll", stacked=True)
    return page(request, "Read the meters", [grid])


def _gives(reading: MeterReading) -> str:
    unit, entry = UNITS[reading.connection.unit], reading.entry
    if interval := next((each for each in reading.meter.intervals if each.end == entry), None):
        return f"That is {figure(interval.volume)} {unit} since {long_date(interval.start.day)}."
    return "The water is counted from this reading."


def _last_read(meter: ReadMeter) -> list[Block]:
    connection = meter.connection
    blocks: list[Block] = [Text(", ".join(filter(None, [str(connection.agency), connection.location])))]
    if not meter.readings:
        return blocks
    last, hint = meter.readings[-1], "At the usual flow. It can serve as an estimate"
    facts = [Fact("Last reading", f"{last.value:f}", f"{last.kind.capitalize()}, {long_date(last.day)}")]
    today = connection.utility.today()
    if expected := expected_reading(meter.readings, meter.intervals, connection.digits, today):
        facts.append(Fact("Expected today", f"{expected:f}", hint))
    return [*blocks, Facts(tuple(facts))]


@utility_page
def read_meter(request: Request, utility: Utility, pk: int) -> HttpResponse:
    """A GET with the form's fields saves nothing, and says what the reading would give."""
    meter = ReadMeter(connection := get_object_or_404(_connections(request, utility), pk=pk))
    title, back = f"Meter {connection}", reverse("billing:meters", args=[utility.code])
    if not may(request.user, "change", utility):
        if request.method == "POST":
            raise PermissionDenied
        return page(request, title, [*_last_read(meter), Note("Your role is read-only.")])
    kind = INSTALLED if meter.readings and meter.readings[-1].kind == REMOVED else ACTUAL
    if "reading" in request.GET:
        trial = ReadingAtMeterForm(connection, kind, data=request.GET)
        causes = [str(cause) for errors in trial.errors.values() for cause in errors]
        return JsonResponse({"fine": not causes, "text": " ".join(causes) or _gives(trial.instance)})
    form = ReadingAtMeterForm(connection, kind, **bound(request))

    def save() -> str:
        utility.lock()
        form.instance.full_clean()
        reading = form.save()
        return " ".join([f"{title} is read.", _gives(reading), *(f"Note: {n}." for n in reading.replaced)])

    if message := attempt(form, save):
        messages.success(request, message)
        for moved in newly_moved(utility):
            messages.warning(request, f"The next invoice will correct this. {moved}")
        return redirect(request.path if form.instance.kind == REMOVED else back)
    options = {"template": "billing/reading.html", "submit": "Save the reading", "cancel": back}
    return page(request, title, _last_read(meter), form=form, **options)  # type: ignore[arg-type]
