"""After each fault no notice is missing, and none is issued twice. docs/operations.md describes each."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from tests.production.installation import BROKERS, unit_command

pytestmark = pytest.mark.faults
each_broker = pytest.mark.parametrize("broker", BROKERS)
CUSTOMERS = 4
# The third notice is written, with its PDF, and its transaction has yet to queue the mail.
MID_RUN = ("agencies_mail", "NEW.to = 'c2@example.org'")


def seed(site, *days):
    return site.call("tests.production.records:customers", CUSTOMERS, *days)


def start(site, *units):
    return [site.start(unit) for unit in units]


def skip_ahead(site, **span):
    site.set_clock(datetime.now(UTC) + timedelta(**span))


def letters(site):
    return [message for message in site.mailbox.messages if message.is_multipart()]


def subjects(site):
    return [message["Subject"] for message in site.mailbox.messages if not message.is_multipart()]


def assert_each_notice_went_once(site, notices=CUSTOMERS, repeats=0):
    site.until(lambda: site.count("agencies_notice", "status = 'delivered'") >= notices)
    site.ticks(2)
    assert site.count("agencies_notice") == site.count("agencies_step", "status = 'done'") == notices
    assert site.count("agencies_storedfile", "name LIKE '%.pdf'") == notices
    recorded = site.database.execute('SELECT "to", message_id FROM agencies_mail WHERE notice_id > 0')
    received = Counter((message["To"], message["Message-ID"].strip()) for message in letters(site))
    assert set(received) == set(recorded) and len({to for to, _ in received}) == notices
    assert received.total() == notices + repeats


@each_broker
def test_a_worker_is_killed_in_mid_run(site):
    seed(site)
    with site.pausing(*MID_RUN) as reached:
        worker, _ = start(site, "worker", "beat")
        reached()
        site.kill(worker)
    assert site.count("agencies_notice") == 2
    site.start("worker")
    assert_each_notice_went_once(site)
    site.run("zanjero", "verify")


def test_an_import_is_killed(site):
    seed(site)
    file = site.folder / "deliveries.csv"
    months = [f"{year}-{month:02}" for year in range(1995, 2015) for month in range(1, 13)]
    rows = [f"c{n},{month},1000,af" for n in range(CUSTOMERS) for month in months]
    file.write_text("\n".join(["agency,period,volume,unit", *rows]))

    def stored():
        return {site.count("agencies_delivery"), site.count("agencies_historicaldelivery")}

    # By then every delivery is written, and the first batch of their history.
    with site.pausing("agencies_historicaldelivery", "NEW.history_id > 600") as reached:
        importing = site.spawn("zanjero", "import", "deliveries", file)
        reached()
        site.kill(importing)
    assert stored() == {CUSTOMERS}
    site.run("zanjero", "import", "deliveries", file)
    assert stored() == {CUSTOMERS + len(rows)}


@each_broker
@pytest.mark.parametrize("state", ["cut", "silent"])
def test_the_broker_is_cut_off(site, state):
    session = seed(site)
    with site.pausing(*MID_RUN) as reached:
        start(site, "web", "worker", "beat")
        reached(), site.health()
        site.proxies["broker"].state = state
    site.until(lambda: site.count("agencies_notice") >= 3)
    invitation = {"email": "new@example.org", "role": "auditor"}
    assert site.request("/admin/agencies/membership/invite/", session, invitation).status == 302
    site.proxies["broker"].state = "open"
    assert_each_notice_went_once(site)
    site.until(lambda: subjects(site))
    assert subjects(site) == ["Invitation from Example Water Authority"]


def test_the_database_is_cut_off(site):
    session = seed(site)
    with site.pausing(*MID_RUN) as reached:
        _, worker, _ = start(site, "web", "worker", "beat")
        reached(), site.health()
        assert site.request("/account/", session).status == 200
        site.proxies["database"].state = "cut"
        site.until(lambda: "tasks.tick" in worker.log.read_text().partition("OperationalError")[2])
    page = site.request("/account/", session)
    assert (page.status, site.request("/health/").status) == (503, 503)
    assert b"The database cannot be reached" in page.content and site.count("agencies_notice") == 2
    site.proxies["database"].state = "open"
    assert_each_notice_went_once(site)
    assert site.request("/account/", session).status == 200


def test_the_mail_server_is_cut_off(site):
    session = seed(site)
    site.proxies["smtp"].state = "cut"
    start(site, "web", "worker", "beat")
    site.until(lambda: site.count("agencies_mail", "status = 'retrying'") == CUSTOMERS)
    skip_ahead(site, minutes=45)
    site.until(lambda: site.count("agencies_mail", "status = 'retrying' AND key LIKE 'alert:mail:%'"))
    assert site.health()["mail"] == "failing"
    assert b"Mail is not going out" in site.request("/admin/", session).content
    site.proxies["smtp"].state = "open"
    skip_ahead(site, minutes=60)
    assert_each_notice_went_once(site)
    # A skip that falls within a tick also reads as a calendar that stood still for that long.
    alerts = [subject for subject in subjects(site) if subject != "The calendar has stopped"]
    assert alerts == ["Mail is not going out"] and site.health()["mail"] == "ok"


@pytest.mark.parametrize("lost", ["worker", "smtp", "database"])
def test_mail_repeats_only_when_its_acceptance_could_not_be_recorded(site, lost):
    seed(site)
    site.mailbox.holding = True
    worker, _ = start(site, "worker", "beat")
    site.until(lambda: site.mailbox.messages)
    if lost == "worker":
        site.kill(worker)
        site.mailbox.holding = False
        site.start("worker")
    else:
        site.proxies[lost].state = "cut"
        site.mailbox.holding = False
        site.until(
            lambda: any(sign in worker.log.read_text() for sign in ("unconfirmed", "OperationalError"))
        )
        site.until(lambda: lost == "database" or site.count("agencies_mail", "status = 'retrying'"))
        site.proxies[lost].state = "open"
    skip_ahead(site, minutes=5 if lost == "smtp" else 46)  # A sender's claim lasts 45 minutes.
    assert_each_notice_went_once(site, repeats=1)
    first, again = (message for message in letters(site) if message["To"] == letters(site)[0]["To"])
    assert first["Message-ID"] == again["Message-ID"]
    assert next(first.iter_attachments()).get_content() == next(again.iter_attachments()).get_content()


def test_mail_is_held_for_staff_when_two_workers_in_turn_die_over_it(site):
    site.call("tests.production.records:customers", 1)
    site.mailbox.holding = True
    site.start("beat")
    for copies in (1, 2):
        worker = site.start("worker")
        site.until(lambda copies=copies: len(letters(site)) == copies)
        site.kill(worker)
        skip_ahead(site, minutes=46 * copies)
    site.mailbox.holding = False
    site.start("worker")
    site.until(lambda: "Mail may not have arrived" in subjects(site))
    assert len(letters(site)) == 2 and site.count("agencies_notice", "status = 'issued'") == 1


@each_broker
def test_two_beats_and_two_workers(site):
    seed(site)
    beats = start(site, "beat", "beat")
    site.until(lambda: all("Sending due task" in beat.log.read_text() for beat in beats))
    # While one worker holds a step, the other waits for the utility's lock, and both beats go on.
    with site.pausing(*MID_RUN) as reached:
        start(site, "worker", "worker")
        reached()
        waits = f"datname = '{site.name}' AND wait_event = 'transactionid'"
        site.until(lambda: site.count("pg_stat_activity", waits))
        sent = beats[0].log.read_text().count("Sending due task")
        site.until(lambda: beats[0].log.read_text().count("Sending due task") > sent + 2)
    assert_each_notice_went_once(site)


def test_the_calendar_stops_for_40_days(site):
    site.set_clock(datetime(2025, 10, 1, 19, tzinfo=UTC))
    session = seed(site, "2025-10-05", "2025-11-01")
    calendar = start(site, "worker", "beat")
    site.start("web"), site.ticks(1)
    for process in calendar:
        site.kill(process)
    site.set_clock(datetime(2025, 10, 1, 20, tzinfo=UTC))
    assert site.health()["calendar"] == "failing"
    assert b"The calendar has stopped" in site.request("/admin/", session).content
    site.set_clock(datetime(2025, 11, 10, 19, tzinfo=UTC))
    assert site.spawn(*unit_command("watch")).wait(300) == 1
    assert subjects(site) == ["The calendar has stopped"] and not site.count("agencies_notice")
    start(site, "worker", "beat")
    assert_each_notice_went_once(site, CUSTOMERS + 1)
    assert subjects(site) == ["The calendar has stopped"] and site.health()["calendar"] == "ok"


@pytest.mark.parametrize(
    ("change", "midnight"),
    [
        # In Los Angeles: the moment at which the clocks change, and the end of that day of 23 or 25 hours.
        pytest.param(datetime(2026, 3, 8, 10, tzinfo=UTC), datetime(2026, 3, 9, 7, tzinfo=UTC), id="forward"),
        pytest.param(datetime(2026, 11, 1, 9, tzinfo=UTC), datetime(2026, 11, 2, 8, tzinfo=UTC), id="back"),
    ],
)
def test_the_clocks_change(site, change, midnight):
    def run_from(moment):
        site.set_clock(moment)
        site.until(lambda: site.value("SELECT calendar_ran > %s FROM agencies_utility", moment))
        site.ticks(3)

    site.env["TZ"] = "America/Los_Angeles"
    site.set_clock(change - timedelta(minutes=50))
    seed(site, str(change.date()), str(midnight.date()))
    start(site, "worker", "beat")
    assert_each_notice_went_once(site)
    run_from(change - timedelta(seconds=3))
    assert site.value("SELECT calendar_ran FROM agencies_utility") > change
    run_from(change + timedelta(minutes=10))
    run_from(midnight - timedelta(minutes=30))
    assert_each_notice_went_once(site)
    run_from(midnight)
    assert_each_notice_went_once(site, CUSTOMERS + 1)
    assert site.value("SELECT max(issued_on) FROM agencies_notice") == midnight.date()
