"""The hydropower kind's line in the table of kinds."""

from functools import partial

from forebay.series.reading import ReadingForPower
from forebay.series.sources import forecast_from
from forebay.studies.hydropower.columns import check_forecast
from forebay.studies.hydropower.preparation import prepare
from forebay.studies.hydropower.result import HydropowerResult
from forebay.studies.hydropower.settings import HydropowerSettings
from forebay.studies.hydropower.system import HydropowerSystem
from forebay.studies.hydropower.tables import series, tables
from forebay.studies.kinds import Kind

KIND = Kind(
    of_system="hydropower",
    system=HydropowerSystem,
    settings=HydropowerSettings,
    result=HydropowerResult,
    read_forecast=partial(forecast_from, how=ReadingForPower),
    check_forecast=check_forecast,
    prepare=prepare,
    tables=tables,
    series=series,
)
