"""What goes to the printer: a self-mailer in each language, and the tables that may not fit in it."""

from agencies.core.documents.blocks import Grid, Note
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Missing
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.notices import gather_hearing
from tariffs.ratecases.services import loading
from tariffs.ratecases.wording import hearing as words
from tariffs.ratecases.wording.phrases import Voice

# The lines of tables that fit in four pages beside a usual notice's text.
ROOM = 55


def hearing_of(case: RateCase) -> words.Hearing:
    return loading.noticed(case) if case.notice else gather_hearing(case.utility, case.subject)


def tables_fit(hearing: words.Hearing) -> bool:
    grids = [block for block in words.full_tables(hearing, Voice()) if isinstance(block, Grid)]
    lines = sum(3 + sum(1 + len(max(row.cells, key=len)) // 45 for row in grid.rows) for grid in grids)
    return lines + sum(3 + len(proposal.examples) for proposal in hearing.proposals) <= ROOM


def mailer_pdf(case: RateCase, language: str = "en", enclosure: bool = False) -> bytes:
    """Draws it from the notice's frozen inputs. With `enclosure`, it draws the full tables alone."""
    hearing = hearing_of(case)
    translation = next((each for each in hearing.translations if each.language == language), None)
    if not translation and language != "en":
        raise Missing(f"The notice is not in the language “{language}”.")
    said, say = words.translated(hearing, translation), Voice(translation)
    title, tables = say("title", title=said.title), words.full_tables(said, say)
    if enclosure:
        return render_pdf(case.utility, title, tables, context={"language": language})
    fit = tables_fit(hearing)
    pointer = "" if fit else say("linked", url=said.url) if said.url else say("enclosed")
    letter = case.notice.letter if case.notice and not translation else None
    context = {
        "language": language,
        "reference": case.notice.reference if case.notice else "",
        "slip": words.protest_form(said, say),
        "to": say("to"),
        "own_words": [text for text in (letter.closing, letter.legal) if text] if letter else [],
    }
    offers = [] if translation else [Note(Voice(each)("available")) for each in hearing.translations]
    blocks = [*offers, *words.notice_text(said, say, pointer, translation), *(tables if fit else [])]
    return render_pdf(case.utility, title, blocks, "ratecases/mailer.html", context)
