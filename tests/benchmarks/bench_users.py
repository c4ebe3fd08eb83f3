"""Signed-in customers read pages, a second apart, while staff draft and issue an invoice to each of them.

gunicorn and one worker run as in production.
It needs PostgreSQL and Redis: see tests/production/installation.py.
"""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPException
from statistics import quantiles
from threading import Event

from tests.benchmarks.harness import sizes
from tests.production.installation import Installation

PAGES = [
    *(f"/u/case/a/{{}}/{page}" for page in ("", "invoices/", "deliveries/", "notices/")),
    "/api/v1/invoices/",
]
MOST_REQUESTS = 2000  # for each user


@contextmanager
def browsing(site, sessions):
    """Yields a list that fills with each request's status and seconds."""
    answers, done = [], Event()

    def browse(code):
        chance = random.Random(code)
        for _ in range(MOST_REQUESTS):
            if done.wait(chance.uniform(0, 2)):
                return
            began = time.perf_counter()
            try:
                status = site.request(chance.choice(PAGES).format(code), sessions[code]).status
            except (OSError, HTTPException) as error:
                status = type(error).__name__
            answers.append((status, time.perf_counter() - began))

    with ThreadPoolExecutor(len(sessions)) as pool:
        users = pool.map(browse, sessions)
        try:
            yield answers
        finally:
            done.set()
        list(users)


def percentiles(answers):
    cuts = quantiles([1000 * seconds for _, seconds in answers], n=20, method="inclusive")
    return cuts[9], cuts[18]


def measure(users):
    with Installation(ZANJERO_TICK_SECONDS="300") as site:
        month, staff, sessions = site.call("tests.production.records:billing", users)
        web, worker, _ = (site.start(unit) for unit in ("web", "worker", "beat"))
        site.health()
        site.request_seconds = 600
        with browsing(site, sessions) as warming:
            site.until(lambda: len(warming) >= 50)
        with browsing(site, sessions) as quiet:
            site.until(lambda: len(quiet) >= 5 * users, 300 + users)
        with browsing(site, sessions) as busy:
            assert site.request("/admin/billing/run/draft/", staff, {"month": month}).status == 302
            site.until(lambda: site.count("billing_run"), 300 + users)  # Drafting is a job.
            assert site.request("/admin/billing/run/1/issue/", staff, {"sure": "yes"}).status == 302
            site.until(
                lambda: site.count("agencies_notice", "status = 'delivered'") == users, 300 + 10 * users
            )
        memory = site.stop(web), site.stop(worker)
    errors = [status for status, _ in warming + quiet + busy if status != 200]
    (usual, _), (p50, p95) = percentiles(quiet), percentiles(busy)
    print(
        f"{users:,} users during a run of {users:,} invoices: {len(errors)} errors (target 0); "
        f"p50 {p50:,.0f} ms and p95 {p95:,.0f} ms over {len(busy):,} requests; "
        f"p50 is {p50 / usual:.2f} times that without the run; "
        f"peak {memory[0]:.0f} MB a web process, {memory[1]:.0f} MB a worker",
        flush=True,
    )
    return errors


if __name__ == "__main__":
    if errors := {error for users in sizes(50) for error in measure(users)}:
        sys.exit(f"Errors: {errors}")
