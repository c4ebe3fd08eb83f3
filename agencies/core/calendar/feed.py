"""A person's steps as an iCalendar feed."""

from collections.abc import Iterable
from urllib.parse import urlsplit

from django.conf import settings
from django.urls import reverse
from django.utils import timezone
from icalendar import Calendar, Event

from agencies.core.models import Step
from agencies.core.notices.mail import absolute
from agencies.core.quantities.periods import DAY


def write_feed(steps: Iterable[Step]) -> bytes:
    feed = Calendar(version="2.0", prodid="-//Zanjero//Calendar//EN")
    feed.add("x-wr-calname", "Zanjero")
    for step in steps:
        event = Event()
        event.add("uid", f"step-{step.pk}@{urlsplit(settings.SITE_URL).hostname}")
        event.add("dtstamp", timezone.now())
        event.add("dtstart", step.due)
        event.add("dtend", step.due + DAY)
        event.add("summary", str(step))
        event.add("description", f"{step.utility}. {step.get_status_display()}. {step.rule.clause}".strip())
        event.add("url", absolute(reverse("agencies:calendar", args=[step.utility.code])))
        feed.add_component(event)
    return bytes(feed.to_ical())
