# @package _global_
# The paper's Table 1: success rate and CPU time against N, with Ipopt on the whole model.
# Cost: about 2 CPU-hours, nearly all at N = 127; sweep.path=fast takes about 5 minutes.
sweep:
  n: [20, 30, 50, 127]
  seed: range(30)
  path: plain
solve:
  max_time: 1200
ensemble:
  samples: 0
