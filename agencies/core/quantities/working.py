"""The working that every result carries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkingStep:
    """One line of working, such as WorkingStep("Shortfall", "4.371 − 3.871", "0.500 mgd", clause)."""

    label: str
    calculation: str
    result: str
    clause: str = ""


Working = tuple[WorkingStep, ...]
