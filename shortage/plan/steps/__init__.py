"""Steps 2 to 17 of the allocation calendar (§6.1.1), and what falls due in between."""

from shortage.plan.steps import accounting, allocating, declaring, every_year, purchase_list

STEPS = (*purchase_list.STEPS, *accounting.STEPS, *allocating.STEPS, *declaring.STEPS, *every_year.STEPS)
