"""Small hydropower studies, as the plain documents that `forebay.solve` takes."""

from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2025, 7, 1, tzinfo=UTC)
HM3 = 0.0036  # 1 m³/s for an hour
MW = 0.981  # from 1 m³/s, at the head and the efficiency of `plant`


def plant(**fields):
    return {"max_flow": 100, "max_power": 1000, "efficiency": 1, "tailwater": [[0, 0], [1000, 0]], **fields}


def dam(name="dam", **fields):
    """Unless told otherwise it holds 1,000 m³/s for an hour, at a head of 100 m."""
    sizes = {"min_storage": 0, "max_storage": 1000 * HM3, "levels": [[0, 100], [1000 * HM3, 100]]}
    return {"id": name, **sizes, "plant": plant(), **fields}


def study(dams, columns, step_hours=1, **settings):
    """Each reservoir starts half full, and must end so."""
    steps = max(np.size(values) for values in columns.values())
    half = {own["id"]: (own["min_storage"] + own["max_storage"]) / 2 for own in dams}
    return {
        "kind": "hydropower",
        "system": {"name": "Cascade", "reservoirs": dams},
        "forecast": {
            "values": "period_mean",
            "times": [(START + timedelta(hours=step * step_hours)).isoformat() for step in range(steps)],
            "flows": {name: np.broadcast_to(values, steps).astype(float).tolist() for name, values in columns.items()},
        },
        "settings": {"initial_storage": half, "min_final_storage": half, **settings},
    }


def any_cascade(seed, most_dams=4, most_steps=24, **settings):
    """Branches, reaches, curves, ponds that can't move, dams with no plant, droughts and floods, at any scale."""
    random = np.random.default_rng(seed)
    count, steps = int(random.integers(1, most_dams + 1)), int(random.integers(2, most_steps + 1))
    hours, flow = random.choice([0.25, 1, 1, 24]).item(), 10 ** random.uniform(0, 3.5)
    dams = [_any_dam(random, f"dam{index}", flow, hours, index > 0) for index in range(count)]
    for index, own in enumerate(dams[:-1]):
        own["to"] = f"dam{random.integers(index + 1, min(index + 3, count))}"
        lag, muskingum = {"method": "lag"}, {"method": "muskingum", "x": 0.1}
        own["routing"] = (lag if random.random() < 0.6 else muskingum) | {"hours": hours * int(random.integers(1, 4))}
    day = np.sin(np.arange(steps) / 4) + random.normal(0, 0.3, steps)
    columns = {
        own["id"]: flow * random.uniform(0, 1.2) * (1 + day / 10) / (1 + index**2) for index, own in enumerate(dams)
    }
    if random.random() < 0.5:
        columns["price"] = (random.uniform(0, 2) + day) * 10 ** random.uniform(0, 4)
    else:
        most = sum(own["plant"]["max_power"] for own in dams if own["plant"])
        columns["demand"] = most * random.uniform(0.1, 1) * (1 + day / 4)
        costs = [40, f"25*x+{50 / most}*x^2", f"900*ceil(x/{most / 7})+x", "300*sqrt(x)", f"max(20*x, 90*x-{9 * most})"]
        settings = {"make_up_cost": costs[random.integers(len(costs))]} | settings
    return study(dams, columns, hours, initial_release={own["id"]: flow / 2 for own in dams}, **settings)


def _any_dam(random, name, flow, hours, may_lack_plant):
    head, most = 10 ** random.uniform(0.8, 2.3), flow * random.uniform(0.5, 2)
    size = flow * hours * HM3 * 10 ** random.uniform(0, 3)
    storages, levels = np.linspace(0, size, random.integers(2, 6)), head * random.uniform(0, 0.2)
    levels = head + levels * (storages / size) ** random.uniform(0.5, 1.2)
    curve = np.column_stack([np.linspace(0, most, 6), [0.3, *random.uniform(0.75, 0.93, 5)]]).tolist()
    own = plant(
        max_flow=most,
        max_power=9.81e-3 * most * head * random.uniform(0.6, 1.2),
        efficiency=curve if random.random() < 0.25 else 0.88,
        tailwater=[[0, 0], [most / 2, head * 0.02], [5 * most, head * random.uniform(0.03, 0.2)]],
        backwater=random.choice([0, 0.1]).item(),
    )
    return dam(
        name,
        min_storage=size * random.choice([0, 0, 0.2, 1]).item(),
        max_storage=size,
        min_release=flow * random.choice([0, 0.1, 0.3]).item(),
        levels=np.column_stack([storages, levels]).tolist(),
        plant=None if may_lack_plant and random.random() < 0.15 else own,
    )
