"""Reduces 4.4 million meter reads (100 meters, three summers) to daily flows, against a plain csv script.

Each side runs in a process of its own, from start to exit, and both must give the same averages.
A file may hold 10 million reads, so more meters come in more files.
"""

import csv
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from tests.benchmarks.harness import peak_mb, sizes

SUMMERS, DAYS, METERS = (2018, 2019, 2020), 153, 100


def write_reads(path, meters):
    chance = random.Random(meters.start)
    flows = [f"{chance.uniform(0, 120):.3f}" for _ in range(50_000)]
    stamps = [
        f"{datetime.fromisoformat(f'{year}-05-01') + timedelta(minutes=15 * slot):%Y-%m-%d %H:%M}"
        for year in SUMMERS
        for slot in range(DAYS * 96)
    ]
    with path.open("w") as file:
        file.write("meter,time,cfs\n")
        for meter in meters:
            reads = zip(stamps, chance.choices(flows, k=len(stamps)), strict=True)
            file.writelines(f"M-{meter},{stamp},{flow}\n" for stamp, flow in reads)
    return len(meters) * len(stamps)


def plain(path):
    """What an analyst would write: exact sums, with no check of times, repeats or clock changes."""
    totals, counts = defaultdict(Decimal), defaultdict(int)
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for meter, stamp, flow in rows:
            key = meter, stamp[:10]
            totals[key] += Decimal(flow)
            counts[key] += 1
    return [(meter, day, int(total * 10**9), counts[meter, day]) for (meter, day), total in totals.items()]


def zanjero(path):
    from tariffs.wholesale.rules.reads.daily import daily_flows

    with path.open("rb") as file:
        flows = daily_flows(file, ZoneInfo("America/Los_Angeles"), lambda name: int(name[2:]))
    return [(f"M-{flow.meter}", str(flow.day), flow.total, flow.reads) for flow in flows]


def measure(side, folder):
    started = time.perf_counter()
    done = subprocess.run([sys.executable, __file__, side, folder], capture_output=True, check=True)
    return time.perf_counter() - started, json.loads(done.stdout)


def main(meters):
    with tempfile.TemporaryDirectory() as folder:
        parts = [range(meters)[first : first + METERS] for first in range(0, meters, METERS)]
        reads = sum(write_reads(Path(folder) / f"{part.start}.csv", part) for part in parts)
        (slow, theirs), (fast, ours) = measure("plain", folder), measure("zanjero", folder)
    assert sorted(ours["days"]) == sorted(theirs["days"])
    print(f"Meter reads: {reads:,} reads to {len(ours['days']):,} daily flows, the same on both sides")
    print(
        f"  {slow / fast:.1f} times as fast as a plain csv script ({fast:.1f} s and {slow:.1f} s; target 3)"
    )
    print(f"  peak memory {ours['peak']:,} MB (target under 1,000)")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        for meters in sizes(METERS):
            main(meters)
    else:
        side = {"plain": plain, "zanjero": zanjero}[sys.argv[1]]
        days = [day for path in Path(sys.argv[2]).iterdir() for day in side(path)]
        print(json.dumps({"days": days, "peak": round(peak_mb())}))
