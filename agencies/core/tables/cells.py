"""Reads a cell as the model field that it fills."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cache, lru_cache, partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, ParsedField, PeriodField
from agencies.core.models import Agency, AgencySpelling, Utility
from agencies.core.quantities.parsing import fold, parse_date, parse_number, parse_unit, parse_yes_no, tidy
from agencies.core.quantities.units import UNITS
from agencies.core.tables.definition import Table

Parser = Callable[[str], Any]
MOST_REMEMBERED = 4000


def suggestion(text: str, choices: list[str]) -> str:
    near = get_close_matches(text.lower(), {choice.lower(): choice for choice in choices}, 1)
    return f" (did you mean “{next(c for c in choices if c.lower() == near[0])}”?)" if near else ""


def cell_reader(
    table: Table,
    name: str,
    utility: Utility | None,
    comma_may_be_decimal: bool,
    spellings: Mapping[str, Agency] | None = None,
) -> Parser:
    """Returns a function from a cell to its checked value, which raises ValueError with the cause."""
    column, field = table.by_name[name], table.fields[name]
    if column.parse or not field.is_relation:
        parse = column.parse or _parser(field, utility, comma_may_be_decimal)
    else:
        parse = finder(field.related_model, utility, spellings)
    validators = field.validators

    @lru_cache(MOST_REMEMBERED)
    def read(text: str) -> Any:
        if not text:
            if name in table.required:
                raise ValueError("it is empty")
            return column.default(utility) if column.default and utility else field.get_default()
        value = parse(text)
        try:
            if validators:
                field.run_validators(value)
        except ValidationError as error:
            raise ValueError(f"“{text[:60]}”: {' '.join(error.messages)}") from None
        return value

    return read


def stay_as_typed(table: Table, name: str, texts: list[str]) -> bool:
    """Says, far sooner than reading each would, whether these cells are sure to be their own values."""
    column, field = table.by_name[name], table.fields[name]
    if type(field) is not models.CharField or field.choices or column.parse or len(field.validators) > 1:
        return False
    if "" in texts and (name in table.required or column.default or field.get_default() != ""):
        return False
    whole = "".join(texts)
    return max(map(len, texts)) <= (field.max_length or 0) and plain_spacing(whole) == whole


def _parser(field: Any, utility: Utility | None, comma_may_be_decimal: bool) -> Parser:
    if field.choices:
        return partial(_choose, dict(field.flatchoices))
    if isinstance(field, FigureField) and "percent" in field.name:
        return lambda text: field.parse(text.removesuffix("%") or text, comma_may_be_decimal)
    if isinstance(field, FigureField):
        return partial(field.parse, comma_may_be_decimal=comma_may_be_decimal)
    if isinstance(field, PeriodField) and utility:
        return lambda text: field.for_utility(field.parse(text), utility.first_month)
    if isinstance(field, ParsedField):
        return field.parse
    if isinstance(field, models.BooleanField):
        return parse_yes_no
    if isinstance(field, models.DateField):
        return parse_date
    if isinstance(field, models.IntegerField):
        return partial(_whole_number, comma_may_be_decimal=comma_may_be_decimal)
    if isinstance(field, models.SlugField | models.EmailField):
        return tidy
    return plain_spacing


def plain_spacing(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _whole_number(text: str, comma_may_be_decimal: bool) -> int:
    figure = parse_number(text, comma_may_be_decimal=comma_may_be_decimal)
    if figure != int(figure):
        raise ValueError(f"“{text}” is not a whole number")
    return int(figure)


def _choose(choices: dict[Any, str], text: str) -> Any:
    if choices.keys() <= UNITS.keys() and (unit := parse_unit(text)) in choices:
        return unit
    for value, label in choices.items():
        if fold(text) in (fold(str(value)), fold(str(label))):
            return value
    raise ValueError(f"“{text}” is not one of: {', '.join(map(str, choices))}")


def finder(model: Any, utility: Utility | None, spellings: Mapping[str, Agency] | None = None) -> Parser:
    """Finds a row by any of its names, in any case and spacing, and an agency by its other spellings too."""
    exact, loose = {}, defaultdict(set)
    for row in model.objects.filter(utility=utility):
        row.utility = utility
        exact[row.names[0]] = row
        for name in row.names:
            loose[fold(name)].add(row)

    @cache
    def spelled() -> dict[str, set[Any]]:
        by_key = {row.pk: row for row in exact.values()}
        stored = AgencySpelling.objects.filter(utility=utility).values_list("text", "agency")
        pairs = [*stored, *((text, agency.pk) for text, agency in (spellings or {}).items())]
        return {fold(text): {by_key[key]} for text, key in pairs if key in by_key}

    def find(text: str) -> Any:
        found = {exact[text]} if text in exact else loose.get(fold(text), set())
        if not found and model is Agency:
            found = spelled().get(fold(text), set())
        if len(found) > 1:
            raise ValueError(f"“{text}” is ambiguous: it could be {' or '.join(r.names[0] for r in found)}")
        if not found:
            names = [name for row in exact.values() for name in row.names]
            raise ValueError(
                f"there is no {model._meta.verbose_name} “{text}”{suggestion(text[:200], names)}"
            )
        return next(iter(found))

    return find
