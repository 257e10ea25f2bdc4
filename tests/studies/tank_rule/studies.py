"""Studies that are quick to solve, and a plain loop over EPANET to hold their weeks against."""

import os
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from epanet_plus import EpanetAPI
from epanet_plus import EpanetConstants as EN

from forebay.studies.study import load_study, read_document
from tests.studies.pumping.networks import CHEAP_NIGHT, DAY, HOUR, adding, network

STATIONS = read_document(Path(__file__).parents[3] / "examples" / "tank-rule.yaml")["system"]["inp"]
# The town, with a second tank of 250 m² beside the first.
TWO_TANKS = network(**adding(tanks="tower 47 3 0 6 17.84 0", pipes="riser town tower 800 200 130"))
FOUR_TANKS = network(
    **adding(
        tanks="\n".join(f"t{k} 45 5 0 10 10 0" for k in range(3)),
        pipes="\n".join(f"p{k} town t{k} 100 200 130" for k in range(3)),
    )
)
# The town in gallons and feet, from 06:30, with a control and a rule that a tank rule must take the place of.
AMERICAN = network(
    junctions="outlet 0 0\ntown 30 790",
    tanks="tank 150 16 0 33 117 0",
    pipes="main outlet tank 330 20 130\nstreet tank town 3300 12 130",
    curves="lift 1585 164",
    controls="LINK pump CLOSED IF NODE tank ABOVE 20",
    rules="RULE low\nIF TANK tank LEVEL BELOW 10\nTHEN PUMP pump STATUS IS OPEN",
    energy="Global Price 0.1\nGlobal Pattern price",
    patterns="price 3 3 3 3 3 3 1 1 1 2 2 2",
    times="Hydraulic Timestep 1:00\nPattern Timestep 2:00\nReport Timestep 0:30\nStart ClockTime 6:30 AM",
    options="Units GPM",
)


def study(inp=None, **settings):
    """By default the town, with cheap nights. There is so much time that the machine's load can't change a result."""
    quick = {"effort_seconds": 0.3, "time_limit_seconds": 600, "check_step_seconds": None}
    prices = {} if inp in (STATIONS, AMERICAN) else {"tariff": CHEAP_NIGHT}
    return {"kind": "tank-rule", "system": {"inp": inp or network()}, "settings": quick | prices | settings}


def problem(inp=None, **settings):
    return load_study(study(inp, **settings)).problem


@cache
def solved(inp=None, **settings):
    return load_study(study(inp, **settings)).solve()


def plain_week(inp, tanks, fill):
    """A file as it stands, for its own duration: the cost of each day at its prices, and the levels at each hour.

    The tanks start at this share of their depth, and levels are in the file's unit.
    """
    api = EpanetAPI(use_project=True, ignore_error_codes=[1, 2, 3, 4, 5, 6])
    api.createproject()
    with TemporaryDirectory() as folder:
        (path := Path(folder, "plain.inp")).write_text(inp, encoding="utf-8")
        api.open(str(path), os.devnull, "")
    nodes = [api.getnodeindex(tank) for tank in tanks]
    for node in nodes:
        lowest, highest = (api.getnodevalue(node, what) for what in (EN.EN_MINLEVEL, EN.EN_MAXLEVEL))
        api.setnodevalue(node, EN.EN_TANKLEVEL, lowest + fill * (highest - lowest))
    pumps = [k for k in range(1, api.getcount(EN.EN_LINKCOUNT) + 1) if api.getlinktype(k) == EN.EN_PUMP]
    pattern, period = int(api.getoption(EN.EN_GLOBALPATTERN)), api.gettimeparam(EN.EN_PATTERNSTEP)
    costs, levels, lasts = np.zeros(8), [], 1
    api.openH(), api.initH(0)
    while lasts:
        if (now := api.runH()) % HOUR == 0:
            levels.append([api.getnodevalue(k, EN.EN_HEAD) - api.getnodevalue(k, EN.EN_ELEVATION) for k in nodes])
        factor = api.getpatternvalue(pattern, now // period % api.getpatternlen(pattern) + 1)
        price = api.getoption(EN.EN_GLOBALPRICE) * factor * sum(api.getlinkvalue(k, EN.EN_ENERGY) for k in pumps)
        costs[now // DAY] += price * (lasts := api.nextH()) / HOUR
    api.close()
    api.deleteproject()
    return costs[:7], np.array(levels)
