"""The flood kind's line in the table of kinds."""

from forebay.series.sources import forecast_from
from forebay.studies.flood.methods import solve
from forebay.studies.flood.preparation import prepare
from forebay.studies.flood.result import FloodResult
from forebay.studies.flood.settings import FloodSettings
from forebay.studies.flood.system import FloodSystem
from forebay.studies.flood.tables import series, tables
from forebay.studies.kinds import Kind
from forebay.studies.rivers.columns import check_forecast

KIND = Kind(
    "flood",
    FloodSystem,
    FloodSettings,
    FloodResult,
    forecast_from,
    check_forecast,
    prepare,
    solve,
    tables,
    series=series,
)
