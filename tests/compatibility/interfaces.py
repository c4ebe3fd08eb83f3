"""What people script against, as {interface: {"has": [...], "needs": [...]}}.

It breaks a script when an interface or something that it has goes away, or when it needs something new.
"""

import re
from argparse import SUPPRESS

from django.core.management import get_commands, load_command_class
from django.core.management.base import BaseCommand
from django.urls import URLResolver, get_resolver
from drf_spectacular.generators import SchemaGenerator

from agencies.core.documents.reports import REPORTS
from agencies.core.tables.definition import TABLES


def keeps(has, item):
    """A field that had a list of values, and now takes any text, still has each of them."""
    field, listed, _ = item.partition(" = ")
    is_open = (
        listed and f"{field}: string" in has and not any(each.startswith(field + listed) for each in has)
    )
    return item in has or is_open


def breaking_changes(released, current):
    for name, old in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        yield from (f"{name} has lost {item}" for item in old["has"] if not keeps(current[name]["has"], item))
        yield from (f"{name} now needs {item}" for item in current[name]["needs"] if item not in old["needs"])


def interfaces():
    found = [*commands(), *tables(), *routes(get_resolver().url_patterns), *operations()]
    return {
        name: {"has": sorted(set(has)), "needs": sorted(set(needs))} for name, has, needs in sorted(found)
    }


def commands():
    djangos = {action.dest for action in BaseCommand().create_parser("", "")._actions}
    for name, app in get_commands().items():
        if app != "portal":
            continue
        # The flags of `migrate` are Django's own.
        actions = [] if name == "migrate" else load_command_class(app, name).create_parser("", name)._actions
        has, needs, place = [], [], 0
        for action in actions:
            if action.dest in djangos or action.help == SUPPRESS:
                continue
            place += not action.option_strings
            for flag in action.option_strings or [f"argument {place}"]:
                has.append(f"{flag} VALUE" if action.option_strings and action.nargs != 0 else flag)
                has += [f"{flag} {choice}" for choice in action.choices or ()]
                needs += [flag] if action.required and action.nargs != "*" else []
        yield f"command {name}", has, needs


def tables():
    for table in TABLES:
        yield (
            f"import {table.name}",
            [*table.by_name, f"the key {' '.join(sorted(table.key))}"],
            table.required,
        )
    for report in REPORTS:
        years = {True: ["calendar"], False: ["fiscal"], None: ["calendar", "fiscal"]}[report.calendar_year]
        yield f"report {report.name}", [*(c.name for c in report.columns), *(f"{y} years" for y in years)], []


def routes(patterns, prefix="/"):
    """Links to these are in mail and bookmarks. What a parameter is called does not show in an address."""
    for pattern in patterns:
        path = prefix + str(pattern.pattern).strip("^$")
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, path)
        elif not path.startswith(("/admin/", "/api/")) or (pattern.name or "").endswith("_changelist"):
            yield f"route {re.sub('<[^>]+>', '<>', path)}", [], []


def operations():
    schema = SchemaGenerator().get_schema(public=True)
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            has, needs = [], []
            for parameter in operation.get("parameters", ()):
                name = f"{parameter['in']} {parameter['name']}"
                has.append(name)
                needs += [name] if parameter.get("required") else []
            bodies = {"request": operation.get("requestBody", {}), **operation["responses"]}
            for side, body in bodies.items():
                for media, content in body.get("content", {}).items():
                    has.append(f"{side} {media}")
                    shapes(content.get("schema", {}), side, schema["components"]["schemas"], has, needs)
            yield f"api {method.upper()} {path}", has, needs


def shapes(node, name, components, has, needs):
    sent = name.startswith("request")
    if "$ref" in node:
        node = components[node["$ref"].rpartition("/")[2]]
    if sent and node.get("readOnly"):
        return
    if "type" in node:
        has.append(f"{name}: {node['type']}")
    has += [f"{name} = {value}" for value in node.get("enum", ())]
    # A script may count on sending null where it could, and on getting none where it got none.
    if bool(node.get("nullable")) == sent and "type" in node:
        has.append(f"{name}: {'may be null' if sent else 'never null'}")
    for part in (*node.get("allOf", ()), *node.get("oneOf", ()), *node.get("anyOf", ())):
        shapes(part, name, components, has, needs)
    if "items" in node:
        shapes(node["items"], f"{name}[]", components, has, needs)
    for field, part in node.get("properties", {}).items():
        if sent and field in node.get("required", ()) and not part.get("readOnly"):
            needs.append(f"{name}.{field}")
        shapes(part, f"{name}.{field}", components, has, needs)
