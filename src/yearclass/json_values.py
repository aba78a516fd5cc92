"""From NumPy's and pandas' types to those that strict JSON can hold."""

import math
from typing import Any

import numpy as np
import pandas as pd


def plain(item: Any) -> Any:
    """Built-in types, with text keys, and None for a number that is not finite."""
    if isinstance(item, dict):
        return {str(key): plain(value) for key, value in item.items()}
    if isinstance(item, np.ndarray | np.generic):
        return plain(item.tolist())
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    is_missing = item is pd.NA or (isinstance(item, float) and not math.isfinite(item))
    return None if is_missing else item
