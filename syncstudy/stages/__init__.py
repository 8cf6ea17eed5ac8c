"""The stages of a study. Each makes one kind of task, and says what that task computes.

The plan asks each stage for work, in the order of `STAGES`, and knows nothing else about it.
`stage.py` describes what it asks. Results lead to further tasks like this:

    solve → rounding → refinement
    graph file, tree-expander or random start → refinement
    frequencies and a budget → allocation
    any graph → baselines of its size, simulations, critical couplings, rankings, outages and kicks
    a graph that was refined for σ_c → basin
"""

from syncstudy.stages.allocation import Allocation
from syncstudy.stages.baseline import Baseline
from syncstudy.stages.basin import Basin
from syncstudy.stages.coupling import Coupling
from syncstudy.stages.expander import Expander
from syncstudy.stages.graph_file import GraphFromFile
from syncstudy.stages.kicks import Kicking
from syncstudy.stages.outages import Outages
from syncstudy.stages.ranking import Ranking
from syncstudy.stages.refinement import Refinement
from syncstudy.stages.rounding import Rounding
from syncstudy.stages.simulation import Simulation
from syncstudy.stages.solve import Solve
from syncstudy.stages.stage import AnyStage

STAGES: tuple[type[AnyStage], ...] = (
    Solve,
    GraphFromFile,
    Expander,
    Allocation,
    Rounding,
    Baseline,
    Refinement,
    Simulation,
    Coupling,
    Ranking,
    Basin,
    Outages,
    Kicking,
)
