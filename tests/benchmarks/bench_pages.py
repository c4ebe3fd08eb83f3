"""The main pages of the sfpuc example, and an admin list, against 0.1.0's. Each loads its own example.

A first view is one with nothing kept, as after a restart, or on a new day.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from statistics import median

from tests.benchmarks.harness import first_release, start_django

ROUNDS = 15
HOME = "/u/sfpuc/a/mountain-view/"
PAGES = {
    "A customer's home": ("customer", HOME, "; target 4"),
    "The drought page": ("customer", f"{HOME}drought/", "; target 4"),
    "The staff home": ("staff", "/admin/", "; target 4"),
    "The list of deliveries": ("staff", "/admin/agencies/delivery/", ""),
}
clients = {}


def prepare(home, code):
    if code:
        sys.path.insert(0, code)
    start_django(home)
    from django.test import Client

    from agencies.models import Agency, Membership, User
    from portal.examples import load_examples

    pdf = import_module("agencies.documents.pdf")  # Both releases know it by this name.
    pdf.write_pdf = lambda html: b"%PDF"  # No page here reads one.
    load_examples(["sfpuc", "minimums", "drought", "invoices"])
    agency = Agency.objects.get(utility__code="sfpuc", code="mountain-view")
    for role, own in (("customer", agency), ("staff", None)):
        user = User.objects.create_user(f"bench-{role}@example.org")
        Membership.objects.create(utility=agency.utility, user=user, role=role, agency=own)
        clients[role] = Client()
        clients[role].force_login(user)


def view(role, url, first=False):
    """The processor's milliseconds, the queries and the KB of one view."""
    from django.core.cache import caches
    from django.db import connection

    if first:
        caches["kept"].clear()
    queries, start = [], time.process_time()
    with connection.execute_wrapper(lambda execute, *query: queries.append(query) or execute(*query)):
        response = clients[role].get(url, headers={"host": "localhost"})
    assert response.status_code == 200
    return 1000 * (time.process_time() - start), len(queries), len(response.content) / 1000


def compare(old, new):
    for title, (role, url, target) in PAGES.items():
        turns = (old, False), (new, True), (new, False)
        rounds = [
            [side.submit(view, role, url, first).result() for side, first in turns] for _ in range(ROUNDS)
        ]
        before, first, now = ([*map(median, zip(*each, strict=True))] for each in zip(*rounds, strict=True))
        print(
            f"{title}: {before[0] / now[0]:.1f} times as fast as 0.1.0{target}; "
            f"a first view {before[0] / first[0]:.1f} times\n"
            + "\n".join(
                "  {}: {:.0f} ms, {} queries, {:.0f} KB".format(name, *figures)
                for name, figures in (("0.1.0", before), ("today", now), ("a first view", first))
            ),
            flush=True,
        )


if __name__ == "__main__":
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn) as old,
        ProcessPoolExecutor(1, spawn) as new,
    ):
        sides = (old, f"{folder}/old", first_release()), (new, f"{folder}/new", None)
        for ready in [side.submit(prepare, *where) for side, *where in sides]:
            ready.result()
        compare(old, new)
