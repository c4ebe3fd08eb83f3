"""The Open Water Rate Specification, read into the engine's schedules and written from them."""

from tariffs.owrs.exporter import write_owrs
from tariffs.owrs.importer import is_owrs, read_owrs
