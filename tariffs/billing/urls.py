from django.urls import path

from agencies.core.web.pages import AGENCY
from tariffs.billing import views

urlpatterns = [
    path(f"{AGENCY}invoices/", views.invoices, name="invoices"),
    path(f"{AGENCY}invoices/statement/", views.statement, name="statement"),
    path(f"{AGENCY}invoices/<int:pk>/", views.invoice, name="invoice"),
    path(f"{AGENCY}invoices/lines/<int:pk>/", views.line, name="line"),
]
