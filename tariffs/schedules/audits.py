from collections.abc import Iterator

from agencies.models import Utility
from tariffs.schedules.models import Version


def adopted_versions(utility: Utility) -> Iterator[str]:
    for version in Version.objects.filter(utility=utility, status=Version.Status.ADOPTED):
        if version.checksum != version.digest():
            yield f"{version} has changed since it was adopted."
