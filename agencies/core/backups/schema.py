"""Which tables there are after a given set of migrations."""

from collections.abc import Collection
from importlib import metadata

from django.db.migrations.loader import MigrationLoader
from django.utils.crypto import salted_hmac

from agencies.core.backups.tables import StoredTable

Migration = tuple[str, str]
# Whoever holds a session's key is signed in, and it is void under another secret key anyway.
LEFT_OUT = {"django_session"}
# Django fills these as it migrates.
FILLED_BY_MIGRATE = ("auth_permission", "django_content_type")


def release() -> str:
    return metadata.version("zanjero")


def key_fingerprint() -> str:
    """Tells whether two installations have the same secret key, and does not give it away."""
    return salted_hmac("zanjero.backup", "fingerprint", algorithm="sha256").hexdigest()[:16]


def unknown_migrations(loader: MigrationLoader, applied: Collection[Migration]) -> list[str]:
    replaced = {key for squashed in loader.replacements.values() for key in squashed.replaces}
    return sorted(".".join(key) for key in set(applied) - set(loader.disk_migrations) - replaced)


def graph_nodes(loader: MigrationLoader, applied: Collection[Migration]) -> list[Migration]:
    """A library may have squashed its migrations since they were applied."""
    squashes = {
        key for key, squashed in loader.replacements.items() if set(squashed.replaces) <= set(applied)
    }
    return sorted((set(applied) | squashes) & loader.graph.nodes.keys())


def tables_after(loader: MigrationLoader, applied: Collection[Migration]) -> dict[str, StoredTable]:
    models = loader.project_state(graph_nodes(loader, applied)).apps.get_models(include_auto_created=True)
    tables = [StoredTable(model) for model in models if model._meta.managed and not model._meta.proxy]
    return {table.name: table for table in sorted(tables, key=lambda table: table.name)}
