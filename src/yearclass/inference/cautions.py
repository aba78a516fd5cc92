"""What went oddly in the stock or its reference points, at the mode or over the draws."""

from typing import Any

import numpy as np

from yearclass.inference.record import Code, FitWarning
from yearclass.model.quantities import Flags
from yearclass.modelfile.schema import Spec

_NOTICED = 1e-3  # a shortfall, as a share of the catch, or a miss in depletion
_LEAST_SHARE = 0.005  # of the draws


def capped_shares(flags: Flags) -> dict[str, float]:
    """For each reference F that stands at the cap on fishing, the share of the points at which it does."""
    shares = {name: float(is_capped.mean()) for name, is_capped in flags.is_capped.items()}
    return {name: share for name, share in shares.items() if share >= _LEAST_SHARE}


def cautions(spec: Spec, flags: Flags) -> tuple[FitWarning, ...]:
    found = []

    def note(code: Code, happened: np.ndarray, **facts: Any) -> None:
        if happened.mean() >= _LEAST_SHARE:
            share_of_draws = float(happened.mean()) if len(happened) > 1 else None
            found.append(FitWarning(code, {"share_of_draws": share_of_draws, **facts}))

    note(Code.CATCH_SHORTFALL, flags.catch_shortfall > _NOTICED, largest=float(flags.catch_shortfall.max()))
    note(Code.DEPLETION_NOT_REACHED, flags.depletion_excess > _NOTICED, largest=float(flags.depletion_excess.max()))
    for name, is_capped in flags.is_capped.items():
        if name.startswith("f_spr"):
            note(Code.SPR_NOT_REACHED, is_capped, name=name, cap=spec.equation.threshold)
        elif name == "f_msy" and not spec.reference_points.proxy_spr:
            note(Code.NO_YIELD_MAXIMUM, is_capped, cap=spec.equation.threshold)
    for name, is_closed in flags.is_closed.items():
        note(Code.NO_ROOM_TO_FISH, is_closed, name=name)
    return tuple(found)
