"""Success rates with 95% Wilson intervals: python success_rate.py STORE"""

import sys

from scipy.stats import binomtest

import syncstudy

# Tasks that crashed are in tree["errors"], so they do not count as failures.
solves = syncstudy.open_study(sys.argv[1])["solves"].to_dataset()
if not solves.sizes["case"]:
    sys.exit("The store has no solves.")

cases = solves.success.to_dataframe()
varying = cases.columns[cases.nunique(dropna=False) > 1]
keys = ["n", *varying.difference(["n", "seed", "success"])]
table = cases.groupby(keys, dropna=False).success.agg(successes="sum", cases="size", rate="mean")
table[["low", "high"]] = [
    tuple(binomtest(k, n).proportion_ci(method="wilson"))
    for k, n in zip(table.successes, table.cases, strict=True)
]
print(table.to_csv(), end="")
