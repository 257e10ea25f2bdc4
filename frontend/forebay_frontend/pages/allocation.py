"""The pages of an allocation network and of its allocations."""

from forebay_frontend.pages.study import Pages

PAGES = Pages(best=lambda _: "Lowest cost so far: {}")
