"""Every kind of import and every API operation, on the example data: no crash, hang or 500."""

import json
import re
from contextlib import contextmanager, suppress
from itertools import islice
from urllib.parse import quote, urlencode

import pytest
import schemathesis
from django.db import transaction
from drf_spectacular.generators import SchemaGenerator
from hypothesis import given
from hypothesis import strategies as st
from rest_framework.views import APIView

from agencies.core.documents.reports import REPORTS
from agencies.core.errors import Refused
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.core.tables.writer import write_csv
from agencies.models import Agency, User, Utility
from portal.urls import router
from tests.fuzz.inputs import AWKWARD, LONG, awkward, no_hang, runs
from tests.helpers import person, signed_in

pytestmark = pytest.mark.database
SCHEMA = SchemaGenerator().get_schema(public=True)
API = schemathesis.openapi.from_dict(SCHEMA)
OPERATIONS = {result.ok().label: result.ok() for result in API.get_all_operations()}
MODELS = {
    prefix: getattr(getattr(viewset, "queryset", None), "model", None)
    for prefix, viewset, _ in router.registry
}


@contextmanager
def undone():
    with no_hang(), transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.mark.parametrize("kind", TABLES.by_name())
def test_imports(examples, kind):
    """A stored row is imported again with one awkward cell: each in turn, or in the suite every 29th."""
    table = TABLES[kind]
    record = table.stored(None).order_by("pk").last()
    utility = None if table.model is Utility else record.utility if record else Utility.objects.first()
    header, row = islice([*table.export(table.stored(None).filter(pk=record and record.pk)), []], 2)
    row = row or ["1"] * len(header)
    cases = [(place, cell) for place in range(len(header)) for cell in AWKWARD]
    for place, cell in cases[:: 1 if LONG else 29]:
        data = write_csv([header, [*row[:place], cell, *row[place + 1 :]]])
        with undone(), suppress(Refused), naming(data):
            import_file(table, data.encode(), utility)


@contextmanager
def naming(case):
    try:
        yield
    except Exception as error:
        error.add_note(f"The input: {case!a:.600}")
        raise


@pytest.mark.parametrize("label", OPERATIONS)
def test_api(examples, label, monkeypatch):
    """Schemathesis makes requests that fit the schema and requests that do not.

    Made-up codes and ids stop at a 404, so most are swapped for real ones.
    """
    monkeypatch.setattr(APIView, "check_throttles", lambda *_: None)
    operation = OPERATIONS[label]
    model = MODELS.get(operation.path.split("/")[3])
    agency = Agency.objects.filter(role="customer").order_by("pk").first()
    clients = [signed_in(User.objects.create_superuser("fuzz@example.org"))] * 3
    clients.append(signed_in(person(agency.utility, "customer", agency)))
    real = {
        "id": list(model.objects.order_by("-pk").values_list("pk", flat=True)[:20]) if model else [],
        "utility": list(Utility.objects.values_list("code", flat=True)),
        "agency": [agency.code],
        "name": list(REPORTS.by_name()),
    }
    requests = st.one_of(
        [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]
    )
    plain_read = operation.method == "get" and re.fullmatch(r"/api/v1/[^/]+/\{id\}/", operation.path)

    @runs(1 if plain_read else 4)
    @given(requests, st.randoms(use_true_random=True), awkward | st.just("\ud800"))
    def send(case, chance, odd):
        for values in (case.path_parameters, case.query, case.body):
            for name in list(values) if isinstance(values, dict) else ():
                if real.get(name) and chance.random() < 0.8:
                    values[name] = chance.choice(real[name])
                elif values is not case.path_parameters and chance.random() < 0.3:
                    values[name] = odd
        with undone():
            assert request(chance.choice(clients), case).status_code < 500

    send()


def request(client, case):
    path = case.path.format_map(
        {
            name: quote(str(value), "%", errors="replace")
            for name, value in (case.path_parameters or {}).items()
        }
    )
    query = urlencode(case.query or {}, doseq=True, errors="replace")
    body, sort = b"", case.media_type or "application/json"
    if isinstance(case.body, bytes):
        body = case.body
    elif case.media_type and ("json" in sort or not isinstance(case.body, dict)):
        body = json.dumps(case.body, default=str).encode()
    elif case.media_type:
        body, sort = urlencode(case.body, doseq=True, errors="replace"), "application/x-www-form-urlencoded"
    return client.generic(case.method, f"{path}?{query}", body, sort)
