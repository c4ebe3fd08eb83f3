"""Reads a file for one kind of import, with the utility's earlier choices, and remembers new ones."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import Any

from django.db import models

from agencies.core.errors import Refused
from agencies.core.fields import FigureField, PeriodField, YearField
from agencies.core.models import Agency, AgencySpelling, ImportChoices, Utility
from agencies.core.quantities.parsing import fold, tidy
from agencies.core.tables.cells import cell_reader, finder
from agencies.core.tables.definition import Table
from agencies.core.tables.wanted import ReadOptions, Wanted

ALSO_CALLED = {
    "agency": ("customer",),
    "period": ("month",),
    "month": ("period",),
    "address": ("mailing address",),
    "email": ("email address", "contact email"),
}


def _date_kind(field: Any) -> Any:
    if isinstance(field, PeriodField):
        return "year" if isinstance(field, YearField) else "any" if field.days else "month"
    return "day" if isinstance(field, models.DateField) else None


def earlier_choices(table: Table, utility: Utility | None) -> ImportChoices:
    stored = ImportChoices.objects.filter(utility=utility, kind=table.name).first() if utility else None
    return stored or ImportChoices(utility=utility, kind=table.name)


def spelled_agencies(utility: Utility | None, options: ReadOptions) -> dict[str, Agency]:
    """The agency for each spelling that was given."""
    if not options.spellings:
        return {}
    find, found = finder(Agency, utility), {}
    own = {fold(name): each for each in Agency.objects.filter(utility=utility) for name in each.names}
    for text, name in options.spellings.items():
        try:
            agency = find(name)
        except ValueError as error:
            raise Refused(f"For “{text}”, {error}.") from None
        if own.get(fold(text), agency) != agency or not 0 < len(fold(text)) <= len(text) <= 200:
            raise Refused(f"“{text[:200]}” cannot stand for {agency}: it is another's name, or no name.")
        if fold(text) not in own:
            found[tidy(text)[:200]] = agency
    return found


def wanted_for(table: Table, utility: Utility | None, options: ReadOptions) -> Wanted:
    """A table with one figure for each of its key's periods or records may be laid out wide."""
    fields, spellings = table.fields, spelled_agencies(utility, options)
    dates = {name: kind for name, field in fields.items() if (kind := _date_kind(field))}
    figures = [name for name, field in fields.items() if isinstance(field, FigureField)]
    own = [name for name in figures if name in table.required or name == "volume"] or figures[:1]
    figure = own[0] if len(own) == 1 else ""
    across = [name for name in table.key if name in dates or fields[name].is_relation] if figure else []

    @cache
    def reader(column: str) -> Callable[[str], Any]:
        return cell_reader(table, column, utility, False, spellings)

    def accepts(column: str, text: str) -> bool:
        with suppress(ValueError):
            return reader(column)(text) is not None
        return False

    def resembles(column: str, text: str) -> bool:
        rows = fields[column].related_model.objects.filter(utility=utility) if column not in dates else ()
        return bool(get_close_matches(fold(text), [fold(name) for row in rows for name in row.names], 1, 0.7))

    return Wanted(
        {name: (f"{name}s", *each.also, *ALSO_CALLED.get(name, ())) for name, each in table.by_name.items()},
        needed=table.required,
        figures=figures,
        dates=dates,
        listed=[name for name, field in fields.items() if field.is_relation or field.choices],
        accepts=accepts,
        resembles=resembles,
        across=across,
        figure=figure,
        checks_rows=True,
        first_month=utility.first_month if utility else 7,
        options=replace(options, remembered=earlier_choices(table, utility).headers),
    )


def remember(table: Table, utility: Utility, options: ReadOptions) -> None:
    """Of the fills only a unit or the like is kept, since next month's period will be another."""
    choices = earlier_choices(table, utility)
    before = choices.headers, choices.fills, choices.date_order
    again = set(map(fold, options.headers))
    kept = {header: name for header, name in choices.headers.items() if fold(header) not in again}
    choices.headers = kept | dict(options.headers)
    lasting = {name for name, field in table.fields.items() if field.choices}
    choices.fills = choices.fills | {name: text for name, text in options.fills.items() if name in lasting}
    choices.date_order = options.date_order or choices.date_order
    if (choices.headers, choices.fills, choices.date_order) != before:
        choices.save()
    spellings = spelled_agencies(utility, options)
    stored = (
        {fold(each.text): each for each in AgencySpelling.objects.filter(utility=utility)}
        if spellings
        else {}
    )
    for text, agency in spellings.items():
        spelling = stored.setdefault(fold(text), AgencySpelling(utility=utility, text=text))
        if spelling.agency_id != agency.pk:
            spelling.agency = agency
            spelling.save()
