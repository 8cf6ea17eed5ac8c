"""The integrators of the Kuramoto model.

    dormand_prince   many runs without noise at once, each with its own step size
    heun             many runs with noise at once, at a fixed step
    collocation      many runs with delays at once, at a fixed step
    splitting        many runs after a kick at once, at a fixed step
    stiff            one run by SciPy's solvers, if it is stiff or its path is wanted

All but the last are compiled, and use the processor's vector instructions: a *pack* of numbers has
one *lane* for each run. They are built from these parts:

    pack             the vector type and its arithmetic
    elementary       sine and cosine of a pack
    normals          a pack of normal random numbers
    forces           the right-hand side of the model
    step             one step of Dormand and Prince's method
    inertia          the weights of that step under inertia
    control          the size of the next step, and when a run stops
    damping          inertia within a fixed step
    history          the past phases, and the pull of delayed arcs
"""
