from tariffs.pumping.models import PumpingReading
from tests.routes import on_agency, on_utility


def reading(agency):
    return PumpingReading.objects.filter(account__agency=agency, account__code="P-101").first().pk


ROUTES = {
    "schedules:rates": on_utility("ebmud", who="public"),
    "schedules:schedule": on_utility("ebmud", "water", who="public"),
    "schedules:calculator": on_utility("ebmud", who="public"),
    "schedules:calculate": on_utility("ebmud", "wastewater", who="public"),
    "schedules:pumps": on_agency("irrigation", "orchard"),
    "schedules:pump": on_agency("irrigation", "orchard", "P-101"),
    "schedules:pump-season": on_agency("irrigation", "orchard", "P-101"),
    "schedules:pump-bill": on_agency("irrigation", "orchard", "P-101", reading),
}
