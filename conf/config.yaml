# Every key, with its default and its meaning. A study in study/ overlays these, and so does the
# command line.
defaults:
  - _self_
  - cluster: local
  - study: default

name: null # names the store and the report; null is the name of the study
store: null # where the results go: a folder or s3://bucket/path; null is results/NAME.zarr
report: true # true writes the report beside the store, false writes none; or name a folder
retry: false # run again the tasks that crashed, hung or ran out of memory
redo: false # compute again what an older revision of the code made; the old results are kept

# The cases to solve. Each key takes a value, a list or a range, such as range(30), and each
# combination of values is one case. docs/method.md defines the symbols.
sweep:
  n: 20 # N, the number of oscillators
  seed: range(5) # decides a case's frequencies and initial phases, and the random graphs
  c1: 1.0 # the cost of a unit of weight; this ℓ1 term makes the weights sparse
  c2: 100.0 # the factor of α/β, the greatest weighted degree over the least
  c3: 100.0 # the factor of α/β − 1; like c2, it favours equal degrees
  m: 10 # M, the number of time steps over the horizon
  tolerance: 0.02 # the root-mean-square phase difference allowed at the horizon, in radians
  epsilon: null # the synchrony bound ε itself; null is N(N − 1)·tolerance²
  horizon: 20.0 # the time by which the phases must have come together
  scheme: trapezoid # the rule for a time step: trapezoid or implicit_euler
  penalty: ratio # on unequal degrees: ratio (α/β), difference (squared differences) or none
  backend: cyipopt # who gives Ipopt the derivatives: cyipopt (our own) or pyomo
  path: fast # fast finds the pairs that matter first; plain gives Ipopt the whole model
  model: relaxation # relaxation is model (19); binary is model (6), for a few nodes only
  sigma: free # the coupling in model (6): a number, or free to minimise it
  together: [] # groups of keys that vary together, such as [[c2, c3], [n, graphs.edges]]

solve:
  enabled: true # false skips the solves, as when only random graphs are refined
  max_iter: 3000 # the most iterations of one solve
  max_time: 3600 # the most CPU seconds of one solve
  ipopt: {} # options that are passed on to Ipopt
  customise: null # a Python file whose function customise(model) edits each Pyomo model
  c_sigma: 1.0 # in model (6), the cost of a unit of σ when σ is free
  sigma_max: 10.0 # in model (6), the upper bound of a free σ

# The natural frequencies ω.
frequencies:
  distribution: normal # what they are drawn from: normal, uniform, lorentzian or bimodal
  mean: 2.0 # the centre of the distribution
  width: 0.7071067811865476 # its standard deviation; its half-width if uniform or lorentzian
  separation: 2.0 # the distance between the two peaks, if bimodal
  seed: null # one draw for all designs; null gives each sweep.seed its own draw
  file: null # measured values in place of draws: a path, or {path: …, column: …}
  unit: radians # of all frequencies and omega_spread: radians per unit of time, or hz
  time_unit: null # s or ms, in which all times then are; null is s with hz, and else any unit

phases:
  file: null # measured initial phases; null draws them uniformly from [−π/2, π/2]

# The graphs that are made from the solves, read from files, or drawn for comparison.
graphs:
  edges: 1.5n # how many edges a graph may have: a count, or a number per node; or a list
  max_ratio: [] # upper bounds on Q_L for Algorithm 1; each gives one more graph
  methods: [algorithm1] # how weights become edges; also spanning_tree, connectivity, prototype
  prototype_sigma: 10.0 # the coupling at which the method prototype asks the graph to lock
  baselines: [] # graphs to compare with: random_regular, erdos_renyi, small_world, scale_free, ring_lattice
  tree_expanders: [] # leaf matchings (bit_reversal, random, best_of), for each N = 2^levels − 1
  best_of: 200 # how many random matchings best_of tries; it keeps the one with the least Q_L
  files: null # your own graphs: paths, or mappings such as {path: …, binary: true}
  critical_ratio: [] # rank the links and nodes whose loss lifts Q_L past this; inf: disconnects
  allowed: null # a graph file whose edges are the only pairs that may be joined
  candidates: null # a graph file of the pairs that refinement may newly join, with their weights and costs
  positions: null # a file with each node's x and y, or longitude and latitude; for costs and maps
  lengths: null # for ensemble.speed: a file of each link's length, or distance; null is each graph's own file
  normalise: false # divide the weights of your own graphs by their mean weighted degree
  outages: false # rank each graph's edges by the σ_c without them

