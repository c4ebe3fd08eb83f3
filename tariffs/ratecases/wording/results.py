"""A finished study or solver run, as a page and as a file."""

from django.utils.text import capfirst

from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.tables.writer import write_csv
from tariffs.engine import read_schedule
from tariffs.ratecases.models import HistoryStudy, ImpactStudy
from tariffs.ratecases.rules.findings import Impact, Solution
from tariffs.ratecases.services.studies import result_of
from tariffs.ratecases.wording.impact import impact_blocks, impact_rows, solution_blocks
from tariffs.schedules.wording import redline_blocks


def result_blocks(job: HistoryStudy) -> list[Block]:
    stale = Note("The rates or the history have changed since this ran. Run it again.", "warning")
    blocks: list[Block] = [stale] if job.ran_on != job.basis else []
    if isinstance(job, ImpactStudy):
        return blocks + impact_blocks(result_of(job, Impact))
    solution = result_of(job, Solution)
    rates = read_schedule(solution.rates.encode())
    redline = redline_blocks(job.versions[0].tables, rates, ("Present", "Solved"), wording=False)
    return [*blocks, *solution_blocks(solution), *redline]


def study_file(study: ImpactStudy, form: str) -> bytes:
    if form == "csv":
        return write_csv(impact_rows(result_of(study, Impact))).encode()
    compared = Row((capfirst(study.current.title), capfirst(study.proposed.title), study.bills.title))
    opening = Grid(("Current rates", "Proposed rates", "Billing history"), (compared,), align="lll")
    title = f"Impact study: {study.proposed.schedule}"
    return pdf.render_pdf(study.utility, title, [opening, *result_blocks(study)])
