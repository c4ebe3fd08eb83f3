"""The `zanjero` command."""

import os
import sys
import textwrap

ABOUT = """\
usage: zanjero COMMAND [options]

Contracts, rates, droughts and notices for a water utility and its wholesale customers.
"""
MORE = """
`zanjero COMMAND --help` gives a command's options, and `zanjero --version` the release.
`zanjero help --commands` also lists Django's own, such as `check --deploy`."""


def main() -> None:
    words = sys.argv[1:]
    if words[:1] == ["bill"]:  # it needs no database, so it does not wait for Django to start
        from portal import bill

        return bill.main(words[1:])
    if words in (["--version"], ["version"]):
        from importlib.metadata import version

        return print(f"zanjero {version('zanjero')}")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        from portal import settings  # noqa: F401

        if words in ([], ["help"], ["--help"], ["-h"]):
            return print(overview())
        execute_from_command_line(["zanjero", *words])
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)


def overview() -> str:
    import django
    from django.core.management import get_commands, load_command_class

    django.setup()
    lines = [
        textwrap.fill(
            load_command_class(app, name).help,
            100,
            initial_indent=f"  {name:11} ",
            subsequent_indent=" " * 14,
        )
        for name, app in sorted(get_commands().items())
        if app == "portal"
    ]
    return "\n".join([ABOUT, *lines, MORE])
