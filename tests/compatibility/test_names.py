"""Every release's Python names still import, and an old path gives the very same objects."""

import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

from agencies import aliases
from portal.celery import app
from tests.compatibility import names
from tests.compatibility.record import RELEASES


@pytest.mark.parametrize("file", sorted(RELEASES.glob("*-names.txt")), ids=lambda file: file.stem)
def test_released_names_still_work(file):
    assert [fault for line in file.read_text().splitlines() if (fault := names.breaks(line))] == []


def test_what_breaks_a_program():
    assert names.breaks("shutil:copy(src, dst)") is None
    assert names.breaks("shutil:copy(src)") == "shutil:copy now needs dst"
    assert names.breaks("shutil:copy(dst, src)") == "shutil:copy has lost or reordered an argument"
    assert names.breaks("shutil:clone") == "shutil:clone is gone"


def test_the_declared_api_is_at_the_paths_that_its_page_gives():
    assert len(names.declared()) > 50
    for name in names.declared():
        module, _, attribute = name.partition(":")
        assert module not in aliases.MODULES and attribute in vars(import_module(module)), name
        assert names.breaks(names.as_recorded(name)) is None


def test_an_old_path_gives_the_same_objects():
    for old, new in aliases.MODULES.items():
        assert import_module(old) is (import_module(new) if new else sys.modules[old])
    for module, moved in aliases.NAMES.items():
        for name, new in moved.items():
            assert getattr(import_module(module), name) is pkgutil.resolve_name(new), (module, name)


def test_a_program_can_start_from_an_old_path_without_django():
    program = (
        "from tariffs.pumping import Season; from agencies.quantities.working import Step; import sys;"
        "print(Season.__name__, Step.__name__, 'django' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]) == b"PumpingSeason WorkingStep False\n"


def test_queued_messages_still_find_their_tasks():
    app.loader.import_default_modules()
    released = [f"agencies.tasks.{name}" for name in ("tick", "run_step", "issue_draft", "send_mail")]
    released += ["tariffs.billing.tasks.issue_invoices", "tariffs.ratecases.tasks.run_study"]
    assert set(released) <= set(app.tasks)
