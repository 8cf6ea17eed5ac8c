"""E[r̄] and Var[r̄] against σ: python robustness.py STORE [GRAPH …]

The default is the simulated graph with the lowest Q_L. Only the chosen graphs are read.
"""

import sys

import syncstudy

tree = syncstudy.open_study(sys.argv[1])
runs = tree["robustness"].to_dataset()
if not runs.sizes["graph"]:
    sys.exit("The store has no simulations.")

ratio = tree["graphs"].spectral_ratio.sel(graph=runs.graph.values)
chosen = [int(each) for each in sys.argv[2:]] or [int(ratio.idxmin())]
cells = runs[["r_bar", "locked"]].sel(graph=chosen).to_dataframe().dropna(subset="r_bar")
table = cells.groupby(["graph", "sigma"]).agg(
    draws=("r_bar", "count"),
    mean=("r_bar", "mean"),
    variance=("r_bar", "var"),
    locked=("locked", "mean"),
)
print(table.to_csv(float_format="%.6g"), end="")
