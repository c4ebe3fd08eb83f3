from django.urls import path

from agencies.core.web.pages import UTILITY
from tariffs.schedules.views import public

urlpatterns = [
    path(f"{UTILITY}rates/", public.rates, name="rates"),
    path(f"{UTILITY}rates/<slug:code>/", public.schedule, name="schedule"),
    path(f"{UTILITY}calculator/", public.calculator, name="calculator"),
    path(f"{UTILITY}calculator/<slug:code>/", public.calculator, name="calculate"),
]
