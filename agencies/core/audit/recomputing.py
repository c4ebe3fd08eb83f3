"""Works out an issued document's figures again, from what it froze."""

from collections.abc import Iterator

from agencies.core.documents.frozen import thaw
from agencies.core.documents.rule_calls import replayed
from agencies.core.models import Notice
from agencies.core.models.notices import RULE_CALLS, RULE_VERSION
from agencies.core.notices.corrections import changes
from agencies.core.quantities.recording import MONEY_RULES, FrozenCalls, recording

WHOLE, PART, SEALED = "Recomputed", "Recomputed in part", "Matched only to their seals"
NO_FIGURES = "With no figure to recompute"


def _calls(notice: Notice) -> FrozenCalls:
    return thaw(FrozenCalls, (notice.inputs or {}).get(RULE_CALLS, {}))


def recomputed(notice: Notice) -> Iterator[tuple[str, bool]]:
    """Gives each difference, and whether its rule has been mended since. Wording may change freely."""
    kind, inputs, frozen = notice.definition, notice.frozen_inputs, _calls(notice)
    for change in changes(notice.letter, kind.compose((kind.recompute and kind.recompute(inputs)) or inputs)):
        label, old, new, _ = change.cells
        if change.old is not None:
            yield f"“{label}” was issued as {old}, but its inputs give {new}.", has_earlier_rule(notice)
    for call in frozen.calls:
        mended = call.version < MONEY_RULES[call.rule].version
        yield from ((difference, mended) for difference in replayed(call, frozen.values))


def extent(notice: Notice) -> str:
    """Says how far the notice's figures can be worked out again."""
    if (frozen := _calls(notice)).calls:
        return WHOLE if frozen.whole else PART
    kind = notice.definition
    if RULE_CALLS in (notice.inputs or {}) and hasattr(kind.inputs, RULE_CALLS):
        return NO_FIGURES if frozen.whole else SEALED
    with recording() as unfrozen:
        if not (kind.recompute and (inputs := kind.recompute(notice.frozen_inputs))):
            return SEALED
        figures = kind.compose(inputs).figures
    if not figures:
        return SEALED if unfrozen else NO_FIGURES
    # A document that froze no calls is compared in its main figures alone.
    return PART if unfrozen else WHOLE


def has_earlier_rule(notice: Notice) -> bool:
    return (notice.inputs or {}).get(RULE_VERSION, 1) < notice.definition.rule_version or any(
        call.version < MONEY_RULES[call.rule].version for call in _calls(notice).calls
    )
