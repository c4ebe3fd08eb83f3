"""The layout that docs/architecture.md describes, where import-linter cannot hold it."""

import ast
import pkgutil
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import grimp
import pytest
from django.conf import settings

from agencies import aliases
from agencies.core.documents.reports import Report
from agencies.core.jobs.running import JobKind
from agencies.core.models.calendar import StepKind
from agencies.core.models.notices import NoticeKind
from agencies.core.models.terms import TermKind
from agencies.core.registry import features
from agencies.core.tables.definition import Table

ROOT = Path(__file__).parents[1]
PACKAGES = ("agencies", "portal", "shortage", "tariffs")
ROOMS = {
    *("feature", "models", "rules", "wording", "services", "admin", "views", "api", "forms", "urls"),
    *("terms", "clauses", "steps", "notices", "reports", "imports", "panels", "audits", "tasks", "invoicing"),
    *("jobs", "apps", "migrations"),
}
DECLARED = {"terms": TermKind, "steps": StepKind, "notices": NoticeKind, "reports": Report, "imports": Table}
DECLARED["jobs"] = JobKind


def sources(*folders):
    files = (file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    return {
        file.relative_to(ROOT).as_posix(): file.read_text()
        for file in files
        if "migrations" not in file.parts
    }


def modules_in(name):
    module = import_module(name)
    inner = pkgutil.walk_packages(getattr(module, "__path__", []), f"{name}.")
    return [module, *(import_module(each.name) for each in inner)]


def rooms(package):
    return {each.name for each in pkgutil.iter_modules(import_module(package).__path__)}


def test_no_imports_run_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imported = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imported).static_order())) == len(imported)  # A circle raises.


def test_every_feature_is_listed_and_needs_only_features_that_exist():
    found = {
        path.removesuffix("/feature.py").replace("/", ".")
        for path in sources(*PACKAGES)
        if path.endswith("/feature.py")
    }
    assert found == set(settings.FEATURES)
    codes = [feature.code for feature in features()]
    assert len(set(codes)) == len(codes)
    assert {code for feature in features() for code in feature.needs} <= set(codes)


@pytest.mark.parametrize("package", [each for each in settings.FEATURES if "." in each])
def test_a_feature_has_only_the_usual_rooms(package):
    assert rooms(package) <= ROOMS


@pytest.mark.parametrize("package", settings.FEATURES)
def test_a_feature_declares_all_that_it_defines(package):
    declared = {id(item) for feature in features() for room in DECLARED for item in getattr(feature, room)}
    for room in rooms(package) & DECLARED.keys():
        for module in modules_in(f"{package}.{room}"):
            for name, value in vars(module).items():
                for item in value if isinstance(value, tuple | list) else [value]:
                    assert not isinstance(item, DECLARED[room]) or id(item) in declared, (
                        f"List {name} in feature.py"
                    )


@pytest.mark.parametrize("room", DECLARED)
def test_no_two_features_add_the_same_name(room):
    names = Counter(item.name for feature in features() for item in getattr(feature, room))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(text) for path, text in sources(*PACKAGES).items() if "/commands/" not in path)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_our_own_code_uses_no_alias():
    used = []
    for path, text in sources(*PACKAGES, "tests").items():
        for node in ast.walk(ast.parse(text)):
            for name in (each.name for each in node.names) if isinstance(node, ast.ImportFrom) else ():
                old_module = aliases.MODULES.keys() & {node.module, f"{node.module}.{name}"}
                if old_module or name in aliases.NAMES.get(node.module, ()):
                    used.append(f"{path}: {node.module}.{name}")
    assert used == []


def test_the_core_names_no_clause_or_utility():
    named = re.compile("§|SFPUC|BAWSCA|Metropolitan|EBMUD|IEUA")
    assert [path for path, text in sources("agencies/core").items() if named.search(text)] == []


def test_only_one_helper_waits_for_a_lock():
    waits = re.compile(r"select_for_update\((?!skip_locked)")
    # Owners belong to no utility, and a mail's sender does not wait for its utility's lock.
    allowed = {f"agencies/core/{name}.py" for name in ("models/base", "models/people", "notices/resending")}
    assert {path for path, text in sources(*PACKAGES).items() if waits.search(text)} == allowed
