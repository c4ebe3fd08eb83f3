"""Bulk rating against plain Python with Decimal, in memory and as a whole process. The data is made up.

Both sides must reach the same cents. CPU time is shown beside elapsed time, which a busy machine distorts.
"""

import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks import harness

ACCOUNTS = 500_000
ROUNDS = 5  # The engine takes so short a time that one stall of the machine can halve a single ratio.
CENT, ONE = Decimal("0.01"), Decimal(1)
SERVICE = {'5/8"': "26.85", '3/4"': "26.85", '1"': "40.94", '1 1/2"': "76.14", '2"': "118.37"}
TIERS = {
    "RESIDENTIAL_SINGLE": ([0, 15, 41, 149], ["2.87", "4.29", "6.44", "10.07"]),
    "RESIDENTIAL_MULTI": ([0, 5, 10, 21], ["2.87", "4.29", "6.44", "10.07"]),
    "COMMERCIAL": ([0, 211], ["4.07", "10.03"]),
}
BUDGET_PRICES = [Decimal(price) for price in ("1.83", "2.61", "3.64", "6.35")]
FIXED = {size: Decimal(charge) for size, charge in SERVICE.items()}
LADDERS = {
    name: list(zip([Decimal(start - 1) for start in starts[1:]] + [None], map(Decimal, prices), strict=True))
    for name, (starts, prices) in TIERS.items()
}
COMMON = (
    f"service_charge: {{depends_on: meter_size, values: {SERVICE}}}, bill: service_charge+commodity_charge"
)
RATES = "rate_structure:\n" + "".join(
    f"  {name}: {{{COMMON}, commodity_charge: Tiered, tier_starts: {starts}, tier_prices: {prices}}}\n"
    for name, (starts, prices) in TIERS.items()
)
BUDGET_RATES = f"""rate_structure:
  HOME: {{{COMMON}, commodity_charge: Budget, budget: indoor+outdoor,
    indoor: hhsize*60*30/748, outdoor: 0.7*et_amount*irr_area*0.62/748,
    tier_starts: [0, indoor, 100%, 150%], tier_prices: {list(map(str, BUDGET_PRICES))}}}"""


def tiered_bill(ladder, usage, meter):
    bill, below = FIXED[meter], 0
    for limit, price in ladder:
        if limit is None or usage <= limit:
            return (bill + (usage - below) * price).quantize(CENT, ROUND_HALF_UP)
        bill, below = bill + (limit - below) * price, limit


def budget_bill(usage, meter, people, evaporation, area, factor=Decimal("0.434"), half=Decimal("1.5")):
    indoor = (people * 1800 / 748).quantize(ONE, ROUND_HALF_EVEN)
    budget = indoor + (factor * evaporation * area / 748).quantize(ONE, ROUND_HALF_EVEN)
    limits = indoor, budget, (budget * half).quantize(ONE, ROUND_HALF_EVEN), None
    return tiered_bill(zip(limits, BUDGET_PRICES, strict=True), usage, meter)


def customers(count):
    chance = random.Random(4)
    usages = [f"{chance.lognormvariate(3, 1):.2f}" for _ in range(100_000)]
    return {
        "cust_class": chance.choices(list(TIERS), [6, 3, 1], k=count),
        "usage_ccf": chance.choices(usages, k=count),
        "meter_size": chance.choices(list(SERVICE), [9, 5, 3, 1, 1], k=count),
        "hhsize": chance.choices("123456", k=count),
        "et_amount": chance.choices([f"{month * 0.53:.2f}" for month in range(2, 14)], k=count),
        "irr_area": chance.choices([str(area) for area in range(200, 9000)], k=count),
    }


def timed(work):
    started = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - started[0], time.process_time() - started[1]


def report(title, slow, fast, target=""):
    print(
        f"{title}: plain {slow[0]:.2f} s, Zanjero {fast[0]:.3f} s, {slow[0] / fast[0]:.1f} times as fast "
        f"({slow[1] / fast[1]:.1f} by CPU time){target}"
    )


