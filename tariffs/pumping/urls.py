from django.urls import path

from agencies.core.web.pages import AGENCY
from tariffs.pumping import views as pumping

app_name = "schedules"
urlpatterns = [
    path(f"{AGENCY}pumping/", pumping.accounts, name="pumps"),
    path(f"{AGENCY}pumping/<slug:code>/", pumping.account, name="pump"),
    path(f"{AGENCY}pumping/<slug:code>/season/", pumping.season, name="pump-season"),
    path(f"{AGENCY}pumping/<slug:code>/bills/<int:pk>/", pumping.bill, name="pump-bill"),
]
