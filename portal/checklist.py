"""For a new utility: the way to its first invoice or notice, through the features that it has."""

from agencies.core.documents.blocks import Block, Grid, Link, Row
from agencies.core.registry import features
from agencies.models import Notice, Utility


def checklist(utility: Utility) -> list[Block]:
    """Gives a list for each feature. Steps that an earlier list has are left out of the later ones."""
    if utility.example_note or Notice.objects.filter(Notice.released(), utility=utility).exists():
        return []
    blocks: list[Block] = []
    listed, to_do = set(), []
    for feature in filter(utility.uses, features()):
        rows = []
        for step in (step for step in feature.first_steps if step not in listed):
            listed.add(step)
            done, url = step.done(utility), step.url(utility)
            rows.append(Row((f"{len(listed)}. {step.text}", "Done" if done else "To do"), url=url))
            to_do += [] if done else [url]
        if rows:
            caption = "Getting started" if not blocks else f"Getting started: {feature.title.lower()}"
            blocks.append(Grid(("Step", "State"), tuple(rows), caption, "l"))
    return [*blocks, Link("Go to the next step", to_do[0])] if to_do else []
