import gc
from unittest import mock

import pytest
from django.db import connection, transaction
from hypothesis import settings

from agencies.core.documents import pdf
from agencies.models import Utility
from tests.stored_examples import fill_database

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
real_write_pdf = pdf.write_pdf


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of test names, which all workers must agree on: gzip and XLSX files hold the time."""
    return argname if isinstance(val, bytes) else None


def pytest_itemcollected(item):
    """A test that commits depends on the database, unless it commits only so that a browser can see."""
    mark = item.get_closest_marker("django_db")
    commits = "transactional_db" in item.fixturenames or (mark and mark.kwargs.get("transaction"))
    if item.get_closest_marker("postgres") or (commits and "browser" not in item.fixturenames):
        item.add_marker("database")


def pytest_collection_finish():
    """Spares the garbage collector from searching all the imported code again and again."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


@pytest.fixture(autouse=True, scope="session")
def stand_in_pdfs():
    """A PDF takes most of a second, so tests get its HTML unless they are marked `pdf`."""
    with mock.patch.object(pdf, "write_pdf", lambda html: b"%PDF-stand-in\n" + html.encode()):
        yield


@pytest.fixture
def real_pdfs(monkeypatch):
    monkeypatch.setattr(pdf, "write_pdf", real_write_pdf)


@pytest.fixture(autouse=True)
def markers(request):
    if request.node.get_closest_marker("pdf"):
        request.getfixturevalue("real_pdfs")
    if request.node.get_closest_marker("postgres") and connection.vendor != "postgresql":
        pytest.skip("needs PostgreSQL")


@pytest.fixture
def utility(db):
    return Utility.objects.create(code="case", name="Example Water Authority")


@pytest.fixture(scope="session")
def add_examples(request, tmp_path_factory):
    """`add_examples("ebmud")` fills the empty database of a transactional test. No name means every part."""
    folder = tmp_path_factory.getbasetemp()
    return lambda *parts: fill_database(
        folder.parent if hasattr(request.config, "workerinput") else folder, parts
    )


@pytest.fixture(scope="module")
def module_examples(request, add_examples, django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        outer = transaction.atomic()
        outer._from_testcase = True
        outer.__enter__()
        try:
            add_examples(*getattr(request.module, "EXAMPLES", ()))
        except BaseException as error:
            outer.__exit__(type(error), error, None)
            raise
    yield
    with django_db_blocker.unblock():
        transaction.set_rollback(True)
        outer.__exit__(None, None, None)


@pytest.fixture
def examples(module_examples, db):
    """The parts that the module names in EXAMPLES, or all of them, loaded once for the whole module.

    Keep transactional and browser tests in another module.
    """