def one_round(loop, engine):
    (bills, *slow), (rated, *fast) = timed(loop), timed(engine)
    assert rated.cents.tolist() == [int(bill * 100) for bill in bills]
    return slow, fast


def in_memory(rows):
    """Each side starts from rows that it has already parsed, and ends with every row's bill."""
    from tariffs.bulk import Usage, rate
    from tariffs.owrs import read_owrs

    columns = customers(rows := int(rows))
    kinds, sizes = columns["cust_class"], columns["meter_size"]
    used, *garden = (list(map(Decimal, columns[n])) for n in ("usage_ccf", "hhsize", "et_amount", "irr_area"))
    for title, text, classes, loop, target in (
        (
            "tiered",
            RATES,
            kinds,
            lambda: [tiered_bill(LADDERS[k], u, m) for k, u, m in zip(kinds, used, sizes, strict=True)],
            "; target 35",
        ),
        (
            "budget-based",
            BUDGET_RATES,
            ["HOME"] * rows,
            lambda: list(map(budget_bill, used, sizes, *garden)),
            "",
        ),
    ):
        schedule, usage = read_owrs(text.encode()), Usage.of(columns | {"cust_class": classes})
        rate(schedule, usage)  # parses the columns
        rounds = [one_round(loop, partial(rate, schedule, usage)) for _ in range(ROUNDS)]
        slow, fast = ([*map(median, zip(*side, strict=True))] for side in zip(*rounds, strict=True))
        ratios = [theirs[0] / ours[0] for theirs, ours in rounds]
        spread = f"; {min(ratios):.1f} to {max(ratios):.1f} in {ROUNDS} rounds"
        report(f"{rows:,} {title} rows in memory", slow, fast, spread + target)
    print(f"  peak memory {harness.peak_mb():,.0f} MB, with both sides' rows")


def plain_summary(path):
    bills, usages, revenues = defaultdict(int), defaultdict(Decimal), defaultdict(Decimal)
    with Path(path).open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for _, _, kind, text, meter in rows:
            usage = Decimal(text)
            bills[kind] += 1
            usages[kind] += usage
            revenues[kind] += tiered_bill(LADDERS[kind], usage, meter)
    print("TOTAL", *(sum(sums.values()) for sums in (bills, usages, revenues)), sep=",")


def write_usage(path, count):
    columns = customers(ACCOUNTS)
    rows = list(zip(columns["cust_class"], columns["usage_ccf"], columns["meter_size"], strict=True))
    with Path(path).open("a", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(["account", "usage_date", "cust_class", "usage_ccf", "meter_size"])
        for month in range(int(count) // ACCOUNTS):
            day = f"{2015 + month // 12}-{month % 12 + 1:02}-01"
            writer.writerows((account, day, *row) for account, row in enumerate(rows))


def process(*command):
    """The last line of output, the elapsed and CPU seconds, and the peak memory in MB."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, command)], stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, used = os.wait4(child.pid, 0)
    assert status == 0
    return (
        output.strip().rpartition("\n")[2],
        (time.perf_counter() - started, used.ru_utime + used.ru_stime),
        harness.peak_mb(used),
    )


def whole_process(rows):
    with tempfile.TemporaryDirectory() as folder:
        rates, usage = Path(folder) / "rates.owrs", Path(folder) / "usage.csv"
        rates.write_text(RATES)
        bill = (Path(__file__).parents[2] / "manage.py", "bill", rates, usage, "--summary")
        process(__file__, "write_usage", usage, rows)
        (theirs, slow, _), (ours, fast, peak) = process(__file__, "plain_summary", usage), process(*bill)
        assert ours == theirs, (ours, theirs)
        report(f"zanjero bill --summary on {rows:,} rows", slow, fast, "; target 8")
        process(__file__, "write_usage", usage, rows)
        print(
            f"  peak memory {peak:.0f} MB (target under 1,000); at twice the rows {process(*bill)[2]:.0f} MB"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        globals()[sys.argv[1]](*sys.argv[2:])
    else:
        for rows in harness.sizes(5_000_000):
            whole_process(rows)
        for rows in harness.sizes(1_000_000):
            subprocess.run([sys.executable, __file__, "in_memory", str(rows)], check=True)
