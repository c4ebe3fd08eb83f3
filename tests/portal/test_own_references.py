"""No contract's clause or name is fixed in the source, and a utility that changes them meets none."""

import ast
import re
from pathlib import Path

import pytest

from agencies.core.audit.running import audit
from agencies.core.defaults import clear_clauses
from agencies.core.documents.reports import REPORTS
from agencies.core.errors import Refused
from agencies.core.notices.corrections import outdated_notices
from agencies.core.notices.issuing import preview
from agencies.models import Notice, StepRule, Term, Utility
from tests.crawling import UNIT_LISTS, crawl
from tests.helpers import person, signed_in

ROOT = Path(__file__).parents[2]
CITED = r"§|Attachment [A-Z]\b|Family Plan|\bTables? \d+-\d|Rate handbook"
NAMES = r"SFPUC|BAWSCA|Metropolitan|EBMUD|IEUA"
# These hold the defaults of terms and calendar steps, public law, or example data.
DEFAULTS = re.compile(r"/(terms|clauses|steps|law)\.py|/steps/|/examples/|/migrations/")
# These were issued or posted earlier, or cite a rate schedule's own rows.
AS_ISSUED = r"notice|invoice|/billing/|mail|/history/|schedule|/rates/|\.pdf"
SKIP = rf"{AS_ISSUED}|/add/|/delete/|import|template|/reports/.|/accounts/|utility=|/ratecases/"
SKIP += "|/calculator/|/agencies/(delivery|wholesalerate)/"
LEFT_OVER = r"\( *\)|\(, |, \)|\b[Uu]nder +(,|of|you)\b|those of \."


def test_the_source_fixes_no_clause_or_name():
    found = [
        str(path) for path in ROOT.glob("templates/**/*.*") if re.search(f"{CITED}|{NAMES}", path.read_text())
    ]
    for floor in ("agencies", "tariffs", "shortage", "portal"):
        for path in (ROOT / floor).rglob("*.py"):
            nodes = [] if DEFAULTS.search(path.as_posix()) else list(ast.walk(ast.parse(path.read_text())))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            found += [
                f"{path}:{node.lineno}"
                for node in nodes
                if isinstance(node, ast.Constant) and node not in docstrings
                if re.search(f"{CITED}|{NAMES}", str(node.value))
            ]
    assert found == []


def written_today(utility):
    """Returns its pages, its reports and a fresh letter of each kind that it has issued."""
    texts = dict(crawl(signed_in(person(utility, "staff")), "/admin/", UNIT_LISTS, f"{SKIP}|/a/"))
    customer = utility.customers().first()
    for agency in filter(None, [customer, utility.association()]):
        role = "customer" if agency.is_customer else "association"
        texts |= crawl(
            signed_in(person(utility, role, agency)), "/", UNIT_LISTS, f"{SKIP}|/a/(?!{agency.code}/)"
        )
    for notice in {each.kind: each for each in Notice.objects.filter(utility=utility)}.values():
        if notice.kind == "final-allocation":  # Once superseded, it is gathered from its own frozen inputs.
            continue
        notice.status, notice.corrects = Notice.Status.DRAFT, None
        try:
            letter = preview(notice)
            texts[notice.kind] = str((letter.summary, letter.blocks)).replace("=()", "")
        except Refused as refusal:
            texts[notice.kind] = str(refusal)
    for report in REPORTS.used_by(utility):
        try:
            texts[report.name] = str(report.run(utility, report.default_year(utility)).blocks()).replace(
                "=()", ""
            )
        except Refused as refusal:
            texts[report.name] = str(refusal)
    return texts


def matches(pattern, texts):
    found = ((url, each) for url, text in texts.items() if (each := re.search(pattern, text)))
    return {
        url: " ".join(each.string[max(0, each.start() - 60) : each.end() + 30].split()) for url, each in found
    }


@pytest.mark.parametrize(("code", "own"), [("sfpuc", ""), ("mwd", "Article 9"), ("ebmud", "")])
def test_with_its_own_references_and_unit_a_utility_meets_no_default(examples, code, own):
    utility = Utility.objects.get(code=code)
    outdated = outdated_notices(utility).keys()
    assert clear_clauses(utility) > 5
    for model in (Term, StepRule):
        for row in model.objects.filter(utility=utility).exclude(clause=own):
            assert not row.clause or re.search("Code|Const", row.clause)
            row.clause = own
            row.save()
    utility.unit = "af"
    utility.save()
    texts = written_today(utility)
    assert len(texts) > 30 and any(own in text for url, text in texts.items() if url.startswith("/u/"))
    # The examples' schedules have clauses of their own, and some rates and deliveries were entered in CCF.
    cited = CITED.replace("§", r"§(?!4\.[23]|2\.3|9\.1)" if code == "mwd" else "§")
    unit = "" if code == "ebmud" else r"|(?<!per )(?<!\d\d\d )CCF(?! per| × \$)"
    assert not (found := matches(f"{cited}|{LEFT_OVER}{unit}", texts)), "\n".join(map(str, found.items()))
    assert outdated_notices(utility).keys() == outdated and not list(audit(utility))
