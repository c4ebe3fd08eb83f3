"""The step before an import's preview, in which staff say how a file is to be read."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from django import forms

from agencies.core.models import Agency, Utility
from agencies.core.quantities.parsing import fold
from agencies.core.tables.choices import earlier_choices, wanted_for
from agencies.core.tables.conventions import looks_dated
from agencies.core.tables.definition import Table
from agencies.core.tables.headers import nearly
from agencies.core.tables.reader import FileTables
from agencies.core.tables.wanted import DATE_ORDERS, YEAR, ReadOptions

HEADER, FILL, SPELLING = "header:", "fill:", "spelling:"
LEAVE_OUT = "(leave out)"
MOST_ASKED = 100


def posted_options(posted: Mapping[str, Any]) -> ReadOptions:
    def given(prefix: str) -> dict[str, str]:
        pairs = ((name, str(posted[name])) for name in posted if name.startswith(prefix))
        return {name[len(prefix) :].replace("\0", ""): text.replace("\0", "").strip() for name, text in pairs}

    headers = {header: name for header, name in given(HEADER).items() if fold(header) != fold(name)}
    headers |= {text: "" for text, code in given(SPELLING).items() if code == LEAVE_OUT}
    return ReadOptions(
        posted.get("sheet", ""),
        headers,
        {name: text for name, text in given(FILL).items() if text},
        posted.get("date_order", ""),
        {text: code for text, code in given(SPELLING).items() if code not in ("", LEAVE_OUT)},
    )


def option_fields(options: ReadOptions) -> dict[str, forms.Field]:
    """Hidden fields from which `posted_options` gives the same options again."""
    values = {"sheet": options.sheet, "date_order": options.date_order}
    for prefix, pairs in ((HEADER, options.headers), (FILL, options.fills), (SPELLING, options.spellings)):
        values |= {prefix + name: text for name, text in pairs.items()}
    return {name: forms.CharField(initial=text, widget=forms.HiddenInput) for name, text in values.items()}


class MatchingForm(forms.Form):
    """It shows what was chosen, or else our best guess. The import itself checks what is sent."""

    upload = forms.CharField(widget=forms.HiddenInput)

    def __init__(
        self, table: Table, utility: Utility | None, found: FileTables, options: ReadOptions, upload: str
    ) -> None:
        super().__init__(initial={"upload": upload}, auto_id="matching_%s", label_suffix="")
        self.table, self.utility, self.sheets, self.options = table, utility, found.sheets, options
        self.wanted, earlier = wanted_for(table, utility, ReadOptions()), earlier_choices(table, utility)
        asks = {ask for sheet in found.sheets for ask in sheet.asks}
        strangers = list(dict.fromkeys(text for sheet in found.sheets for text in sheet.strangers))
        self.is_needed = any(sheet.strangers for sheet in found.sheets) or bool(asks)
        if len(found.pages) > 1:
            pages = [("", "Every sheet that holds such a table"), *((name, name) for name in found.pages)]
            self._ask("sheet", "Sheet", options.sheet, pages)
        matched = self._ask_headers(strangers)
        self._ask_fills(matched, earlier.fills)
        if YEAR in asks or (YEAR in options.fills and self.wanted.takes_year):
            about = "For months that have none. As FY2024-25, or 2024 for a calendar year."
            self._ask(FILL + YEAR, "Year", options.fills.get(YEAR, ""), about=about)
        if "date_order" in asks or options.date_order:
            orders = [("", "Choose"), *((code, words.capitalize()) for code, words in DATE_ORDERS.items())]
            about = "7/12/2025 is in July with the month first, and in December with the day first."
            self._ask("date_order", "Order of dates", options.date_order or earlier.date_order, orders, about)
        self._ask_spellings(strangers)

    def _ask(self, name: str, label: str, initial: str, choices: Any = None, about: str = "") -> None:
        field = forms.CharField() if choices is None else forms.ChoiceField(choices=choices)
        field.label, field.initial, field.help_text, field.required = label, initial, about, False
        field.widget.is_required = False
        field.widget.attrs["id"] = f"matching_{len(self.fields)}"
        field.widget.attrs |= {"aria-describedby": f"matching_{len(self.fields)}_about"} if about else {}
        self.fields[name] = field

    def _ask_headers(self, strangers: list[str]) -> set[str]:
        """Returns the columns that the headers will give."""
        columns = [*self.table.by_name, *[YEAR] * self.wanted.takes_year]
        choices = [("", "Leave it out"), *((name, name) for name in columns)]
        matched = set(columns)
        for sheet in self.sheets:
            taken = set(sheet.columns) - set(sheet.fills)
            for header, (column, samples) in sheet.headers.items():
                name = HEADER + header
                if name not in self.fields and header not in strangers and len(self.fields) < MOST_ASKED:
                    absent = [each for each in self.table.by_name if each not in taken]
                    guess = self._guess(header, samples, absent) if column is None else column
                    shown = " · ".join(sample[:40] for sample in samples) or "Empty."
                    self._ask(name, f"The column “{header[:80]}” is", guess, choices, shown)
                taken.add(self.fields[name].initial if name in self.fields else "")
            matched &= taken | (set(sheet.fills) - set(self.options.fills))
        return matched

    def _guess(self, header: str, samples: list[str], absent: list[str]) -> str:
        """By its header or, failing that, by what it holds."""
        wanted = self.wanted

        def fits(name: str, text: str) -> bool:
            return looks_dated(text) if name in wanted.dates else wanted.accepts(name, text)

        telling = [name for name in absent if name in (*wanted.listed, *wanted.dates, *wanted.figures)]
        fitting = [name for name in telling if 2 * sum(fits(name, text) for text in samples) > len(samples)]
        likely = (name for name in fitting if name in wanted.needed or name in wanted.listed)
        return nearly(header, absent, wanted) or next(likely, "")

    def _ask_fills(self, matched: set[str], earlier: Mapping[str, str]) -> None:
        for name, field in self.table.fields.items():
            offered = name not in matched and (name in self.table.required or name in self.wanted.listed)
            if not offered and name not in self.options.fills:
                continue
            choices = [(str(value), label) for value, label in field.flatchoices]
            if field.is_relation:
                rows = field.related_model.objects.filter(utility=self.utility)[: MOST_ASKED + 1]
                choices = [(row.names[0], str(row)) for row in rows]
                if not choices and name not in self.table.required:
                    continue
            needed = name in self.table.required
            listed = (
                [("", "Choose" if needed else "As usual"), *choices]
                if 0 < len(choices) <= MOST_ASKED
                else None
            )
            about = "The file has no column for it." + " It is needed." * needed
            initial = self.options.fills.get(name) or (earlier.get(name, "") if needed else "")
            self._ask(FILL + name, f"The {name} of every row", initial, listed, about)

    def _ask_spellings(self, strangers: list[str]) -> None:
        agencies = list(Agency.objects.filter(utility=self.utility))
        codes = {fold(name): agency.code for agency in agencies for name in agency.names}
        headers = {header for sheet in self.sheets for header in sheet.headers}
        for text in [*self.options.spellings, *strangers][:MOST_ASKED]:
            near = get_close_matches(fold(text[:200]), codes, 1)
            choices = [("", "Choose"), *[(LEAVE_OUT, "No agency: leave the column out")] * (text in headers)]
            choices += [(agency.code, agency.name) for agency in agencies]
            initial = self.options.spellings.get(text) or (codes[near[0]] if near else "")
            self._ask(SPELLING + text, f"The name “{text[:80]}” stands for", initial, choices)
