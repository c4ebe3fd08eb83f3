"""Bulk rating: the engine's own charges, run on whole columns of exact integers. Imports no Django."""

from tariffs.bulk.files import UsageFile, read_usage
from tariffs.bulk.rating import ClassTotals, Rated, Totals, rate
from tariffs.bulk.usage import Usage
