from django.urls import path

from agencies.core.web.pages import UTILITY
from tariffs.fees.views import book, estimates

urlpatterns = [
    path(f"{UTILITY}fees/", book.index, name="book"),
    path(f"{UTILITY}fees/book.pdf", book.pdf, name="book-pdf"),
    path(f"{UTILITY}fees/changes/", book.changes, name="changes"),
    path(f"{UTILITY}fees/schedules/<slug:code>/", book.schedule, name="schedule"),
    path(f"{UTILITY}estimate/", estimates.estimate, name="estimate"),
    path(f"{UTILITY}estimate/<slug:key>/", estimates.quote, name="quote"),
    path(f"{UTILITY}estimate/<slug:key>/quote.pdf", estimates.quote_pdf, name="quote-pdf"),
]
