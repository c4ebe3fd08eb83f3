"""An OWRS file as a schedule. A class that is broken refuses its own customers, and the others are billed."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.parsing import fold, parse_date
from agencies.core.tables.text import detect_encoding, refuse
from tariffs.engine import (
    Choice,
    Input,
    Schedule,
    ScheduleCharge,
    ScheduleRate,
    ScheduleRow,
    Setting,
    validate,
)
from tariffs.engine.keys import choice_key
from tariffs.engine.tables import MAX_ROWS
from tariffs.engine.tariff import NOT_PRICED, spoken
from tariffs.owrs.classes import USAGE, Book, ClassRate, Shape, Translation
from tariffs.owrs.document import MAX_BYTES, YamlNode, read_document
from tariffs.owrs.maps import CLASS, Broken

MAX_CLASSES = 200
LABELS = {
    CLASS: "Customer class",
    USAGE: "Water used",
    "hhsize": "People in the household",
    "irr_area": "Irrigated area",
    "et_amount": "Evapotranspiration",
}
Charges = dict[Shape, tuple[ClassRate, ...]]


def is_owrs(data: bytes, name: str = "") -> bool:
    """Says whether a rate file is OWRS, by its name or its keys, and not a schedule's tables."""
    text = data[:MAX_BYTES].decode(detect_encoding(data[:4096]), "replace")
    keys = re.search(r"""(?m)^\W{0,3}(rate_structure|metadata)["']? *:""", text)
    return name.lower().endswith((".owrs", ".yaml", ".yml")) or bool(keys)


def _classes(document: YamlNode) -> dict[str, YamlNode]:
    structure = document.get("rate_structure")
    if not isinstance(structure.value, dict) or not structure.value:
        raise refuse("an OWRS file needs a rate_structure with at least one customer class", structure.line)
    if len(structure.value) > MAX_CLASSES:
        raise refuse(f"a rate file has at most {MAX_CLASSES} classes", structure.line)
    classes: dict[str, tuple[str, YamlNode]] = {}
    for name, item in structure.value.items():
        other, held = classes.setdefault(choice_key(name), (re.sub("[,;]", " ", name).strip(), item))
        if held != item or not other:
            raise refuse(f"the class “{name}” cannot be told from “{other}”", item.line)
    return dict(classes.values())


def _translate(book: Book, customer: str, item: YamlNode, unbilled: set[str]) -> Charges:
    try:
        if not isinstance(item.value, dict):
            raise Broken("a class is a mapping of fields", item)
        translation = Translation(book, customer, item)
    except Broken as error:
        book.name(shape := Shape("broken class", "", "", "billed", 0, 0))
        return {shape: (ClassRate("", NOT_PRICED, label=str(error)),)}
    if book.rows > MAX_ROWS:
        raise refuse(f"the rates come to more than {MAX_ROWS:,} rows", item.line)
    unbilled |= {
        name
        for name, field in item.value.items()
        if name not in translation.reached and "charge" in name.lower() and field.value not in ("", "0")
    }
    return translation.charges


def _settings(metadata: YamlNode, notes: list[str]) -> Iterator[Setting]:
    utility, typed = metadata.get("utility_name").text, metadata.get("effective_date").text
    effective = ""
    with suppress(ValueError):  # OWRS dates put the month first
        match = re.fullmatch(r"(\d\d?)[/-](\d\d?)[/-](\d{4})", typed)
        effective = str(
            parse_date(str(date(int(match[3]), int(match[1]), int(match[2]))) if match else typed)
        )
    values = {
        "title": f"Water rates of {utility}" if utility else "Water rates",
        "utility": utility,
        "effective": effective,
        "frequency": metadata.get("bill_frequency").text,
        "source": metadata.get("prop_218_link").text,
        "rounding": "bill",
        "note": " ".join(notes),
    }
    return (Setting(name, value) for name, value in values.items() if value)


def _charges(book: Book, classes: dict[str, Charges], unit: str) -> Iterator[ScheduleRow]:
    for shape, name in book.names.items():
        sharing: dict[tuple[ClassRate, ...], list[str]] = {}
        for customer, charges in classes.items():
            if shape in charges:
                sharing.setdefault(charges[shape], []).append(customer)
        everyone = f"{CLASS}={', '.join(customer for group in sharing.values() for customer in group)}"
        yield ScheduleCharge(
            name,
            spoken(shape.field),
            shape.kind,
            everyone if shape.use == "billed" else "",
            shape.quantity,
            unit if shape.quantity else "",
            use=shape.use,
        )
        for lines, customers in sharing.items():
            for line in lines:
                when = "; ".join(filter(None, [f"{CLASS}={', '.join(customers)}", line.when]))
                if line.up_to != "0":  # Tiers that start at 0 and at 1 leave the first with no water.
                    yield ScheduleRate(name, line.value, when, line.up_to, line.label)


def _schedule(document: YamlNode, columns: set[str]) -> Schedule:
    items, known = _classes(document), {CLASS: "choice", USAGE: "number"}
    for _ in range(2):  # the first pass finds the inputs, whose names and kinds the second must respect
        book = Book(columns, known, dict(known))
        unbilled: set[str] = set()
        classes = {name: _translate(book, name, item, unbilled) for name, item in items.items()}
        known = book.inputs
    lines = {name: [line for rows in charges.values() for line in rows] for name, charges in classes.items()}
    broken = {
        f"{name} is not fully priced: {line.label}.": None
        for name, rows in lines.items()
        for line in rows
        if line.value == NOT_PRICED
    }
    _refuse_if_all_broken(classes)
    notes = [f"Not billed, as the file's bill leaves them out: {', '.join(sorted(unbilled))}."] * bool(
        unbilled
    )
    unit = document.get("metadata").get("bill_unit").text or "ccf"
    unit = unit.upper() if unit.lower() == "ccf" else unit
    rows: list[ScheduleRow] = [*_settings(document.get("metadata"), [*list(broken)[:20], *notes])]
    for name, kind in known.items():
        usage = name == USAGE
        rows.append(Input(name, LABELS.get(name, ""), kind, unit=unit * usage, minimum="none" * usage))
    rows += [Choice(CLASS, name, spoken(name.lower())) for name in classes]
    return Schedule.of([*rows, *_charges(book, classes, unit)])


def _refuse_if_all_broken(classes: dict[str, Charges]) -> None:
    dead = [
        [rows[0].label for rows in charges.values() if rows[0].value == NOT_PRICED and not rows[0].when]
        for charges in classes.values()
    ]
    if all(dead):
        causes = dict.fromkeys(label.partition(" of the rate file: ") for labels in dead for label in labels)
        raise BadFile(Fault(cause, int(line.removeprefix("line "))) for line, _, cause in causes)


def read_owrs(data: bytes, name: str = "", columns: Iterable[str] = ()) -> Schedule:
    """Returns a valid schedule, or BadFile. Its `note` setting lists what is broken or left unbilled.

    `columns` are those of the usage file: one with a field's name overrides that field.
    """
    try:
        schedule = _schedule(read_document(data), set(map(fold, columns)))
    except BadFile as error:
        raise BadFile(error.faults, name) from None
    if faults := validate(schedule):
        raise BadFile(faults, name)
    return schedule
