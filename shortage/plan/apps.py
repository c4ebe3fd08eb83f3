from django.apps import AppConfig


class ShortageConfig(AppConfig):
    name = "shortage.plan"
    label = "shortage"
    verbose_name = "Drought"
