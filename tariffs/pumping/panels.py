from contextlib import suppress

from agencies.core.documents.blocks import Block, Fact, Facts, Text
from agencies.core.errors import Refused
from agencies.core.kept import has_any
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import DAY
from agencies.core.web.menu import AgencyPanel, ToDo, leading
from agencies.models import Agency
from tariffs.pumping.models import PumpingAccount
from tariffs.pumping.services import histories
from tariffs.pumping.wording import saving_facts


def has_pumps(agency: Agency) -> bool:
    return has_any(agency.utility, PumpingAccount) and PumpingAccount.objects.filter(agency=agency).exists()


def pumping(agency: Agency) -> AgencyPanel:
    if not has_any(agency.utility, PumpingAccount):
        return AgencyPanel()
    seasons, cost, tasks = [], list[Block](), []
    for history in histories(PumpingAccount.objects.filter(agency=agency)):
        account, year = history.account, history.open_year()
        season, url = (
            history.season_on(agency.utility.today()),
            agency.url("schedules:pump-season", account.code),
        )
        seasons.append(Fact(f"On season, account {account}", str(season or "Not chosen")))
        if not season:
            tasks.append(ToDo(f"Choose the on season of account {account.code}", url))
        with suppress(Refused):
            comparison = history.compare(history.within(None))
            cost += [Text(f"Account {account}, over the latest twelve months:"), saving_facts(comparison)]
            if (
                comparison.saving > 0
                and season
                and history.season_on(year.first) == season != comparison.ranked[0].season
            ):
                advice = f"{comparison.ranked[0].season} would have saved {dollars(comparison.saving)}"
                tasks.append(
                    ToDo(
                        f"Choose the {year} season of account {account.code}: {advice}", url, year.first - DAY
                    )
                )
    return AgencyPanel([Facts(tuple(seasons))] if seasons else [], cost, tasks, lead=leading(cost))
