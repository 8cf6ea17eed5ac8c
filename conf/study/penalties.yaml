# @package _global_
# The degree terms of model (19) against ℓ1 alone and the squared-difference penalty. The plain
# path makes their CPU times comparable.
# Cost: about 4 CPU-minutes.
sweep:
  n: 20
  seed: range(30)
  penalty: [ratio, none, difference]
  path: plain
graphs:
  methods: [algorithm1, connectivity]
ensemble:
  samples: 0
