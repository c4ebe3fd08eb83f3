"""After each fault a job's work is done once, or not at all. docs/operations.md describes each."""

from dataclasses import dataclass

import pytest

from tests.production.installation import BROKERS

pytestmark = pytest.mark.faults
each_broker = pytest.mark.parametrize("broker", BROKERS)
CUSTOMERS, YEARS = 4, range(1990, 2015)
SURE = {"sure": "yes"}


@dataclass
class Started:
    """A job that `send` starts, with the insert at which it can be paused and the rows that it makes."""

    session: str
    send: object
    pause: tuple[str, str]
    rows: tuple[str, str]
    when_done: int
    when_paused: int = 0


def done(site):
    site.until(lambda: not site.count("agencies_job", "state IN ('queued', 'running')"))
    return site.database.execute("SELECT state, attempts FROM agencies_job ORDER BY id DESC").fetchone()


def drafting(site):
    month, staff, _ = site.call("tests.production.records:billing", CUSTOMERS)
    send = lambda: site.request("/admin/billing/run/draft/", staff, {"month": month})  # noqa: E731
    return Started(staff, send, ("billing_invoice", "NEW.id > 2"), ("billing_invoice", "true"), CUSTOMERS)


def issuing(site):
    drafted = drafting(site)
    drafted.send(), done(site)
    send = lambda: site.request("/admin/billing/run/1/issue/", drafted.session, SURE)  # noqa: E731
    pause, rows = ("agencies_mail", "NEW.to = 'c2@example.org'"), ("billing_invoice", "status = 'issued'")
    return Started(drafted.session, send, pause, rows, CUSTOMERS, 2)


def noticing(site):
    staff = site.call("tests.production.rate_case:to_notice")
    send = lambda: site.request("/admin/ratecases/ratecase/1/issue/", staff, SURE)  # noqa: E731
    pause = ("ratecases_historicalratecase", "NEW.status = 'noticed'")
    return Started(staff, send, pause, ("agencies_notice", "true"), 1)


def importing(site):
    _, staff, _ = site.call("tests.production.records:billing", CUSTOMERS)
    months = [f"{year}-{month:02}" for year in YEARS for month in range(1, 13)]
    rows = "".join(f"c{n},{month},1000,af\n" for n in range(CUSTOMERS) for month in months)
    body = (
        '--edge\r\nContent-Disposition: form-data; name="format"\r\n\r\n0\r\n'
        '--edge\r\nContent-Disposition: form-data; name="import_file"; filename="old.csv"\r\n\r\n'
        f"agency,period,volume,unit\n{rows}\r\n--edge--\r\n"
    )
    url = "/admin/agencies/delivery/"
    site.request(f"{url}import/", staff, body, Content_Type="multipart/form-data; boundary=edge")
    assert done(site) == ("done", 1)
    send = lambda: site.request(f"{url}process_import/", staff, {"preview": 1})  # noqa: E731
    pause, stored = ("agencies_historicaldelivery", "true"), ("agencies_delivery", "volume LIKE '1000%'")
    return Started(staff, send, pause, stored, CUSTOMERS * len(months))


each_job = pytest.mark.parametrize("prepare", [drafting, issuing, noticing, importing])


def running(site, prepare):
    site.start("web"), site.start("beat")
    worker = site.start("worker")
    site.health()
    return prepare(site), worker


def assert_done_once(site, job, attempts):
    assert done(site) == ("done", attempts)
    site.ticks(2)
    assert site.count(*job.rows) == job.when_done
    assert site.count("agencies_storedfile", "name LIKE '%.pdf'") == site.count("agencies_notice")
    site.run("zanjero", "verify")


@each_job
def test_its_worker_is_killed(site, prepare):
    job, worker = running(site, prepare)
    with site.pausing(*job.pause) as reached:
        job.send(), reached()
        site.kill(worker)
    assert site.count(*job.rows) == job.when_paused
    site.start("worker")
    assert_done_once(site, job, attempts=2)


@each_job
def test_it_is_cancelled_while_saves_wait_and_pages_do_not(site, prepare):
    """Drafting is past its last look at Cancel when it saves, and the invoice in hand is finished."""
    job, _ = running(site, prepare)
    with site.pausing(*job.pause) as reached:
        progress = job.send().headers["Location"]
        reached()
        save = site.request("/admin/agencies/agency/add/", job.session, {"code": "oak", "name": "Oak Hill"})
        assert save.status == 503 and b"Oak Hill" in save.content
        assert site.health()["database"] == "ok" and site.request("/admin/", job.session).status == 200
        site.request(progress.replace("progress", "cancel"), job.session, SURE)
        assert b"Stopping" in site.request(progress, job.session).content
    expected = {drafting: ("done", CUSTOMERS), issuing: ("cancelled", 3)}.get(prepare, ("cancelled", 0))
    assert (done(site)[0], site.count(*job.rows)) == expected
    site.ticks(2)
    assert site.count(*job.rows) == expected[1] and not site.count("agencies_agency", "code = 'oak'")


@each_broker
@pytest.mark.parametrize("prepare", [issuing, importing])
def test_its_message_is_lost_with_the_broker(site, prepare):
    job, _ = running(site, prepare)
    site.proxies["broker"].state = "cut"
    first, again = (job.send().headers["Location"] for _ in range(2))
    assert first == again and first.endswith("/progress/")
    site.proxies["broker"].state = "open"
    assert_done_once(site, job, attempts=1)


def test_its_database_is_cut_off(site):
    job, worker = running(site, importing)
    with site.pausing(*job.pause) as reached:
        job.send(), reached()
        site.proxies["database"].state = "cut"
        site.until(lambda: "OperationalError" in worker.log.read_text())
    assert site.count(*job.rows) == 0
    site.proxies["database"].state = "open"
    assert_done_once(site, job, attempts=2)


def test_a_second_runner_leaves_it_alone(site):
    job, _ = running(site, issuing)
    with site.pausing(*job.pause) as reached:
        job.send(), reached()
        site.call("agencies.core.jobs.running:run_job", site.value("SELECT max(id) FROM agencies_job"))
    assert_done_once(site, job, attempts=1)
