from django.urls import path

from agencies.core.web.pages import AGENCY
from tariffs.recycled import views

YEAR = f"{AGENCY}recycled-water/<slug:year>/"
urlpatterns = [
    path(f"{AGENCY}recycled-water/", views.overview, name="overview"),
    path(YEAR, views.year, name="year"),
    path(f"{YEAR}replacement/", views.replacement, name="replacement"),
    path(f"{YEAR}purchase/", views.purchase, name="purchase"),
]
