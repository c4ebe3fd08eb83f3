"""What an agency has already been told, for the notices whose correction depends on it."""

from collections import defaultdict

from agencies.models import Agency, Notice, Utility


def issued_to(agency: Agency, utility: Utility, kind: str, subject: object) -> dict[str, Notice]:
    """The latest revision on each subject that starts with `subject`, in the order of first issue."""

    def load() -> dict[int | None, dict[str, Notice]]:
        found: dict[int | None, dict[str, Notice]] = defaultdict(dict)
        rows = Notice.objects.filter(Notice.released(), utility=utility, kind=kind)
        for notice in rows.filter(subject__startswith=str(subject)).defer("content").order_by("pk"):
            found[notice.agency_id][notice.subject] = notice
        return found

    return utility.recall(("issued", kind, str(subject)), load)[agency.pk]
