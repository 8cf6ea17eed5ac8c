# @package _global_
# Refined graphs for each objective, from a random start with no solve, beside every baseline.
# Cost: about a CPU-minute; 11 with sweep.n=127 graphs.edges=180.
sweep:
  n: 20
  seed: range(3)
solve:
  enabled: false
graphs:
  edges: 30
  baselines: [random_regular, erdos_renyi, small_world, scale_free, ring_lattice]
refine:
  objectives: [spectral_ratio, order_parameter, alignment]
  starts: [random]
ensemble:
  best: 1
  samples: 100
