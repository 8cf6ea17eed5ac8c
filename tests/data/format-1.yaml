# The study that wrote format-1.zip. Later releases must find all of it stored.
report: false
sweep: {n: 7, seed: range(2), scheme: implicit_euler}
graphs:
  methods: [spanning_tree, connectivity]
  baselines: [random_regular]
  tree_expanders: [bit_reversal]
  critical_ratio: 8
refine: {objectives: [spectral_ratio], starts: [spanning_tree], moves: 2000}
ensemble: {sigma: [0.3, 1, 2], samples: 3, t_end: 40}
