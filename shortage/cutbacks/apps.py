from django.apps import AppConfig


class CutbacksConfig(AppConfig):
    name = "shortage.cutbacks"
    verbose_name = "Cutbacks"
