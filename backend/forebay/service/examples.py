"""Fills an empty database with the example studies, each with a plan."""

from dataclasses import replace
from datetime import timedelta

from forebay.bundled import bundled
from forebay.service import forecasts, runs, systems
from forebay.service.rows import latest
from forebay.store.database import Database
from forebay.store.tables import SystemRow, now
from forebay.studies.study import load_study, read_document

EXAMPLES = ("cascade.yaml", "nysa.yaml")  # The overview shows the last one first.


def load_examples(database: Database) -> None:
    with database.writing() as session:
        if latest(session, SystemRow):
            return
        for name in EXAMPLES:
            document, study = read_document(bundled("examples") / name), load_study(bundled("examples") / name)
            version = systems.create(session, document["kind"], document)
            # The example flood begins with the next hour, so that its orders lie ahead.
            start = now().replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)
            label = forecasts.Label(system_id=version.system_id, name="Example flood")
            forecast = forecasts.submit(
                session, forecasts.Draft(label, study.system, replace(study.forecast, start=start))
            )
            request = runs.RunRequest(
                kind=document["kind"],
                system_id=version.system_id,
                forecast_id=forecast.id,
                settings=document["settings"],
            )
            runs.start(session, runs.checked(session, request))
