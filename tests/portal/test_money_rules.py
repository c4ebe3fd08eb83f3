"""`verify` notices a money rule that has changed."""

from dataclasses import replace

from agencies.core.audit.coverage import coverage
from agencies.core.audit.integrity import differences
from agencies.core.audit.recomputing import NO_FIGURES, WHOLE
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.quantities.recording import MONEY_RULES
from agencies.minimums.wording import annual_notice
from agencies.models import Notice, Utility
from shortage.plan.rules import excess_use
from tests.money_rules import noticed_when_broken

# No example's document calls these, so each is broken beside a test of its own.
NOT_IN_THE_EXAMPLES = {
    *("adjustment", "cutback-penalty", "temporary-recycled-use", "transfer-costs"),
    *("cumulative-tier2", "final-bill", "yearly-tier2"),
}


def test_every_document_is_recomputed(examples):
    assert {how for how, _ in coverage(list(Utility.objects.all())).kinds} == {WHOLE, NO_FIGURES}
    for kind in NOTICE_KINDS:
        assert kind.recompute or hasattr(kind.inputs, "rules"), kind.name


def test_each_money_rule_is_broken_in_turn(examples, monkeypatch):
    issued = list(Notice.objects.filter(Notice.released()))
    assert {name for name in MONEY_RULES if not noticed_when_broken(name, issued)} == NOT_IN_THE_EXAMPLES
    price, assess = excess_use.price_excess, annual_notice.assess
    monkeypatch.setattr(excess_use, "price_excess", lambda volume, *rest: price(volume * 2, *rest))
    monkeypatch.setattr(
        annual_notice,
        "assess",
        lambda case: assess(replace(case, customers=tuple(replace(c, purchased=0) for c in case.customers))),
    )
    for kind in ("excess-use", "minimum-purchase"):
        notices = Notice.objects.filter(Notice.released(), kind=kind)
        assert any("but its inputs give" in " ".join(differences(each)) for each in notices), kind
