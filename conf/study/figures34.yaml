# @package _global_
# The paper's Figures 3 and 4: the best of Algorithm 1's graphs at N = 127, and tree-expanders.
# Cost: about 5 CPU-minutes.
sweep:
  n: 127
  seed: range(30)
graphs:
  edges: [166, 167, 180, 240]
  tree_expanders: [bit_reversal, random]
ensemble:
  best: 1
