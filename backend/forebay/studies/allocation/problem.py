"""An allocation study laid out as arrays."""

from dataclasses import dataclass

from forebay.studies.allocation.network import Network
from forebay.studies.allocation.settings import AllocationSettings
from forebay.studies.allocation.system import AllocationSystem


@dataclass(frozen=True, eq=False)
class AllocationProblem:
    system: AllocationSystem  # with the settings' supplies and demands
    settings: AllocationSettings
    network: Network
