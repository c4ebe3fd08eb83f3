"""The irrigation district's made-up logo, colour, wording, holidays and notice, and a grower on paper."""

import io
from datetime import date

from django.core.files.base import ContentFile

from agencies.core.notices.issuing import issue_notice
from agencies.models import Agency, CalendarItem, OwnAttachment, OwnNotice, OwnWording, Utility
from agencies.own_notices import OWN_NOTICE
from agencies.services.holidays import start_holidays

ORDER = 36
GREEN = "#2e6b3f"


def _logo() -> ContentFile[bytes]:
    from PIL import Image, ImageDraw

    picture = Image.new("RGBA", (240, 240))
    pen = ImageDraw.Draw(picture)
    pen.ellipse((0, 0, 239, 239), GREEN)
    for top in (70, 110, 150):
        pen.rounded_rectangle((50, top, 190, top + 20), 10, "white")
    picture.save(content := io.BytesIO(), "PNG")
    return ContentFile(content.getvalue(), "logo.png")


def load() -> None:
    utility = Utility.objects.filter(code="irrigation").exclude(example_note="").first()
    if not utility or OwnNotice.objects.filter(utility=utility).exists():
        return
    utility.logo, utility.colour, utility.letterhead_line = _logo(), GREEN, "A made-up district"
    utility.save()
    start_holidays(utility)
    legal = "This is made-up example text. Quote {reference} when you write to us."
    OwnWording.objects.create(utility=utility, opening="Dear {agency},", closing="With regards,", legal=legal)
    due = date(utility.today().year, 3, 1)
    CalendarItem.objects.create(utility=utility, title="Inspect the canals (made up)", due=due, yearly=True)
    dairy = Agency.objects.get(utility=utility, code="dairy")
    dairy.on_paper, dairy.address = True, "1 Example Road\nExample, CA 00000"
    dairy.save()
    text = "The main canal will be drained for repairs for 12 days in January. This notice is made up."
    own = OwnNotice.objects.create(utility=utility, title="Winter repairs", text=text)
    dates = ContentFile(b"Made up: January 12 to 23.\n", "dates.txt")
    OwnAttachment.objects.create(utility=utility, own_notice=own, file=dates)
    issue_notice(OWN_NOTICE, utility, own.pk, dairy)
