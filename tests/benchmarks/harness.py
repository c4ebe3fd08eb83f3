"""Measures each piece of work in a process of its own, on a database of its own."""

import functools
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

FIRST_RELEASE = "3488b563045ed97e2dc5c82f8995118394000f6f"


@functools.cache
def _unpacked():
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, ".", ":!tests/benchmarks"])
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder.name], check=True)
    return folder


def first_release():
    """A folder with 0.1.0's code and test helpers, to put first on the import path."""
    return _unpacked().name


def sizes(usual):
    """The usual size and ten times that, or its multiples in TIMES: `make bench TIMES="0.1 1"`."""
    return [round(usual * float(times)) for times in (os.environ.get("TIMES") or "1 10").split()]


def peak_mb(usage=None):
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def start_django(home):
    for name in ("DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL"):
        os.environ.pop(name, None)
    os.environ.update(ZANJERO_HOME=home, DJANGO_SETTINGS_MODULE="portal.settings")
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)


def _run(prepare, args, repeat, code, clock):
    if code:
        sys.path.insert(0, code)
    with tempfile.TemporaryDirectory() as home:
        start_django(home)
        work, times = prepare(*args), []
        for _ in range(repeat):
            start = clock()
            work()
            times.append(clock() - start)
    return sorted(times)[repeat // 2], peak_mb()


def measure(prepare, *args, repeat=1, code=None, clock=time.perf_counter):
    """The median seconds, and the peak MB, of the function that `prepare(*args)` returns.

    With `code=first_release()` it runs on 0.1.0, so `prepare` must import Zanjero's modules itself.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, prepare, args, repeat, code, clock).result()


def deliveries(agencies, months, last):
    """A utility, its customers, and a CSV of made-up deliveries for the months up to `last`."""
    from agencies.models import Agency, Utility

    utility = Utility.objects.create(code="bench", name="Benchmark")
    Agency.objects.bulk_create(
        Agency(utility=utility, code=f"a{n}", name=f"Agency {n}") for n in range(agencies)
    )
    periods = [last - back for back in range(months)]
    rows = (
        f"a{n},{period},{100_000 + n * 37 + i * 11},ccf\n"
        for n in range(agencies)
        for i, period in enumerate(periods)
    )
    return utility, "agency,period,volume,unit\n" + "".join(rows)
