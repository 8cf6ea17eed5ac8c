# @package _global_
# The paper's Figures 1 and 2: the best of Algorithm 1's graphs at N = 20 for four edge budgets.
# Cost: under a CPU-minute.
sweep:
  n: 20
  seed: range(30)
graphs:
  edges: [25, 26, 30, 31]
ensemble:
  best: 1
