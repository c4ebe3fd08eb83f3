"""Allocates and settles a year: shares, schedules, final allocations, the bank, and the Family Plan.

Notices are left out, since each is a document of its own.
"""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date

from tests.benchmarks.harness import deliveries, peak_mb, sizes, start_django


def prepare(agencies):
    """The work to measure, on a utility with a base year and a drought year of deliveries."""
    from agencies.core import clock
    from agencies.core.quantities.figures import apportion
    from agencies.core.quantities.periods import Year
    from shortage.plan.models import Declaration
    from shortage.plan.services import allocating, books, declaring
    from tests.helpers import load

    year = Year(2021)
    utility, text = deliveries(agencies, 24, year.months[-1])
    load(utility, "deliveries", text)
    load(utility, "wholesale-rates", "effective,rate\n2019-07-01,4")
    supply = f"{3.6 * agencies:.1f},{1.3 * agencies:.1f},{2.7 * agencies:.1f}"
    columns = "year,response,available_mgd,retail_base_mgd,wholesale_base_mgd,multipliers"
    load(utility, "shortages", f"{columns}\n{year},mandatory,{supply},0%: 1; 10%: 2")
    shares = apportion(100, {f"a{n}": 10 + n % 7 for n in range(agencies)}, 4)

    def work():
        with clock.pretend(date(2021, 4, 28)):
            declaring.declare_shortage(Declaration.objects.get(), "Resolution 1", utility.today())
            allocating.submit_shares(utility, year, shares, "supplier", "Made up")
            allocating.propose_allocations(utility, year)
        with clock.pretend(date(2021, 6, 1)):
            allocating.finalize_allocations(utility, year)
        assert any(line.charge for line in books.load_books(utility, year).settlement.lines.values())

    return work


def count_queries(work):
    from django.db import connection

    queries = []
    with connection.execute_wrapper(lambda execute, *args: queries.append(1) or execute(*args)):
        work()
    return len(queries)


def run(agencies):
    """The queries, median CPU seconds and peak MB of five runs, each of them rolled back."""
    with tempfile.TemporaryDirectory() as home:
        start_django(home)
        from django.db import transaction

        work, times = prepare(agencies), []
        for _ in range(5):
            with transaction.atomic():
                start = time.process_time()
                queries = count_queries(work)
                times.append(time.process_time() - start)
                transaction.set_rollback(True)
    return queries, sorted(times)[2], peak_mb()


if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for many in sizes(500):
            (queries, seconds, _), (more, longer, memory) = pool.map(run, [many // 10, many])
            print(
                f"Allocating and settling {many:,} agencies against {many // 10}: "
                f"{more} queries against {queries}, and {longer / seconds:.1f} times as long "
                f"(target 12); peak {memory:.0f} MB"
            )
