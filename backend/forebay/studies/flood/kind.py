"""The flood kind's line in the table of kinds."""

from forebay.series.sources import forecast_from
from forebay.studies.flood.preparation import prepare
from forebay.studies.flood.result import FloodResult
from forebay.studies.flood.settings import FloodSettings
from forebay.studies.flood.system import FloodSystem
from forebay.studies.flood.tables import series, tables
from forebay.studies.kinds import Kind
from forebay.studies.rivers.columns import check_forecast

KIND = Kind(
    of_system="flood",
    system=FloodSystem,
    settings=FloodSettings,
    result=FloodResult,
    read_forecast=forecast_from,
    check_forecast=check_forecast,
    prepare=prepare,
    tables=tables,
    series=series,
)
