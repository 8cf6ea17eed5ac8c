# @package _global_
# A first look at N = 20: Algorithm 1, refined and random graphs side by side.
sweep:
  m: [10, 20]
graphs:
  baselines: [random_regular]
refine:
  objectives: [spectral_ratio]
