# @package _global_
# The root config as it stands: solves and Algorithm 1, with no refinement and no baselines.
