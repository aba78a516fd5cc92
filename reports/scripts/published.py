"""The published runs of wreckfish and carpenter, refitted."""

from common import markdown, save

from yearclass.modelfile.description import open_model
from yearclass.report.comparison import remarks, side_by_side
from yearclass.studies.compare import compare

EXPLAINED = {
    "wreckfish": """
- Every total is within {worst:.2f} of the paper's. The likely cause of the rest is conventions that the paper leaves
  open, chiefly the fine length classes and what a length label means:
  see [the assessments](../docs/assessments.md#wreckfish).
- In runs 4 to 12 the top of the selectivity ramp lies on a kink, at a whole inch. A second optimum, 6 to 9 worse, shows
  in `yearclass fit`.
""",
    "carpenter": """
- Apart from the four runs in which the paper stopped short, every total is within {worst:.2f} of the paper's. The paper
  gives no value for the CV of length at age, which we fix at 0.05:
  see [the assessments](../docs/assessments.md#carpenter).
- `n_parameters` counts the index's additional sigma, which the paper does not.
- `depletion_projected` is for 2030, after 20 years with no catch and no deviations.
""",
}


def main():
    for stock, explained in EXPLAINED.items():
        found = compare(open_model(stock), progress=True)
        table = side_by_side(found)
        gaps = [abs(run["computed"]["nll"] - run["published"]["nll"]) for run in found["runs"].values()]
        blocks = "\n\n".join(
            markdown(table.iloc[:, first : first + 6].reset_index()) for first in range(0, table.shape[1], 6)
        )
        listed = "\n".join(f"- {remark}" for remark in remarks(found))
        text = f"""
# {found["name"]}: the published runs

Made by `python reports/scripts/published.py`; `yearclass compare {stock}` prints the same. Each cell is ours / that of
{found["source"]}. `nll` is the objective, without constants.

{blocks}

## The differences
{explained.format(worst=max(gap for gap in gaps if gap < 1))}{listed}
"""
        save(stock, text)


if __name__ == "__main__":
    main()
