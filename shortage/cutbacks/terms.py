from agencies.core.models.terms import TermKind

ALLOCATION = TermKind("cutback-allocation", "Cutbacks: clause of the allocation", None, "")
PENALTY = TermKind("cutback-penalty", "Cutbacks: clause of the penalty", None, "")
BY_MONTH = TermKind(
    "cutback-by-month",
    "Cutbacks: compare each month alone (1), or the year's together (0)",
    0,
    "",
    True,
    most=1,
)
