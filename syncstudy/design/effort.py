"""How long refinement searches. Effort is counted in moves, so that results repeat."""


def default_moves(n: int, movable: int, objective: str) -> int:
    """A move costs O(1) for Q_L and O(N) for the other objectives, which therefore get fewer."""
    moves = min(10_000 * n * movable, 150_000_000)
    return moves if objective == "spectral_ratio" else int(moves / (2 + n / 60))


def rounds_for(n: int, moves: int) -> int:
    """Each round begins with an eigensolve, so large graphs get fewer."""
    return min(moves // 100, max(16, min(300, moves // 20_000, 100_000 // n))) or 1
