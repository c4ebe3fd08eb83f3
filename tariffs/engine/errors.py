"""Why a case cannot be priced. `input` names the answer to put right, so that a form can mark its field."""

from agencies.core.errors import Missing, Refused


class Unpriced(Refused):
    def __init__(self, *reasons: str, input: str = "") -> None:
        super().__init__(*reasons)
        self.input = input


class NeedsAnswer(Unpriced, Missing):
    """An input that this case depends on was not given."""


class NeedsEstimate(NeedsAnswer):
    """A charge is at cost, and no estimate was entered."""
