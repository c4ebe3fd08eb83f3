"""The lines of a new utility's checklist that several features share."""

from django.db.models import Q

from agencies.core.web.menu import FirstStep
from agencies.models import Agency, Contact, Delivery, Utility, WholesaleRate

LETTERHEAD = FirstStep("Fill in your letterhead, logo and fiscal year", Utility, "change", ~Q(address=""))
CUSTOMERS = (
    FirstStep("Add or import your customers", Agency),
    FirstStep("Add or import the contacts who get their mail", Contact),
)
SALES = (
    *CUSTOMERS,
    FirstStep("Enter the price of your water", WholesaleRate),
    FirstStep("Type or import what you have delivered, or your meter readings", Delivery),
)
