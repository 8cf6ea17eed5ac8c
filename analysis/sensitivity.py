"""How Algorithm 1's Q_L answers to the penalties and M: python sensitivity.py STORE

A seed is the same draw under every setting, so each value of a key is compared with the key's
first value seed by seed, with all else equal. A pair counts if both graphs are connected.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import syncstudy


def in_step(a: pd.DataFrame, b: pd.DataFrame) -> bool:
    return len({len(each.drop_duplicates()) for each in (a, b, pd.concat([a, b], axis=1))}) == 1


tree = syncstudy.open_study(sys.argv[1])
graphs = tree["graphs"].to_dataset()[
    ["key", "method", "status", "case", "budget", "spectral_ratio"]
]
found = graphs.to_dataframe().drop_duplicates("key")  # a graph has a row per ensemble setting
found = found[(found.method == "algorithm1") & (found.status == "ok") & (found.budget > 0)]
if found.empty:
    sys.exit("The store has no connected graphs from Algorithm 1 with an edge budget.")

cases = tree["solves"].success.to_dataframe().drop(columns="success")
axes = sorted({"n", "seed", *cases.columns[cases.nunique(dropna=False) > 1]})
found = found.join(cases[axes], on="case")

rows = []
for key in [name for name in ("penalty", "c1", "c2", "c3", "m") if name in axes]:
    # Keys that move in step with this one, as c3 may with c2, are not held fixed.
    joint = [k for k in axes if k not in ("n", "seed") and in_step(cases[[key]], cases[[k]])]
    fixed = [name for name in axes if name not in (*joint, "seed")] + ["budget"]
    for setting, group in found.groupby(fixed, dropna=False):
        ratio = group.pivot(index="seed", columns=key, values="spectral_ratio")
        first, *values = ratio.columns
        for value in values:
            change = (ratio[value] - ratio[first]).dropna()
            half = stats.t.ppf(0.975, len(change) - 1) * change.sem() if len(change) > 1 else np.nan
            rows.append(
                {"key": key, "with": " ".join(k for k in joint if k != key)}
                | {"from": first, "to": value, "pairs": len(change)}
                | {"change": change.mean(), "low": change.mean() - half}
                | {"high": change.mean() + half, **dict(zip(fixed, setting, strict=True))}
            )
if not rows:
    sys.exit("No penalty and no M varies with all else equal.")
print(pd.DataFrame(rows).to_csv(index=False, float_format="%.6g"), end="")
