"""Usage files of any length, read block by block through the reader of every other import."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import IO

from agencies.core.quantities.parsing import fold
from agencies.core.tables.stream import TableStream
from agencies.core.tables.wanted import ReadOptions, Wanted
from tariffs.bulk.usage import Usage
from tariffs.engine import Schedule, inputs
from tariffs.engine.answers import SAME_INPUT, spellings
from tariffs.engine.validation import compiled


def input_names(schedules: Iterable[Schedule]) -> list[str]:
    """Returns every header under which a file may answer these schedules."""
    fields = [field for schedule in schedules for field in inputs(schedule)]
    names = [name for field in fields for name in (field.name, *field.also)]
    names = list(dict.fromkeys([*names, *chain.from_iterable(SAME_INPUT)]))
    taken = set(map(fold, names))
    return names + list(
        {fold(h): h for field in fields for h in field.headings if fold(h) not in taken}.values()
    )


class UsageFile:
    """A CSV file (gzipped or not) or a workbook, open for reading and seekable. Raises BadFile.

    `figures` are those of the `known` columns that hold numbers. `header` has the columns of every table.
    """

    def __init__(
        self,
        file: IO[bytes],
        known: Collection[str],
        name: str = "",
        figures: Collection[str] = (),
        options: ReadOptions | None = None,
    ) -> None:
        wanted = Wanted(
            dict.fromkeys(known, ()), figures=figures, carries=True, options=options or ReadOptions()
        )
        self.stream = TableStream(file, wanted, name)
        first: dict[str, str] = {}
        self.shown = {
            key: first.setdefault(fold(typed) or typed, typed) for key, typed in self.stream.typed.items()
        }
        self.header = list(first.values())

    @classmethod
    def under(
        cls,
        schedules: Iterable[Schedule],
        file: IO[bytes],
        name: str = "",
        options: ReadOptions | None = None,
    ) -> "UsageFile":
        """The file as it answers these schedules."""
        known = input_names(schedules := list(schedules))
        numeric = {
            spelling
            for tariff in map(compiled, schedules)
            for spelling, own in spellings(tariff).items()
            if tariff.fields[own].numeric
        }
        return cls(file, known, name, [each for each in known if fold(each) in numeric], options)

    @property
    def warnings(self) -> list[str]:
        """On what was passed over. The list is complete after the last block."""
        return [f"{str(each)[:1].upper()}{str(each)[1:]}." for each in self.stream.warnings]

    def blocks(self, wanted: Collection[str] | None = None) -> Iterator[Usage]:
        """The rows in order, with every column of their table or with those whose folded name is `wanted`."""
        for block in self.stream.blocks(lambda name: wanted is None or fold(name) in wanted):
            table = block.table.fill_null("").rename(self.shown, strict=False)
            yield Usage(table, block.lines, block.faults, block.comma_may_be_decimal, sheet=block.sheet)


def read_usage(
    file: IO[bytes], schedules: Iterable[Schedule], name: str = "", keep: Collection[str] = ()
) -> Iterator[Usage]:
    """Blocks with the columns that the schedules use and those in `keep`. `file.tell()` shows progress."""
    known = input_names(schedules := list(schedules))
    return UsageFile.under(schedules, file, name).blocks({fold(header) for header in (*known, *keep)})
