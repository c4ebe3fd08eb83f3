from django.urls import reverse

from agencies.models import Notice, User
from tests.routes import Route, on_agency, on_utility

customer = on_agency("sfpuc", "mountain-view")


def notice():
    return Notice.objects.filter(agency__code="mountain-view", kind="minimum-purchase")[0]


def feed(name):
    user = User.objects.get(email="customer@example.org")
    return reverse(name, args=[user.feed_key]), notice().agency


ROUTES = {
    **{
        f"agencies:{name}": customer for name in ("deliveries", "what-if", "contract", "emergency", "notices")
    },
    "agencies:reports": on_utility("sfpuc"),
    "agencies:report": on_utility("sfpuc", "minimum-purchase"),
    "agencies:logo": on_utility("irrigation", who="public"),
    "agencies:colours": on_utility("irrigation", who="public"),
    "agencies:calendar": on_utility("sfpuc"),
    "agencies:notice": Route("agency", lambda name: (notice().get_absolute_url(), notice().agency)),
    "agencies:file": Route("agency", lambda name: (notice().pdf.url, notice().agency)),
    "agencies:feed": Route("public", feed),
}
