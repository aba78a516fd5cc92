"""The keys of the model file that several kinds of data share."""

from typing import Annotated, Any, Literal

from pydantic import Field

from yearclass.components.parameters import Domain, Parameter
from yearclass.components.section import Section

ByArea = Annotated[Parameter | None, Domain(0, by=("year", "area"))]


class DataFile(Section):
    file: str
    sheet: str | None = None

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Pools(DataFile):
    """The table of the periods that some observations stand for, and how to take the mean over those."""

    mean: Literal["arithmetic", "geometric", "by_abundance"] = "arithmetic"


class Observed(DataFile):
    weight: float = Field(1.0, ge=0)
    pools: Pools | None = None

    @property
    def is_of_kept_fish(self) -> bool:
        return False

    @property
    def needs_effort(self) -> bool:
        return False

    @property
    def needs_weights(self) -> bool:
        """Of the length classes."""
        return False

    @property
    def fleet_needs(self) -> tuple[str, ...]:
        """The keys that its fleet must have."""
        return ()


class OfCatch(Observed):
    of: Literal["kept", "discarded", "all"] = "kept"

    @property
    def is_of_kept_fish(self) -> bool:
        return self.of == "kept"

    @property
    def fleet_needs(self) -> tuple[str, ...]:
        return ("retention",) if self.of == "discarded" else ()


class Sampled(Observed):
    sample_size: Annotated[float, Field(gt=0)] | None = None
    sample_sizes: DataFile | None = None
