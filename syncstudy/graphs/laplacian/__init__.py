"""Solving with a graph's Laplacian.

For edge weights w, the Laplacian is (L x)ᵢ = Σⱼ wᵢⱼ (xᵢ − xⱼ). It is symmetric, and it sends the
constant vector to 0. So on a connected graph L x = b can be solved only if the load b sums to 0,
and then x is fixed up to a constant. The solution of mean zero is L⁺b, with the pseudo-inverse L⁺.

- `direct` factorises. That is quick on trees and grids, whose factors stay sparse.
- `iterative` only multiplies by L. That is quick on expanders, whose factors fill in.
- `compiled` has conjugate gradients for use inside kernels.
- `elimination` factorises inside kernels, for many weights on the same edges.

Only the last two load numba.
"""
