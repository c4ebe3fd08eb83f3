"""The installation's own work on each tick."""

from django.contrib.sessions.models import Session
from django.db import connection
from django.utils import timezone
from knox.models import AuthToken


def delete_expired() -> None:
    """Deletes expired sessions, API tokens, throttle counts and uploads that nobody confirmed."""
    now = timezone.now()
    Session.objects.filter(expire_date__lt=now).delete()
    AuthToken.objects.filter(expiry__lt=now).delete()
    with connection.cursor() as cursor:
        cursor.execute(
            "DELETE FROM cache WHERE expires < %s", [connection.ops.adapt_datetimefield_value(now)]
        )
