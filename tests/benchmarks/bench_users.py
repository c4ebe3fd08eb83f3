"""Signed-in customers read pages, a second apart, while staff draft and issue an invoice to each of them.

gunicorn and one worker run as in production, first with 0.1.0's code and then with today's.
It needs PostgreSQL and Redis: see tests/production/installation.py.
"""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPException
from itertools import cycle
from statistics import quantiles
from threading import Event

from tests.benchmarks.harness import first_release, sizes
from tests.production.installation import Installation

PAGES = [
    *(f"/u/case/a/{{}}/{page}" for page in ("", "invoices/", "deliveries/", "notices/")),
    "/api/v1/invoices/",
]
MOST_REQUESTS = 2000  # for each user
USUAL, SETTLING, TRIAL = 50, 2, 5  # users, and then seconds


@contextmanager
def browsing(site, sessions, users=0):
    """Yields a list that fills with each request's status and seconds. More `users` share the sessions."""
    answers, done = [], Event()

    def browse(number, code):
        chance = random.Random(code if number < len(sessions) else number)
        for _ in range(MOST_REQUESTS):
            if done.wait(chance.uniform(0, 2)):
                return
            began = time.perf_counter()
            try:
                status = site.request(chance.choice(PAGES).format(code), sessions[code]).status
            except (OSError, HTTPException) as error:
                status = type(error).__name__
            answers.append((status, time.perf_counter() - began))

    with ThreadPoolExecutor(users := users or len(sessions)) as pool:
        readers = pool.map(browse, range(users), cycle(sessions))
        try:
            yield answers
        finally:
            done.set()
        list(readers)


def percentiles(answers):
    cuts = quantiles([1000 * seconds for _, seconds in answers], n=20, method="inclusive")
    return cuts[9], cuts[18]


def most_users(site, sessions):
    """Doubles the users until the p95 passes a second or a request fails, then halves the gap, to a tenth."""
    held, too_many = 0, 0
    while not too_many or too_many - held > max(held / 10, 5):
        users = (held + too_many) // 2 if too_many else 2 * held or 4 * USUAL
        with browsing(site, sessions, users) as answers:
            time.sleep(SETTLING)
            answers.clear()
            time.sleep(TRIAL)
        if all(status == 200 for status, _ in answers) and percentiles(answers)[1] <= 1000:
            held = users
        else:
            too_many = users
    return held


def measure(users, release="Today", **settings):
    with Installation(ZANJERO_TICK_SECONDS="300", **settings) as site:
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
        held = most_users(site, sessions) if users == USUAL and not settings else None
        memory = site.stop(web), site.stop(worker)
    errors = [status for status, _ in warming + quiet + busy if status != 200]
    (usual, _), (p50, p95) = percentiles(quiet), percentiles(busy)
    print(
        f"{release}: {users:,} users during a run of {users:,} invoices: {len(errors)} errors (target 0); "
        f"p50 {p50:,.0f} ms and p95 {p95:,.0f} ms over {len(busy):,} requests; "
        f"p50 is {p50 / usual:.2f} times that without the run; "
        f"peak {memory[0]:.0f} MB a web process, {memory[1]:.0f} MB a worker",
        flush=True,
    )
    if held is not None:
        print(f"  With no run under way, {held:,} users of these agencies are held at a p95 of one second")
    return errors, p95


if __name__ == "__main__":
    for users in sizes(USUAL):
        before = measure(users, "0.1.0", PYTHONPATH=first_release())[1] if users <= USUAL else None
        errors, p95 = measure(users)
        if before:
            print(f"  The p95 is {p95 / before:.2f} of 0.1.0's (target at most 0.33)", flush=True)
        if errors:
            sys.exit(f"Errors: {set(errors)}")
