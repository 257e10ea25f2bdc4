"""Ensemble studies, from those of `builders`."""

from tests.studies.flood.builders import forecast, study


def ensemble_forecast(members, step_hours=1):
    """`members` gives each member's step means by place."""
    own = {name: forecast(flows, step_hours) for name, flows in members.items()}
    flows = {name: each.pop("flows") for name, each in own.items()}
    return next(iter(own.values())) | {"members": flows}


def ensemble(places, members, **settings):
    return study(places, next(iter(members.values())), **settings) | {"forecast": ensemble_forecast(members)}
