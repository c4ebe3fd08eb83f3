from django.urls import path

from agencies.core.web.pages import UTILITY
from tariffs.ratecases import views

urlpatterns = [
    path(f"{UTILITY}rate-notices/", views.cases, name="cases"),
    path(f"{UTILITY}rate-notices/<slug:code>/", views.case, name="case"),
    path(f"{UTILITY}rate-notices/<slug:code>/steps/<int:pk>/", views.step, name="step"),
]
