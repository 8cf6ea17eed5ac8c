import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import root

from syncstudy.dynamics.draws import design_draw
from syncstudy.relaxation.native import newton
from syncstudy.relaxation.native.barrier import Barrier
from syncstudy.relaxation.native.newton import NewtonSystem
from syncstudy.relaxation.native.nlp import CompactModel
from syncstudy.relaxation.native.shooting import Trajectory
from syncstudy.relaxation.problem import make_problem

SCHEMES = ["trapezoid", "implicit_euler"]


def differences(function, x, step=1e-5):
    moves = step * np.eye(len(x))
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in moves]).T


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("penalty", ["ratio", "difference", "none"])
@pytest.mark.parametrize("m", [1, 3])
def test_callbacks_match_finite_differences(scheme, penalty, m):
    problem = make_problem(*design_draw(5, 0), m=m, c2=3, c3=2, scheme=scheme, penalty=penalty)
    model, rng = CompactModel(problem, problem.pairs[1:]), np.random.default_rng(0)
    x, multipliers = rng.uniform(0.5, 1.5, model.size), rng.normal(size=model.rows)

    def jacobian(x):
        return sparse.coo_array((model.jacobian(x), model.jacobianstructure())).toarray()

    np.testing.assert_allclose(model.gradient(x), differences(model.objective, x), atol=1e-6)
    np.testing.assert_allclose(jacobian(x), differences(model.constraints, x), atol=1e-6)
    lower = sparse.coo_array((model.hessian(x, multipliers, 0.7), model.hessianstructure()))
    expected = differences(lambda x: 0.7 * model.gradient(x) + multipliers @ jacobian(x), x)
    np.testing.assert_allclose(lower.toarray(), np.tril(expected), atol=1e-5)

    whole = CompactModel(problem, problem.pairs)
    slope = differences(
        lambda x: whole.objective(x) + multipliers @ whole.constraints(x), np.r_[0, x]
    )
    np.testing.assert_allclose(model.reduced_costs(x, multipliers), slope[:10], atol=1e-5)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_derivatives_with_the_phases_eliminated(scheme):
    problem = make_problem(*design_draw(5, 1), m=3, horizon=3, scheme=scheme)
    w, guess = problem.start(), np.vstack([problem.centred_theta0, np.zeros((3, 5))])
    near = Trajectory(problem, problem.matrix(w), guess).moved(w, 40)

    def final(w):
        def missed(later):
            phases = np.vstack([problem.centred_theta0, later.reshape(3, 5)]) + problem.mean_phase
            return problem.residuals(problem.matrix(w), phases).ravel()

        return root(missed, near.theta[1:].ravel(), tol=1e-14).x[-5:]

    np.testing.assert_allclose(near.theta[-1], final(w), atol=1e-9)
    jacobian, direction, stiffness = differences(final, w), np.arange(5.0), np.diag(np.arange(5.0))
    np.testing.assert_allclose(near.jacobian(problem.pairs).T, jacobian, atol=1e-6)
    np.testing.assert_allclose(near.gradient(direction), direction @ jacobian, atol=1e-7)
    np.testing.assert_allclose(near.response(w), jacobian @ w, atol=1e-7)
    expected = differences(lambda w: near.moved(w).gradient(direction), w, 1e-4)
    products = [near.curvature(direction, stiffness)(each)[0] for each in np.eye(len(w))]
    np.testing.assert_allclose(products, expected + jacobian.T @ stiffness @ jacobian, atol=1e-5)


def test_pairs_over_a_right_angle_apart_are_linearised_too():
    problem = make_problem([0.0, 0.1], [0.0, 0.0], m=1, horizon=2, scheme="implicit_euler")
    apart = Trajectory(problem, problem.matrix([3.0]), np.array([[0, 0], [-1.5, 1.5]]))
    expected = 1 / (1 + 2 * 2 * 3 * np.cos(3))
    assert expected < 0
    np.testing.assert_allclose(apart.adjoints(np.array([1.0, -1.0])), [[expected, -expected]])


@pytest.mark.parametrize("penalty", ["ratio", "none"])
def test_newtons_system_against_dense_algebra(penalty, monkeypatch):
    monkeypatch.setattr(newton, "_NEGLECTED", 0)
    problem = make_problem(*design_draw(5, 1), m=3, horizon=3, penalty=penalty, c2=1, c3=1)
    barrier, w = Barrier(problem), problem.start()
    x = np.r_[w, 8, 0.5] if barrier.ratio else w
    guess = np.vstack([problem.centred_theta0, np.zeros((3, 5))])
    at = barrier.visit(x, Trajectory(problem, problem.matrix(w), guess), 40)
    barrier.nu, damping = 1.0, 50.0

    def system_at(x):
        there = barrier.visit(x, at.trajectory)
        return NewtonSystem(barrier, there, barrier.mu / there.slacks, damping, 0.0)

    system = system_at(x)
    slope = differences(lambda x: barrier.value(barrier.visit(x, at.trajectory)), x)
    np.testing.assert_allclose(system.gradient, slope, rtol=1e-4, atol=1e-4)
    hessian = differences(lambda x: system_at(x).gradient, x) + np.diag(damping / x**2)
    step, best = system.step(system.pull), -np.linalg.solve(hessian, slope)
    assert step.whole
    assert (step.x - best) @ hessian @ (step.x - best) < 0.02 * best @ hessian @ best

    # The preconditioner is the same matrix, less the curvature of θᴹ(w) and most of α/β's.
    rows, jacobian = differences(barrier.slacks, x), at.trajectory.jacobian(problem.pairs)
    matrix = rows.T * system.on_slacks @ rows + np.diag(system.on_x)
    matrix[:10, :10] += jacobian @ system.on_final @ jacobian.T
    matrix[10:, 10:] += np.diag(system.on_ratio.diagonal() / 2)
    np.testing.assert_allclose(system.descend(slope), -np.linalg.solve(matrix, slope), atol=1e-6)
