"""Every form of curve that a model file may name."""

from typing import Annotated, Any, Union

from pydantic import Field

from yearclass.components.curves import (
    Gamma,
    Logistic,
    LogisticStep,
    Mirror,
    Power,
    Ramp,
    RandomWalkByAge,
    Rise,
    Tabulated,
)
from yearclass.components.domes import DoubleLogistic, DoubleNormal, SmoothDoubleNormal

CURVES = (
    Ramp,
    Logistic,
    LogisticStep,
    DoubleNormal,
    SmoothDoubleNormal,
    DoubleLogistic,
    Gamma,
    Power,
    Rise,
    RandomWalkByAge,
    Tabulated,
    Mirror,
)

AnyCurve: Any = Annotated[Union[CURVES], Field(discriminator="form")]  # type: ignore[valid-type]  # noqa: UP007
