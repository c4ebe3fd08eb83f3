from django.urls import path

from agencies.core.web.pages import AGENCY, UTILITY
from tariffs.billing import views
from tariffs.billing.views import planning, readings

urlpatterns = [
    path(f"{AGENCY}invoices/", views.invoices, name="invoices"),
    path(f"{AGENCY}invoices/statement/", views.statement, name="statement"),
    path(f"{AGENCY}invoices/<int:pk>/", views.invoice, name="invoice"),
    path(f"{AGENCY}invoices/lines/<int:pk>/", views.line, name="line"),
    path(f"{AGENCY}rates/", planning.rates, name="rates"),
    path(f"{AGENCY}next-year/", planning.budget, name="budget"),
    path(f"{UTILITY}board/", planning.board, name="board"),
    path(f"{UTILITY}meters/", readings.meters, name="meters"),
    path(f"{UTILITY}meters/<int:pk>/", readings.read_meter, name="read-meter"),
]
