"""Posts to the API start from real records and change one field, so that most reach the rules."""

import json
import random
import re
from collections import Counter
from datetime import timedelta

import pytest
from rest_framework.views import APIView

from agencies.core.tables.definition import TABLES
from agencies.models import Agency, User
from tests.fuzz.inputs import AWKWARD, LONG
from tests.fuzz.test_on_examples import MODELS, OPERATIONS, SCHEMA, naming, undone
from tests.helpers import person, signed_in

pytestmark = pytest.mark.database
# For the fields that no record has. Any other such field gets a day, a figure or a sentence.
TYPED = {
    "answers": {"usage": "5", "meter": "5/8"},
    "charge": "capacity",
    "direction": "give",
    "kind": "ceiling",
    "other": "acwd",
    "plan": "monthly",
    "side": "offer",
    "stage": "initial",
    "unit": "ccf",
    "water": "banked",
}
FIGURES = ("af", "amount", "credit", "earlier", "granted", "later", "percent", "volume")
# The operations that customers use, by the last word of their paths.
CUSTOMERS = {
    *("accept", "acknowledge", "board-posts", "budget", "certifications", "cutback-adjustments"),
    *("payment-plans", "query", "recycled-surcharges", "transfers"),
}


def body_schema(operation):
    contents = SCHEMA["paths"][operation.path][operation.method].get("requestBody", {}).get("content", {})
    name = next((each["schema"].get("$ref", "") for each in contents.values()), "")
    return SCHEMA["components"]["schemas"].get(name.rpartition("/")[2], {})


def typed(name, about, record):
    today = record.utility.today()
    if name == "agency":
        return Agency.objects.filter(utility=record.utility, role="customer").first().code
    if name.endswith("month"):
        return f"{today:%Y-%m}"
    if name.endswith("_on") or about.get("format") == "date":
        return str(today + timedelta(45 * (name in ("effective", "expires"))))
    if name == "year":
        return str(record.utility.this_year())
    return TYPED.get(name, "12" if name in FIGURES else "As agreed")


def as_posted(operation, record, owner):
    """The record as the operation would take it."""
    route, schema = operation.path.split("/")[3], body_schema(operation)
    fields = schema.get("properties", {})
    if route in TABLES.by_name() and "{id}" not in operation.path and record.__class__ is TABLES[route].model:
        header, row = TABLES[route].export(TABLES[route].stored(None).filter(pk=record.pk))
        stored = {name: str(cell) for name, cell in zip(header, row, strict=True) if cell is not None}
    else:
        stored = owner.get(f"/api/v1/{route}/{record.pk}/").json()
    stored["utility"] = record.utility.code
    needed = {name: typed(name, fields[name], record) for name in schema.get("required", ())}
    plain = {name for name, about in fields.items() if about.get("format") != "uri"}
    return needed | {name: stored[name] for name in plain & stored.keys() if stored[name] not in (None, "")}


def changed(body, other, chance):
    """One field takes another record's value, a figure near its own, or an awkward one."""
    if not (names := sorted(body.keys() - {"utility"})):
        return body
    name = chance.choice(names)
    near = re.sub(r"^\d+(?=\.\d+$)", r"1\g<0>", body[name]) if isinstance(body[name], str) else body[name]
    return body | {name: chance.choice([other.get(name, near)] * 2 + [near, chance.choice(AWKWARD)])}


def outcome(answer):
    """A rule's refusal is a list of sentences. Validation names a field, or gives another status."""
    if answer.status_code < 300:
        return "accepted"
    reasons = answer.json().get("errors") if answer.status_code == 400 else None
    return "refused by a rule" if reasons and isinstance(reasons[0], str) else "stopped"


def test_most_posts_get_past_validation_and_none_crashes(examples, monkeypatch):
    monkeypatch.setattr(APIView, "check_throttles", lambda *_: None)
    chance, outcomes = random.Random(None if LONG else 1), Counter()
    owner = signed_in(User.objects.create_superuser("fuzz@example.org"))
    customers = {}
    for operation in (each for each in OPERATIONS.values() if each.method != "get"):
        model = MODELS.get(operation.path.split("/")[3])
        records = list(model.objects.order_by("-pk")[:20]) if model else []
        for _ in range(2 * (LONG or 1) if records else 0):
            record, client = chance.choice(records), owner
            body = changed(
                *(as_posted(operation, r, owner) for r in (record, chance.choice(records))), chance
            )
            if operation.path.split("/")[-2] in CUSTOMERS:
                agency = getattr(record, "agency", None) or record.utility.customers().first()
                if agency not in customers:
                    customers[agency] = signed_in(person(agency.utility, "customer", agency))
                client = customers[agency]
            with undone(), naming((operation.label, body)):
                path = operation.path.format(id=record.pk)
                answer = client.generic(operation.method, path, json.dumps(body), "application/json")
                assert answer.status_code < 500
            outcomes[outcome(answer)] += 1
    print(dict(outcomes))
    assert (
        outcomes["accepted"] > outcomes["refused by a rule"] > 0
        and outcomes["stopped"] < outcomes.total() / 3
    )
