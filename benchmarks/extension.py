"""The cost of PyMC code of one's own, from cold, as a ratio to the model file: python benchmarks/extension.py"""

import json
import statistics
import sys

from processes import HERE, cold

PLAIN = "import json, yearclass as yc\nprint(json.dumps(yc.load({stock!r}).sample(seed={seed}).converged))"
EXTENDED = """
import json, pymc as pm, yearclass as yc

def survey(model):
    pm.Normal("acoustic", pm.LogNormal("bias", 0, 0.2) * model["ssb_last"], 400, observed=3500.0)

print(json.dumps(yc.load({stock!r}).extend(survey).sample(seed={seed}).converged))
"""
BY_HAND = """
import json, warnings
with warnings.catch_warnings(record=True) as caught:
    parts.sample(model, seed={seed})
print(json.dumps(not any("not converged" in str(warning.message) for warning in caught)))
"""


def notebook_up_to_its_model():
    cells = json.loads((HERE.parent / "notebooks" / "2_wreckfish_by_hand.ipynb").read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    last = next(number for number, text in enumerate(code) if "pm.Model(" in text)
    return "\n".join(code[: last + 1])


def seconds(code):
    taken, _, converged = cold([sys.executable, "-c", code])
    if not converged:
        sys.exit("A posterior did not converge.")
    return taken


def main():
    print("| | model file | own code | ratio |\n|---|---|---|---|")
    for label, stock, before, own in (
        ("carpenter, with a free bias and one observation", "carpenter", "", EXTENDED),
        ("wreckfish, by hand as in notebook 2", "wreckfish", notebook_up_to_its_model(), BY_HAND),
    ):
        rounds = [
            (seconds(PLAIN.format(stock=stock, seed=seed)), seconds(before + own.format(stock=stock, seed=seed)))
            for seed in (1, 2, 3)
        ]
        plain, theirs = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {label} | {plain:.1f} s | {theirs:.1f} s | {theirs / plain:.2f} |")


if __name__ == "__main__":
    main()
