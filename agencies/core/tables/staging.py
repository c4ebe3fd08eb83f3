"""The checked rows of a bulk table, waiting on disk as the database will hold them."""

import marshal
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from django.db import connection

from agencies.core.database.bulk import BulkRows, StoredRow, writing_much
from agencies.core.models import User, Utility
from agencies.core.tables.checking import RelatedRecords
from agencies.core.tables.definition import Table
from agencies.core.tables.keys import scratch_database
from agencies.core.tables.outcome import ImportedRow
from agencies.core.tables.spool import Spool, batches

PIECE_BYTES = 2**20


class StagedRows(Sequence[ImportedRow]):
    """Each row's record is made again when it is asked for. Only rows in the states `saved` are written."""

    def __init__(
        self, table: Table, utility: Utility | None, saved: Sequence[str] = ("new", "changed")
    ) -> None:
        self.table, self.utility, self.saved = table, utility, saved
        self.bulk, self.related = BulkRows(table.model), RelatedRecords(table, utility)
        self.spool: Spool[tuple[int, Any, dict[str, str], str, str, StoredRow]] = Spool()
        # Once they are written, the id of each row.
        self.ids = array("q")

    def add(self, rows: list[ImportedRow]) -> None:
        stored = zip(rows, self.bulk.stored([row.record for row in rows]), strict=True)
        self.spool.extend(
            [(row.line, row.state, row.before, row.sheet, row.under, own) for row, own in stored]
        )

    def __len__(self) -> int:
        return len(self.spool)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(number := range(len(self))[index], range):
            return [self[each] for each in number]
        line, state, before, sheet, under, values = self.spool[number]
        record = self.bulk.record((self.ids[number], *values[1:]) if self.ids else values)
        self.related.attach([record])
        return ImportedRow(line, record, state, before, sheet, under)

    def values(self, field: str) -> Iterator[tuple[int, Any]]:
        """Gives the number of each row that is to be saved, and its stored value of that field."""
        place = self.bulk.names.index(field)
        return ((number, row[5][place]) for number, row in enumerate(self.spool) if row[1] in self.saved)

    def as_they_would_be(self, *fields: str) -> Iterator[tuple[Any, ...]]:
        """Gives the utility's rows after the import, as stored values of those fields, and in their order.

        Each ends with its number among these rows, or with None if the import leaves it as it is.
        """
        names = ["id", *(self.bulk.model._meta.get_field(name).attname for name in fields)]
        pick, columns = itemgetter(*map(self.bulk.names.index, names)), ", ".join(f'"{n}"' for n in names[1:])
        add = f"INSERT OR REPLACE INTO after VALUES ({', '.join('?' * len(names))}, {{}})"
        query = self.table.stored(self.utility).order_by().values_list(*names).query
        with scratch_database() as database:
            database.execute(f"CREATE TABLE after (id INTEGER PRIMARY KEY, {columns}, number)")
            with connection.chunked_cursor() as cursor:
                cursor.execute(*query.sql_with_params())
                while stored := cursor.fetchmany(2000):
                    database.executemany(add.format("NULL"), stored)
            own = ((*pick(row[5]), number) for number, row in enumerate(self.spool) if row[1] in self.saved)
            database.executemany(add.format("?"), own)
            yield from database.execute(f"SELECT {columns}, number FROM after ORDER BY {columns}")

    def write(self, user: User | None, reason: str, progress: Callable[[int], object]) -> None:
        ids = array("q")
        with writing_much():
            for batch in batches(self.spool):
                progress(len(ids))
                new = iter(self.bulk.insert([row[5] for row in batch if row[1] == "new"], user, reason))
                ids.extend([row[5][0] or next(new) for row in batch])
                if "changed" in self.saved and (changed := [row[5] for row in batch if row[1] == "changed"]):
                    self.bulk.update(changed, user, reason)
                    self.related.attach(records := list(map(self.bulk.record, changed)))
                    self.table.after_bulk(records)
        self.ids = ids

    def pieces(self) -> Iterator[bytes]:
        """Gives the rows packed, for `take_pieces` in another process."""
        self.spool.put_away()
        packed: list[tuple[int, bytes]] = []
        for count, data in self.spool.packed():
            packed.append((count, zlib.compress(data, 1)))
            if sum(len(each) for _, each in packed) > PIECE_BYTES:
                yield marshal.dumps(packed)
                packed = []
        yield marshal.dumps(packed)

    def take_pieces(self, pieces: Iterable[bytes]) -> None:
        for piece in pieces:
            for count, data in marshal.loads(piece):
                self.spool.add_packed(count, zlib.decompress(data))
