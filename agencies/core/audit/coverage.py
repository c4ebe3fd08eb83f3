"""What a verification covered, and the documents of an earlier file that are no longer the same."""

import json
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from agencies.core.audit.recomputing import (
    NO_FIGURES,
    PART,
    SEALED,
    WHOLE,
    extent,
    has_earlier_rule,
    recomputed,
)
from agencies.core.backups.format import open_backup, read_rows
from agencies.core.errors import Refused
from agencies.core.models import Notice, Utility


@dataclass(frozen=True)
class AuditCoverage:
    """`kinds` counts documents by extent and kind. `earlier` are those computed under a rule since mended."""

    kinds: Counter[tuple[str, str]]
    earlier: list[str]

    @property
    def count(self) -> int:
        return self.kinds.total()

    def sentences(self) -> Iterator[str]:
        for name in (WHOLE, PART, NO_FIGURES, SEALED):
            if own := sorted((kind, n) for (how, kind), n in self.kinds.items() if how == name):
                listed = ", ".join(f"{kind} {n:,}" for kind, n in own)
                yield f"{name}: {sum(n for _, n in own):,} ({listed})."
        yield from self.earlier


def coverage(utilities: Sequence[Utility]) -> AuditCoverage:
    found = AuditCoverage(Counter(), [])
    for notice in Notice.objects.filter(Notice.released(), utility__in=utilities).order_by("pk").iterator(50):
        try:
            how = extent(notice)
            if has_earlier_rule(notice):
                moves = " ".join(text for text, mended in recomputed(notice) if mended) or "nothing differs."
                found.earlier.append(f"{notice} was computed under an earlier version of its rule: {moves}")
        except Exception:  # The audit names a damaged document.
            how = SEALED
        found.kinds[how, notice.kind] += 1
    return found


def against(path: str, only: Utility | None = None) -> Iterator[str]:
    """Names each document of a backup or an archive that is now missing or changed."""
    try:
        with Path(path).open("rb") as file:
            earlier = list(_documents(file, path))
    except OSError as error:
        raise Refused(f"{path} cannot be read: {error.strerror}.") from None
    issued = Notice.objects.filter(Notice.released())
    kept, references = set(issued.values_list("seal", "checksum")), set(issued.values_list("reference"))
    for each in earlier:
        if only and each.get("utility_id", only.pk) != only.pk:
            continue
        if (each["seal"], each["checksum"]) not in kept:
            fate = "has changed since" if (each["reference"],) in references else "is now missing"
            yield f"{each['reference']} is in {Path(path).name}, and {fate}."


def _documents(file: IO[bytes], name: str) -> Iterator[dict[str, Any]]:
    try:
        if zipfile.is_zipfile(file) and "SHA256SUMS" in (archive := zipfile.ZipFile(file)).namelist():
            for member in archive.namelist():
                if member.startswith("documents/") and member.endswith(".json"):
                    frozen = json.loads(archive.read(member))
                    yield {key: frozen[key] for key in ("reference", "seal", "checksum")}
            return
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise Refused(f"{name} is damaged: a document in it cannot be read.") from None
    with open_backup(file, name) as (backup, manifest):
        table = Notice._meta.db_table
        for values in read_rows(backup, table):
            row = dict(zip(manifest.tables[table].columns, values, strict=True))
            if row["seal"]:
                yield {key: row[key] for key in ("utility_id", "reference", "seal", "checksum")}
