import base64
import calendar
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, TypeVar, cast
from zoneinfo import available_timezones

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models, transaction
from django.db.models import Q
from django.urls import reverse
from simple_history.models import HistoricalRecords

from agencies.core import clock
from agencies.core.documents import look
from agencies.core.fields import FigureField, MonthField, PeriodField
from agencies.core.models.base import Record, Restricted
from agencies.core.quantities.business_days import add_business_days
from agencies.core.quantities.parsing import fold, parse_year
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.style import HouseStyle
from agencies.core.quantities.units import Units
from agencies.core.registry import Registry
from agencies.core.storage import DocumentField
from agencies.core.switches import FeaturesField

Loaded = TypeVar("Loaded")
# Each gives a utility its first records, and leaves alone one that has them already.
DEFAULTS: Registry[Callable[["Utility"], object]] = Registry("defaults")
AS_FOR_NOTICES = "If this is left open, it follows the choice for notices."
known_zones = cache(available_timezones)


def validate_zone(name: str) -> None:
    if name not in known_zones():
        raise ValidationError(f"“{name}” is not a time zone: write it as America/Los_Angeles")


def validate_region(region: str) -> None:
    import holidays

    match = re.fullmatch(r"(\w+)(?:-(\w+))?", region)
    states = holidays.list_supported_countries().get(match[1]) if match else None
    if not match or states is None or (match[2] and match[2] not in states):
        raise ValidationError(f"no public holidays are known for “{region}”: write it as US-CA")


