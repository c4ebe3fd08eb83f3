"""`zanjero bill`, apart from Django so that it starts quickly. The management command calls this too."""

import atexit
import gc
import io
import os
import shutil
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import IO, Any

from agencies.core.errors import Refused
from agencies.core.tables.options import add_reading_options, reading_options
from agencies.core.whole_files import result_file

HELP = "Prices each row of a usage file under an OWRS file or an exported schedule. Needs no database."


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "rates", metavar="RATES", type=Path, help="an OWRS file, or a schedule as CSV or XLSX"
    )
    parser.add_argument(
        "usage", metavar="USAGE", type=Path, help="CSV (gzipped or not) or a workbook; - for standard input"
    )
    parser.add_argument("--output", metavar="FILE", help="instead of standard output")
    parser.add_argument("--summary", action="store_true", help="print only the totals by customer class")
    parser.add_argument(
        "--assume",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="an answer for rows that give none",
    )
    parser.add_argument(
        "--keep-going", action="store_true", help="write the result even if some rows cannot be priced"
    )
    add_reading_options(parser)


def _assumed(pairs: list[str]) -> dict[str, str]:
    if odd := [pair for pair in pairs if "=" not in pair]:
        raise Refused(f"“{odd[0]}” is not an answer: write it as --assume months=2")
    return dict(pair.split("=", 1) for pair in pairs)


def run(options: dict[str, Any], stdout: IO[str], stderr: IO[str]) -> None:
    """Nothing is written until every row is priced, so a result is never cut short."""
    from tariffs.bulk.billing import bill_file

    name = str(options["usage"])
    if (output := Path(options["output"] or "")).suffix.lower() in (".xlsx", ".xls", ".gz", ".pdf", ".json"):
        raise Refused(f"The bills are written as CSV, so end the name of {output} in .csv.")
    with tempfile.TemporaryFile() as result:
        tally, notes = bill_file(
            Path(options["rates"]),
            Path(name),
            result,
            summary=options["summary"],
            defaults=_assumed(options["assume"]),
            terminal=stderr if stderr.isatty() else None,
            options=reading_options(options),
            keep_going=options["keep_going"],
        )
        stderr.writelines(f"Note: {note}\n" for note in notes)
        if not options["keep_going"]:
            tally.check(name)
        result.seek(0)
        if options["output"]:
            with result_file(output) as file:
                shutil.copyfileobj(result, file)
        elif isinstance(stdout, io.TextIOWrapper):
            shutil.copyfileobj(result, stdout.buffer)
            stdout.buffer.flush()
        else:
            stdout.write(result.read().decode())
    tally.check(name)


def main(arguments: list[str]) -> None:
    parser = ArgumentParser(prog="zanjero bill", description=HELP)
    add_arguments(parser)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would spin, and get no work.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # There is no need to search for garbage on the way out.
    try:
        run(vars(parser.parse_args(arguments)), sys.stdout, sys.stderr)
    except Refused as refusal:
        sys.exit(str(refusal))
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        sys.exit(": ".join(map(str, filter(None, [error.filename, error.strerror or error]))))
    except KeyboardInterrupt:
        sys.exit(130)
