"""Numbers and small phrases as text."""

import html
import math
from collections.abc import Iterable, Mapping

from yearclass.errors import quoted


def number(value: float) -> str:
    """Four figures or so, without an exponent over the usual range."""
    if not math.isfinite(value):
        return ""
    if 1000 <= abs(value) < 1e10:
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


def alike(estimate: float, *others: float, figures: int | None = None) -> list[str]:
    """An estimate and the ends of its interval, all to the same decimal place. By default, that of `number`."""
    values = (estimate, *others)
    # An estimate near zero must not give its interval a long tail of digits.
    size = max((abs(one) / (20 if n else 1) for n, one in enumerate(values) if math.isfinite(one)), default=0)
    if size and not 1e-4 <= size < 1e10:
        return [f"{value:.2e}" if math.isfinite(value) else "" for value in values]
    place = decimal_place(size, figures) if figures else max(decimal_place(size, 4 if size >= 1 else 3), 0)
    # Nor should an end that is above zero be rounded to it, if two more places would show it.
    needed = [decimal_place(value, 1) for value in others if 0 < value < math.inf]
    place = max([place, *(own for own in needed if own <= place + 2)])
    return [to_place(value, place) for value in values]


def with_error(estimate: float, error: float) -> list[str]:
    """Both to the same decimal place, with up to three more than the estimate needs if the error is that small."""
    size = max(abs(estimate), error / 20) if math.isfinite(error) else abs(estimate)
    if not (1e-4 <= size < 1e10 and 0 < error < math.inf):
        return [number(estimate), number(error)]
    usual = max(decimal_place(size, 4 if size >= 1 else 3), 0)
    return [to_place(value, min(max(usual, decimal_place(error, 1)), usual + 3)) for value in (estimate, error)]


def with_interval(estimate: float, lower: float, upper: float, *, between: str = "-") -> str:
    middle, low, high = alike(estimate, lower, upper)
    return f"{middle} ({low}{between}{high})" if low and high and low != high else middle


def decimal_place(size: float, figures: int) -> int:
    """Of the last of so many figures. It is negative for tens and above."""
    return figures - 1 - math.floor(math.log10(float(f"{size:.{figures}g}"))) if size else 0


def to_place(value: float, place: int) -> str:
    return f"{round(float(value), place) + 0:,.{max(place, 0)}f}" if math.isfinite(value) else ""


def percent(share: float, decimals: int = 1) -> str:
    """A share of draws or futures. A few thousand of them cannot show certainty."""
    if math.isnan(share):
        return ""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.{decimals}%}"


def percent_of(share: float, futures: int) -> str:
    """So few cannot show that a risk is under 1% either."""
    if futures < 100 and not 0.01 <= share <= 0.99 and not math.isnan(share):
        return f"{round(share) * futures} of {futures}" if round(share, 9) in (0, 1) else f"{share:.2%}"
    return percent(share)


def chance(probability: float) -> str:
    """In whole per cent, for a sentence."""
    return percent(probability, 0)


def each_once(by_label: Mapping[str, Iterable[str]]) -> list[str]:
    """The sentences of several fits. One that is not true of them all opens with the labels of those that it is of."""
    labels: dict[str, list[str]] = {}
    for label, sentences in by_label.items():
        for sentence in dict.fromkeys(sentences):
            labels.setdefault(sentence, []).append(label)
    return [text if len(own) == len(by_label) else f"{quoted(own)}: {text}" for text, own in labels.items()]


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
