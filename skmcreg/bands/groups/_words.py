"""What a comparison of groups found, as sentences."""

from typing import Any

import numpy as np

_MAX_PAIRS = 20


def findings(model: Any, alpha: float, followed: str | None) -> list[str]:
    """Say which pairs differ, and where along any feature that is `followed`."""
    table = model.comparisons_
    differing = table[table["pvalue"] < alpha].sort_values("pvalue", kind="stable")
    sentences = [
        _sentence(model, row, followed)
        for row in differing[:_MAX_PAIRS].to_dict("records")
    ]
    if len(differing) > _MAX_PAIRS:
        sentences.append(
            f"{len(differing) - _MAX_PAIRS} more pairs differ: see comparisons_."
        )
    if len(differing) < len(table):
        sentences.append(
            f"No {'other ' * bool(sentences)}pair is shown to differ. Finding no "
            f"difference is not evidence that groups are equal."
        )
    return sentences


def _sentence(model: Any, row: dict[str, Any], followed: str | None) -> str:
    a, b = row["a"], row["b"]

    def order(higher: Any) -> str:
        return f"{higher} is higher than {b if higher == a else a}"

    place = {name[3:]: value for name, value in row.items() if name.startswith("at_")}
    if np.isnan(list(place.values())).any():
        return f"The curves of {a} and {b} differ."
    if followed and len(ranges := model.significant_ranges(a, b, followed)):
        parts = [
            f"{order(higher)} for {_range(followed, low, high)}"
            for low, high, higher in ranges.itertuples(index=False)
        ]
        return f"Group {', and '.join(parts)}."
    where = ", ".join(f"{name} = {value:.4g}" for name, value in place.items())
    return f"Group {order(row['higher'])}{f', most clearly at {where}' * bool(where)}."


def _range(name: str, low: float, high: float) -> str:
    if np.isinf(low):
        return f"every {name}" if np.isinf(high) else f"{name} up to {high:.4g}"
    return f"{name} from {low:.4g} " + ("up" if np.isinf(high) else f"to {high:.4g}")
