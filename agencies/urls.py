from django.urls import path

from agencies.core.web.pages import AGENCY, UTILITY
from agencies.views import calendar, contract, look, notices, purchases, reports

urlpatterns = [
    path(f"{AGENCY}deliveries/", purchases.deliveries, name="deliveries"),
    path(f"{AGENCY}contract/", contract.contract, name="contract"),
    path(f"{AGENCY}notices/", notices.notices, name="notices"),
    path(f"{UTILITY}reports/", reports.reports, name="reports"),
    path(f"{UTILITY}reports/<slug:name>/", reports.report, name="report"),
    path(f"{UTILITY}calendar/", calendar.calendar, name="calendar"),
    path(f"{UTILITY}logo.png", look.logo, name="logo"),
    path(f"{UTILITY}colours.css", look.colours, name="colours"),
    path("notices/<int:pk>/", notices.notice, name="notice"),
    path("files/<path:name>", notices.file, name="file"),
    path("calendar/<slug:key>.ics", calendar.feed, name="feed"),
]
