from django.urls import path

from agencies.core.web.pages import AGENCY
from shortage.cutbacks import views

urlpatterns = [path(f"{AGENCY}cutback/", views.overview, name="overview")]
