# @package _global_
# Synchrony and metastability of your connectome, given as graphs.files=FILE, over the coupling and
# the conduction speed. Time is in ms, so σ is per ms, and lengths in mm take speeds in m/s.
# Cost: about 5 CPU-minutes for 68 regions and 588 links.
sweep:
  n: []
  seed: 0
frequencies:
  unit: hz
  time_unit: ms
  mean: 40
  width: 1
graphs:
  normalise: true
ensemble:
  sigma: geomspace(0.005,0.5,20)
  speed: linspace(2,40,20)
  samples: 8
  t_end: 8000
