from django.db import models


class StoredFile(models.Model):
    """The bytes of a FileField. They are in the database, so machines share them and a backup is whole."""

    name = models.CharField(max_length=255, primary_key=True)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name
