"""Writes docs/columns.md from the definitions. `make docs` runs it."""

from pathlib import Path

from agencies.core.documents.reports import REPORTS
from agencies.core.tables.definition import TABLES

PAGE = Path(__file__).parents[2] / "docs" / "columns.md"
YEARS = {True: "calendar", False: "fiscal", None: "either"}


def page():
    def columns(table, needed):
        return ", ".join(name for name in table.by_name if (name in table.required) == needed)

    imports = [
        f"| `{name}` | {columns(table, True)} | {columns(table, False)} | {', '.join(table.key)} |"
        for name, table in sorted(TABLES.by_name().items())
    ]
    reports = [
        f"| `{name}` | {YEARS[report.calendar_year]} | "
        f"{', '.join(column.name for column in report.columns)} |"
        for name, report in sorted(REPORTS.by_name().items())
    ]
    return "\n".join(
        [
            "# Columns\n\n## Imports and exports\n",
            "The key says which stored record a row updates. Each kind's import page in the admin describes",
            "its columns, and `zanjero export KIND --blank` prints its header.\n",
            "| Kind | Needed | Optional | Key |\n|---|---|---|---|",
            *imports,
            "\n## Reports\n\n| Report | Year | Columns |\n|---|---|---|",
            *reports,
            "",
        ]
    )


def write():
    PAGE.write_text(page())
