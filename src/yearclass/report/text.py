"""Numbers and small phrases as text."""

import html
import math
from collections.abc import Iterable


def number(value: float) -> str:
    """Four figures or so, without an exponent over the usual range."""
    if not math.isfinite(value):
        return ""
    if 1000 <= abs(value) < 1e10:
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


def percent(share: float) -> str:
    """Never rounded to none or to all."""
    if math.isnan(share):
        return ""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def plural(noun: str, count: float) -> str:
    return noun if count == 1 else f"{noun}s"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def html_title(text: str) -> str:
    return f"<p><b>{html.escape(text)}</b></p>"


def html_list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{html.escape(sentence)}</li>' for sentence in sentences)}</ul>"


def for_notebook(*parts: str) -> str:
    """HTML in which a $ in a user's text is not taken for mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
