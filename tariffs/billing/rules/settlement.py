"""An agency's account: which invoices its payments have settled, what is overdue, and its statement."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from agencies.core.quantities.figures import dollars
from agencies.core.quantities.working import WorkingStep
from tariffs.billing.rules.lines import NO_MONEY, total

# The most days overdue that each column of the ageing holds.
AGES = {"not_due": 0, "days_1_30": 30, "days_31_60": 60, "days_61_90": 90, "over_90": 10**6}
AGE_LABELS = dict(
    zip(AGES, ("Not yet due", "1 to 30 days", "31 to 60 days", "61 to 90 days", "Over 90 days"), strict=True)
)


@dataclass(frozen=True)
class IssuedInvoice:
    number: str
    issued: date
    due: date
    amount: Decimal
    description: str = ""
    withdrawn: date | None = None

    def in_force(self, on: date) -> bool:
        return self.issued <= on < (self.withdrawn or date.max)

    def working(self, left: Decimal) -> WorkingStep:
        how = f"{dollars(self.amount)} invoiced − {dollars(self.amount - left)} paid or credited"
        return WorkingStep(f"Invoice {self.number}", how, dollars(left))


@dataclass(frozen=True)
class Receipt:
    """`invoice` is the number of the invoice that the payer named, if any."""

    received: date
    amount: Decimal
    reference: str = ""
    invoice: str = ""


@dataclass(frozen=True)
class StatementEntry:
    """A line of a statement. A payment's amount is negative."""

    on: date
    reference: str
    description: str
    amount: Decimal
    balance: Decimal


@dataclass(frozen=True)
class Receivable:
    """The bills are in the order of issue."""

    bills: list[IssuedInvoice] = field(default_factory=list)
    receipts: list[Receipt] = field(default_factory=list)

    def billed(self, on: date) -> Decimal:
        return total(bill.amount for bill in self.bills if bill.in_force(on))

    def paid(self, on: date) -> Decimal:
        return total(receipt.amount for receipt in self.receipts if receipt.received <= on)

    def balance(self, on: date) -> Decimal:
        return self.billed(on) - self.paid(on)

    def balance_working(self, on: date) -> WorkingStep:
        how = f"{dollars(self.billed(on))} invoiced − {dollars(self.paid(on))} paid"
        return WorkingStep("Balance", how, dollars(self.balance(on)))

    def unpaid(self, on: date) -> dict[IssuedInvoice, Decimal]:
        """A payment goes to the invoice that it names. All other money and credits go to the oldest.

        Money that is taken back beyond that reopens the newest. A payment that names an invoice since
        withdrawn counts as if it named none.
        """
        named: dict[str, Decimal] = defaultdict(Decimal)
        for receipt in self.receipts:
            named[receipt.invoice] += receipt.amount if receipt.received <= on else 0
        left = {bill: bill.amount - named.pop(bill.number, 0) for bill in self.bills if bill.in_force(on)}
        spare = total(named.values()) - total(due for due in left.values() if due < 0)
        left = {bill: max(due, NO_MONEY) for bill, due in left.items()}
        for bill in list(left)[:: 1 if spare > 0 else -1]:
            paid = max(bill.amount - left[bill], NO_MONEY)
            applied = max(-paid, min(spare, left[bill]))
            spare -= applied
            left[bill] -= applied
        return {bill: due for bill, due in left.items() if due}

    def overdue(self, on: date) -> Decimal:
        return total(amount for bill, amount in self.unpaid(on).items() if bill.due < on)

    def ageing(self, on: date) -> dict[str, Decimal]:
        """Groups what is unpaid by days past due.

        With `unapplied`, negative for a credit, it is the balance.
        """
        columns = dict.fromkeys(AGES, NO_MONEY)
        for bill, amount in self.unpaid(on).items():
            columns[next(name for name, most in AGES.items() if (on - bill.due).days <= most)] += amount
        return columns | {"unapplied": self.balance(on) - total(columns.values())}

    def paid_on(self, number: str) -> date | None:
        """Returns the day since which that invoice has been settled in full."""
        issued = next(bill.issued for bill in self.bills if bill.number == number)
        days = {bill.issued for bill in self.bills} | {receipt.received for receipt in self.receipts}
        days |= {bill.withdrawn for bill in self.bills if bill.withdrawn}
        since = None
        for day in sorted((day for day in days if day >= issued), reverse=True):
            if any(bill.number == number for bill in self.unpaid(day)):
                break
            since = day
        return since

    def statement(self, first: date, last: date) -> list[StatementEntry]:
        """Returns the statement, which opens with the balance brought forward."""
        moves = []
        for bill in self.bills:
            moves.append((bill.issued, bill.number, bill.description, bill.amount))
            if bill.withdrawn:
                moves.append((bill.withdrawn, bill.number, f"Withdrawn: {bill.description}", -bill.amount))
        for receipt in self.receipts:
            what = "Payment" if receipt.amount > 0 else "Refund or returned payment"
            what += f" for {receipt.invoice}" if receipt.invoice else ""
            moves.append((receipt.received, receipt.reference, what, -receipt.amount))
        balance = total(amount for on, _, _, amount in moves if on < first)
        entries = [StatementEntry(first, "", "Balance brought forward", NO_MONEY, balance)]
        for on, reference, description, amount in sorted(moves, key=lambda move: move[0]):
            if first <= on <= last:
                balance += amount
                entries.append(StatementEntry(on, reference, description, amount, balance))
        return entries
