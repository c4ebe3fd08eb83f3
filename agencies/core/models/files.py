from django.db import models


class StoredFile(models.Model):
    """The bytes of a FileField. They are in the database, so machines share them and a backup is whole.

    `content` is the first piece, or the whole of a file that 0.1.0 stored, however large.
    """

    name = models.CharField(max_length=255, primary_key=True)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name


class StoredPiece(models.Model):
    """A further piece of a file that is too large to hold in memory at once."""

    file = models.ForeignKey(StoredFile, models.CASCADE, related_name="pieces", db_index=False)
    number = models.PositiveIntegerField()
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["file", "number"], name="one_piece_a_number")]

    def __str__(self) -> str:
        return f"{self.file_id}, piece {self.number}"
