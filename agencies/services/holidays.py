from agencies.models import Holiday, Utility

# 5 U.S.C. 6103(a)
FEDERAL = {
    "New Year's Day": "January 1",
    "Martin Luther King Jr. Day": "third Monday of January",
    "Washington's Birthday": "third Monday of February",
    "Memorial Day": "last Monday of May",
    "Juneteenth": "June 19",
    "Independence Day": "July 4",
    "Labor Day": "first Monday of September",
    "Columbus Day": "second Monday of October",
    "Veterans Day": "November 11",
    "Thanksgiving Day": "fourth Thursday of November",
    "Christmas Day": "December 25",
}


def start_holidays(utility: Utility) -> int:
    """Adds the federal holidays of the United States that the utility lacks, and says how many."""
    rows = (Holiday.objects.get_or_create({"when": w}, utility=utility, name=n) for n, w in FEDERAL.items())
    return sum(added for _, added in rows)
