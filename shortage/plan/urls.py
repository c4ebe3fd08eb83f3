from django.urls import path

from agencies.core.web.pages import AGENCY
from shortage.plan.views import allocating, overview, transfers

DROUGHT = f"{AGENCY}drought/"

urlpatterns = [
    path(DROUGHT, overview.overview, name="overview"),
    path(f"{DROUGHT}statements/<slug:month>/", overview.statement, name="statement"),
    path(f"{DROUGHT}bank/", overview.bank, name="bank"),
    path(f"{DROUGHT}shares/", allocating.shares, name="shares"),
    path(f"{DROUGHT}budget/", allocating.budget, name="budget"),
    path(f"{DROUGHT}transfers/", transfers.transfers, name="transfers"),
    path(f"{DROUGHT}transfers/<int:pk>/", transfers.transfer, name="transfer"),
    path(f"{DROUGHT}board/", transfers.board, name="board"),
    path(f"{DROUGHT}board/<int:pk>/", transfers.post, name="post"),
]
