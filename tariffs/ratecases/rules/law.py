"""The waiting periods of Proposition 218, and the reasons for which each stage of a case is refused."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.style import aside


@dataclass(frozen=True)
class Limit:
    count: int
    clause: str

    @property
    def days(self) -> timedelta:
        return timedelta(self.count)

    def years_after(self, day: date) -> date:
        return Month(day.year + self.count, day.month).day(day.day)


@dataclass(frozen=True)
class Law:
    """Days, but for `schedule` and `retention`, which are years."""

    hearing: Limit = Limit(45, "Cal. Const. art. XIII D, §6(a)(2)")
    objections: Limit = Limit(45, "Government Code §53759.1")
    step_notice: Limit = Limit(30, "Government Code §53756")
    schedule: Limit = Limit(5, "Government Code §53756")
    challenge: Limit = Limit(120, "Government Code §53759")
    retention: Limit = Limit(2, "Government Code §53755")
    protest_clause: str = "Cal. Const. art. XIII D, §6(a)(2); Government Code §53755"


@dataclass(frozen=True)
class Timetable:
    """`steps` are the days on which rates change, in order."""

    hearing_on: date
    hearing_at: time
    objections_due: date
    steps: tuple[date, ...]
    continued_to: date | None = None
    law: Law = Law()

    @property
    def closes(self) -> date:
        """Returns the last day of the hearing, and so of protests."""
        return self.continued_to or self.hearing_on

    @property
    def mail_by(self) -> date:
        return min(self.hearing_on - self.law.hearing.days, self.objections_due - self.law.objections.days)

    @property
    def keep_protests_until(self) -> date:
        return self.law.retention.years_after(self.closes)

    @property
    def adjustments_end(self) -> date:
        """Returns the last day on which an automatic adjustment may take effect."""
        return self.law.schedule.years_after(self.steps[0]) - timedelta(1)

    def step_notice_by(self, step: date) -> date:
        return step - self.law.step_notice.days

    def challenges_end(self, adopted_on: date) -> date:
        """Returns the last day to challenge, counted from adoption or from the rates' first
        day if that is later.
        """
        return max([adopted_on, *self.steps[:1]]) + self.law.challenge.days

    def against_mailing(self, mailed_on: date) -> Iterator[str]:
        for what, day, limit in (
            ("hearing", self.hearing_on, self.law.hearing),
            ("deadline for objections", self.objections_due, self.law.objections),
        ):
            if (gap := (day - mailed_on).days) < limit.count:
                when = f"only {gap} day{'s' * (gap != 1)} after" if gap >= 0 else "before"
                yield (
                    f"The {what}, {long_date(day)}, is {when} a mailing on {long_date(mailed_on)}. It must "
                    f"be at least {limit.count} days after: {long_date(mailed_on + limit.days)} or later"
                    f"{aside(limit.clause)}."
                )

    def against_steps(self, decided_on: date) -> Iterator[str]:
        """Says what is wrong with the effective dates, if the rates are adopted on that day."""
        if not self.steps:
            return
        first, *later = self.steps
        if first < decided_on:
            yield (
                f"The rates would take effect on {long_date(first)}, before they could be adopted on "
                f"{long_date(decided_on)}. Give them a later date."
            )
        for step in later:
            if step >= self.law.schedule.years_after(first):
                yield (
                    f"A schedule of adjustments lasts {self.law.schedule.count} years at most, so it "
                    f"cannot run from {long_date(first)} to a step on {long_date(step)}"
                    f"{aside(self.law.schedule.clause)}."
                )
            if self.step_notice_by(step) < decided_on:
                yield (
                    f"The step on {long_date(step)} leaves no time for its {self.law.step_notice.count} "
                    f"days' notice{aside(self.law.step_notice.clause)}."
                )

    def against_adoption(self, mailed_on: date, adopted_on: date, now: datetime) -> Iterator[str]:
        yield from self.against_mailing(mailed_on)
        opened = datetime.combine(self.hearing_on, self.hearing_at, now.tzinfo)
        if adopted_on < self.closes or now < opened:
            yield (
                f"It is too early: rates cannot be adopted before the hearing closes, on "
                f"{long_date(self.closes)}{aside(self.law.hearing.clause)}."
            )
        elif adopted_on > now.date():
            yield f"{long_date(adopted_on)} has not come yet. Record the vote once it is taken."
        yield from self.against_steps(max(adopted_on, self.closes))
