import pytest
from django.contrib import admin


@pytest.fixture
def no_sidebar(monkeypatch):
    """Leaves out the admin's menus, which are the same on every page and take half its time."""
    monkeypatch.setattr(admin.site, "get_sidebar_list", lambda request: [])
    monkeypatch.setattr(admin.site, "get_app_list", lambda request, app_label=None: [])
