from tariffs.billing.models import MeterReading, Query
from tests.routes import on_agency, on_utility


def queried(agency):
    return Query.objects.filter(agency=agency)[0].line


ROUTES = {
    "billing:meters": on_utility("foothill", who="staff"),
    "billing:read-meter": on_utility(
        "foothill", lambda utility: MeterReading.objects.filter(utility=utility)[0].connection_id, who="staff"
    ),
    "billing:board": on_utility("foothill", who="staff"),
    "billing:rates": on_agency("sfpuc", "mountain-view"),
    "billing:budget": on_agency("sfpuc", "mountain-view"),
    "billing:invoices": on_agency("sfpuc", "mountain-view"),
    "billing:statement": on_agency("sfpuc", "mountain-view"),
    "billing:invoice": on_agency("sfpuc", "mountain-view", lambda agency: queried(agency).invoice_id),
    "billing:line": on_agency("sfpuc", "mountain-view", lambda agency: queried(agency).pk),
}
