from django.urls import path

from agencies.core.web.pages import AGENCY
from agencies.minimums.views import emergency, what_if

app_name = "agencies"
urlpatterns = [
    path(f"{AGENCY}what-if/", what_if, name="what-if"),
    path(f"{AGENCY}contract/emergency/", emergency, name="emergency"),
]
