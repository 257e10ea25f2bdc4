"""The pages of an allocation network and of its allocations."""

from functools import partial

from forebay_frontend.pages import study

PAGES = study.Pages(partial(study.in_money, "Lowest cost so far:"))