class Utility(Restricted):
    utility_path = "pk"
    administered = True

    code = models.SlugField(unique=True, help_text="Short, for commands and addresses.")
    name = models.CharField(max_length=200)
    features = FeaturesField(
        null=True,
        blank=True,
        help_text="With none chosen, all are on. One that another needs comes with it. Switching one off "
        "keeps its records and documents, and what it has charged is still invoiced.",
    )
    first_month = models.PositiveSmallIntegerField(
        "fiscal year starts in", default=7, choices=list(enumerate(calendar.month_name))[1:]
    )
    time_zone = models.CharField(max_length=64, default="America/Los_Angeles", validators=[validate_zone])
    holidays = models.CharField(
        max_length=16,
        default="US-CA",
        validators=[validate_region],
        help_text="The country and state whose public holidays are not business days, "
        "unless you keep your own list under Holidays.",
    )
    unit = models.CharField(
        "show volumes in",
        max_length=4,
        blank=True,
        choices=[("af", "AF"), ("ccf", "CCF"), ("mg", "MG"), ("kgal", "kgal"), ("mgd", "mgd")],
        help_text="On pages, charts and new documents. With mgd, totals are in MG. It changes no figure.",
    )
    gallons_per_ccf = FigureField("gallons per CCF", default=Decimal(748), validators=[MinValueValidator(1)])
    address = models.TextField(blank=True, help_text="For the letterhead.")
    email = models.EmailField(blank=True, help_text="For the letterhead, and for replies to notices.")
    phone = models.CharField(max_length=40, blank=True)
    letterhead_line = models.CharField(max_length=200, blank=True, help_text="A line under your name.")
    logo = DocumentField(blank=True, help_text="A PNG or JPEG picture, for pages, PDFs and mail.")
    colour = models.CharField(
        max_length=7,
        blank=True,
        validators=[look.validate_colour],
        help_text="As #1a6b54. A pale one is darkened until text on it can be read.",
    )
    signatory = models.CharField(max_length=200, default="General Manager", help_text="Who signs notices.")
    require_totp = models.BooleanField("require two-factor sign-in of staff", default=False)
    example_note = models.CharField(
        max_length=300, blank=True, help_text="If the data is made up, say so here: every page shows it."
    )
    calendar_began = models.DateField(null=True, blank=True, editable=False)
    calendar_ran = models.DateTimeField(null=True, blank=True, editable=False)

    history = HistoricalRecords(excluded_fields=["calendar_ran"])

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "utilities"

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **options: Any) -> None:
        """A utility never lacks the default terms, steps and programs of the features that it has."""
        with transaction.atomic():
            same = self.pk and Utility.objects.filter(pk=self.pk, features=self.features).exists()
            super().save(*args, **options)
            for add_defaults in () if same else DEFAULTS.used_by(self):
                add_defaults(self)

    def uses(self, feature: Any) -> bool:
        return bool(feature.basic or not self.features or feature.code in self.features.split(","))

    def get_absolute_url(self) -> str:
        return reverse("utility", args=[self.code])

    def admin_url(self, page: str = "index", *args: object) -> str:
        """Returns a page of the admin, such as `agencies_notice_changelist`, showing this utility."""
        return f"{reverse(f'admin:{page}', args=args)}?utility={self.code}"

    @classmethod
    def shared(cls) -> Q:
        return Q()

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name

    @property
    def shades(self) -> dict[str, str]:
        return look.shades(self.colour) if self.colour else {}

    @property
    def colours_url(self) -> str:
        return f"{reverse('agencies:colours', args=[self.code])}?{self.colour[1:]}"

    @property
    def logo_url(self) -> str:
        return f"{reverse('agencies:logo', args=[self.code])}?{str(self.logo)[:8]}"

    @property
    def logo_data(self) -> str:
        """Returns the logo as a data: URL, which is all that a PDF may fetch."""
        with self.logo.storage.open(str(self.logo)) as file:
            return f"data:image/png;base64,{base64.b64encode(file.read()).decode()}"

    def prepare(self) -> None:
        if self.logo and not getattr(self.logo, "_committed", True):
            self.logo = look.as_logo(self.logo)

    def check_against_others(self) -> None:
        if Utility.objects.filter(code__iexact=self.code).exclude(pk=self.pk).exists():
            raise ValidationError({"code": f"another utility has the code “{self.code}”"})
        if not Utility.objects.filter(pk=self.pk).exclude(first_month=self.first_month).exists():
            return
        for model in apps.get_models():
            dated = any(isinstance(field, PeriodField) for field in model._meta.fields)
            ours = issubclass(model, Record) and model is not Agency
            if dated and ours and model._default_manager.filter(utility=self).exists():
                name = model._meta.verbose_name_plural
                raise ValidationError({"first_month": f"it cannot change once there are {name}"})

    @property
    def units(self) -> Units:
        return Units(Fraction(self.gallons_per_ccf))

    @property
    def style(self) -> HouseStyle:
        """Returns its unit and the clause references in force today, for `written_in`."""

        @cache
        def references() -> dict[str, str]:
            terms = apps.get_model("agencies", "Term").objects.filter(utility=self)
            in_force = terms.filter(effective__lte=self.today()).order_by("effective")
            return dict(in_force.values_list("name", "clause"))

        return HouseStyle(self.unit, Fraction(self.gallons_per_ccf), references)

    def now(self) -> datetime:
        return clock.now(self.time_zone)

    def today(self) -> date:
        return self.now().date()

    def year_of(self, day: date) -> Year:
        return Year.of(day, self.first_month)

    def this_year(self) -> Year:
        return self.year_of(self.today())

    def parse_year(self, text: str, calendar: bool = False) -> Year:
        return parse_year(text).starting_in(1 if calendar else self.first_month)

    def add_business_days(self, day: date, count: int) -> date:
        own = list(apps.get_model("agencies", "Holiday").objects.filter(utility=self))
        years = range(day.year, day.year + count // 200 + 3)
        closed = {each.day_in(year) for each in own for year in years} if own else None
        return add_business_days(day, count, self.holidays, closed)

    def customers(self) -> "models.QuerySet[Agency]":
        return Agency.objects.filter(utility=self, role=Agency.CUSTOMER)

    def association(self) -> "Agency | None":
        return Agency.objects.filter(utility=self, role=Agency.ASSOCIATION).first()

    @contextmanager
    def remembering(self) -> Iterator[None]:
        """While nothing is being written, lets `recall` load each thing once for many notices."""
        before = getattr(self, "_memory", None)
        self._memory: dict[Hashable, Any] | None = {}
        try:
            yield
        finally:
            self._memory = before

    def recall(self, key: Hashable, load: Callable[[], Loaded]) -> Loaded:
        if (memory := getattr(self, "_memory", None)) is None:
            return load()
        if key not in memory:
            memory[key] = load()
        return cast(Loaded, memory[key])


class Agency(Record):
    CUSTOMER, ASSOCIATION = "customer", "association"
    agency_paths = ("",)
    span = ("served_from", "served_until")

    code = models.SlugField(help_text="Short, for files and addresses.")
    name = models.CharField(max_length=200)
    role = models.CharField(
        max_length=16, default=CUSTOMER, choices=[(CUSTOMER, "Customer"), (ASSOCIATION, "Association")]
    )
    member = models.BooleanField(
        "member of the association", default=True, help_text="The association sees its members' records."
    )
    address = models.TextField(blank=True)
    on_paper = models.BooleanField(
        "served on paper", default=False, help_text="Its documents are printed and posted to that address."
    )
    served_from = MonthField(null=True, blank=True, help_text="No delivery is expected before this month.")
    served_until = MonthField(null=True, blank=True, help_text="No delivery is expected after this month.")

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "agencies"
        constraints = [
            models.UniqueConstraint(fields=["utility", "code"], name="agency_code"),
            models.UniqueConstraint(
                fields=["utility"],
                condition=Q(role="association"),
                name="one_association",
                violation_error_message="The utility already has an association.",
            ),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return self.url("agency")

    def url(self, route: str, *args: object) -> str:
        return reverse(route, args=[self.utility.code, self.code, *args])

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name

    @property
    def is_customer(self) -> bool:
        return self.role == self.CUSTOMER

    def is_served(self, month: Month) -> bool:
        return (self.served_from or month) <= month <= (self.served_until or month)

    def check_against_others(self) -> None:
        taken = {fold(text): pair[1] for pair in self.others().values_list("code", "name") for text in pair}
        for column in ("code", "name"):
            if other := taken.get(fold(getattr(self, column))):
                raise ValidationError({column: f"“{getattr(self, column)}” already stands for {other}"})


class Contact(Record):
    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.CASCADE, related_name="contacts")
    name = models.CharField(max_length=200)
    email = models.EmailField()
    title = models.CharField(max_length=200, blank=True)
    phone = models.CharField(max_length=40, blank=True)
    receives_notices = models.BooleanField(default=True)
    receives_invoices = models.BooleanField(null=True, blank=True, help_text=AS_FOR_NOTICES)
    receives_drought = models.BooleanField(
        "receives drought mail", null=True, blank=True, help_text=AS_FOR_NOTICES
    )

    class Meta:
        ordering = ["agency__name", "name"]
        constraints = [models.UniqueConstraint(fields=["agency", "email"], name="contact_email")]

    def __str__(self) -> str:
        return f"{self.name} <{self.email}>"

    def receives(self, topic: str) -> bool:
        """The topic is "notices", "invoices" or "drought"."""
        chosen = getattr(self, f"receives_{topic}")
        return bool(self.receives_notices if chosen is None else chosen)


class CustomerRecord(Record):
    """A record of one customer agency, which its users see."""

    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")

    class Meta:
        abstract = True

    def prepare(self) -> None:
        super().prepare()
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})
