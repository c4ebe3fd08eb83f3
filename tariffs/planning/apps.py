from django.apps import AppConfig


class PlanningConfig(AppConfig):
    name = "tariffs.planning"
    verbose_name = "Financial plans"
