"""What a notice may add to its stated rates: automatic adjustments, and other languages."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator, RegexValidator
from django.db import models

from agencies.core.fields import FigureField
from agencies.core.models.base import Record
from tariffs.engine import scalable
from tariffs.engine.fields import either
from tariffs.ratecases.models.cases import CasePart, CaseVersion, LaterStep, RateCase, validate_day
from tariffs.ratecases.rules.adjustments import INDEX, PASS_THROUGH, Escalator
from tariffs.ratecases.rules.languages import TranslatedText, read_phrases
from tariffs.schedules.models import RateSchedule

ABOVE_ZERO = [MinValueValidator(Decimal("0.0001"))]


class AdjustmentClause(CasePart):
    """Lets adopted rates follow an index or a wholesaler's price, with no further hearing."""

    case = models.ForeignKey(RateCase, models.CASCADE, related_name="clauses")
    schedule = models.ForeignKey(
        RateSchedule, models.PROTECT, related_name="+", limit_choices_to={"kind": "rate"}
    )
    kind = models.CharField(
        max_length=16, choices=[(INDEX, "By an index"), (PASS_THROUGH, "Passes on a wholesaler's increase")]
    )
    follows = models.CharField(
        max_length=300,
        help_text="The index with its month, or the wholesaler's rate, as the notice will say it.",
    )
    charges = models.CharField(max_length=500, help_text="Their names in the schedule, as “service flow”.")
    starts = models.DateField("first adjustment, at the earliest", validators=[validate_day])
    cap = FigureField(
        "most in a year, in percent", null=True, blank=True, percent=True, help_text="For an index only."
    )
    share = FigureField(
        "dollars for each wholesale dollar",
        default=Decimal(1),
        validators=ABOVE_ZERO,
        help_text="For a pass-through only: 0.6 if 60% of the water is bought. "
        "Both rates are for the same unit.",
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = "automatic adjustment"

    def __str__(self) -> str:
        return f"{self.schedule}: {self.follows}"

    @property
    def charge_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.charges.replace(",", " ").split()))

    @property
    def escalator(self) -> Escalator:
        return Escalator(self.kind, self.follows, self.charge_names, self.starts, self.cap, self.share)

    def prepare(self) -> None:
        super().prepare()
        if not self.charge_names:
            raise ValidationError({"charges": "name at least one charge"})
        if self.kind == PASS_THROUGH and self.cap is not None:
            raise ValidationError({"cap": "only an index has one"})
        if self.kind == INDEX and self.share != 1:
            raise ValidationError({"share": "only a pass-through has one: leave it at 1"})
        if self.share > 2:
            raise ValidationError(
                {"share": "it is dollars for each dollar, and at most 2: for 60%, give 0.6"}
            )

    def check_against_others(self) -> None:
        for proposal in CaseVersion.objects.filter(case=self.case.pk, version__schedule=self.schedule):
            known = scalable(proposal.version.tables)
            if unknown := [name for name in self.charge_names if name not in known]:
                raise ValidationError({"charges": f"“{unknown[0]}” has no dollar rate: use {either(known)}"})


class AdjustmentFigure(Record):
    """The two readings from which a clause's adjustment is worked out, for one later step."""

    step = models.ForeignKey(LaterStep, models.CASCADE, related_name="figures")
    clause = models.ForeignKey(AdjustmentClause, models.PROTECT, related_name="figures")
    earlier = FigureField(validators=ABOVE_ZERO)
    later = FigureField(validators=ABOVE_ZERO)
    source = models.CharField(max_length=300)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["step", "clause"], name="clause_once_a_step")]

    def __str__(self) -> str:
        return f"{self.clause}, from {self.earlier} to {self.later}"


class NoticeLanguage(CasePart):
    """The notice in another language. Its fixed text is supplied in Spanish, and entered for any other."""

    case = models.ForeignKey(RateCase, models.CASCADE, related_name="languages")
    language = models.CharField(
        max_length=12,
        default="es",
        validators=[
            RegexValidator(r"\A[a-z]{2,3}(-[A-Za-z]{2,4})?\Z", "give its code, such as es, vi or zh")
        ],
        help_text="Its code: es for Spanish, vi for Vietnamese.",
    )
    title = models.CharField(max_length=200)
    reason = models.TextField()
    basis = models.TextField("how the rates were calculated")
    hearing_place = models.CharField("place of the hearing", max_length=300)
    protest_address = models.CharField(max_length=300)
    phrases = models.TextField(
        blank=True,
        help_text="One a line, as “Water service = Servicio de agua”: the names of schedules, charges and "
        "example bills, and any fixed text. Once saved, this page lists the fixed text that is left.",
    )
    reviewed = models.BooleanField(
        default=False,
        help_text="Our Spanish is a language model's translation. "
        "Tick this once a fluent reader has checked it.",
    )

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["case", "language"], name="language_once_a_case")]

    def __str__(self) -> str:
        return f"{self.title} ({self.language})"

    @property
    def translation(self) -> TranslatedText:
        texts = self.title, self.reason, self.basis, self.hearing_place, self.protest_address
        return TranslatedText(self.language, *texts, read_phrases(self.phrases), self.reviewed)

    def prepare(self) -> None:
        super().prepare()
        try:
            read_phrases(self.phrases)
        except ValueError as error:
            raise ValidationError({"phrases": str(error)}) from None
