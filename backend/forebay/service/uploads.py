"""A file that came with a request."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from forebay.documents import validate
from forebay.series.forecast import Forecast
from forebay.series.reading import Reading
from forebay.series.tables import read_forecast
from forebay.studies.common import System


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes

    def forecast(self, reading: Mapping[str, Any], system: System) -> Forecast:
        return read_forecast(self.content, self.name, validate(Reading, {"timezone": system.timezone, **reading}))
