from collections.abc import Iterable

from agencies.core.models import Step


def together(steps: Iterable[Step]) -> list[tuple[Step, str, list[Step]]]:
    """Steps that differ only in their agency, as (the first, whom they concern, all of them)."""
    groups: dict[tuple[object, ...], list[Step]] = {}
    for step in steps:
        groups.setdefault((step.due, step.rule_id, step.title, step.status), []).append(step)
    return [
        (group[0], f"{len(group)} agencies" if len(group) > 1 else str(group[0].agency or ""), group)
        for group in groups.values()
    ]
