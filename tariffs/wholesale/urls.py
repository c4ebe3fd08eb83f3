from django.urls import path

from agencies.core.web.pages import AGENCY
from tariffs.wholesale.views import charges, peaks, supply

urlpatterns = [
    path(f"{AGENCY}supply/", supply.supply, name="supply"),
    path(f"{AGENCY}supply/certifications/", supply.certifications, name="certifications"),
    path(f"{AGENCY}supply/appeals/", supply.appeals, name="appeals"),
    path(f"{AGENCY}peak-flow/", peaks.peaks, name="peaks"),
    path(f"{AGENCY}fixed-charges/", charges.charges, name="charges"),
]
