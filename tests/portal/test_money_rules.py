"""`verify` notices a money rule that has changed."""

from dataclasses import replace

from agencies.core.audit.integrity import differences
from agencies.core.quantities.recording import MONEY_RULES
from agencies.minimums.wording import annual_notice
from agencies.models import Notice
from shortage.plan.rules import excess_use
from tests.tariffs.billing.test_verify import broken


def test_each_money_rule_is_broken_in_turn(examples, monkeypatch):
    issued = list(Notice.objects.filter(Notice.released(), kind__in=["invoice", "connection-quote"]))
    for name in MONEY_RULES:
        using = [n for n in issued if any(call["rule"] == name for call in n.inputs["rules"]["calls"])]
        assert using and not list(differences(using[-1])), name
        with monkeypatch.context() as patch:
            patch.setitem(MONEY_RULES, name, broken(name))
            assert "but its inputs give" in " ".join(differences(using[-1])), name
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