# Refinement improves a graph by moving or adding edges; see docs/design.md.
refine:
  objectives: [] # what to improve: spectral_ratio, algebraic_connectivity, order_parameter, alignment, critical_coupling
  starts: [algorithm1, file] # which graphs to refine, by their method; random needs no solve
  moves: null # how many moves the search tries; null grows with the graph
  min_degree: null # the fewest edges at a node: a number, or {node: number}
  max_degree: null # the most edges at a node: a number, or {node: number}
  keep: [] # pairs of nodes that must be edges
  forbid: [] # pairs of nodes that may not be edges
  add: 0 # keep every edge, and add this many; 0 rewires instead; with a budget, the most links
  add_weight: null # the weight of added edges: a number, or median; null is 1
  omega_spread: 0 # design for errors of this standard deviation in ω (critical_coupling only)
  n_minus_1: false # design for the worst loss of one edge (critical_coupling only); or [false, true]
  budget: [] # keep every edge, and add links for at most this cost; a list gives gain against cost
  cost: null # a graph file of costs, or distance; null is the candidates' column cost, or else distance

# Allocation finds the weights with the greatest locked r, for each N and seed; see docs/weights.md.
allocate:
  budget: [] # the sum of cost × weight to spend; a list gives r against cost
  cost: null # a graph file with the cost of each pair that may be joined; null is 1 for all pairs

# The simulations of each graph: one run for each σ and sample; see docs/dynamics.md.
ensemble:
  sigma: linspace(0,2,41) # the couplings: a list or a grid; auto finds each graph's transition
  samples: 30 # draws of ω and θ(0); 0 skips simulation; auto is 30, or fewer on a slow network
  seed: 0 # decides the samples' frequencies, initial phases and noise
  t_end: 2000.0 # the length of a run; auto is 2000, or less on a slow network
  t_transient: null # the time from which r is averaged; null is three quarters of t_end
  best: null # simulate only this many best graphs of each size, budget and method; null is all
  critical_coupling: true # also compute σ_c for each sample's frequencies
  # The next seven take lists too, and every combination is simulated.
  omega_spread: null # the standard deviation of errors around the design's own ω; null draws fresh ω
  lag: 0 # the phase lag α, in radians
  noise: 0 # the diffusion constant D of each phase
  inertia: 0 # the inertia m, or a file with one for each node; 0 is the first-order model
  damping: 1 # the damping γ, or a file with one for each node
  delay: 0 # the time delay τ of every link
  speed: null # the conduction speed, which adds length / speed to each link's delay; null adds none

# Kicks to each node of each locked graph, with the ensemble's inertia, damping, seed and best; see
# docs/stability.md.
basin:
  samples: 0 # the kicks to each node; 0 makes none
  sigma: 1.0 # the coupling, or a list; at 1 the weights are as given
  phase_kick: 3.141592653589793 # a kick moves the phase by up to this many radians, either way
  frequency_kick: 0 # and dθ/dt by up to this, in frequencies.unit; it needs inertia
  frequency_limit: null # a run survives if no dθ/dt moves by more than this; null is frequency_kick
  t_end: null # the time after which a run is given up; null is 50 relaxation times

# A task that passes a limit is stopped, and recorded as an error.
limits:
  time: null # in seconds; null is a day, or for a solve twice solve.max_time plus ten minutes
  memory: null # such as 4GB; null is the worker's share
