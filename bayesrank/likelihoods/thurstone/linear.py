"""Linear algebra on very small matrices, where LAPACK's overhead and its exceptions would hurt."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, jit


@jit
def cholesky(matrix: Floats) -> tuple[Floats, bool]:
    """The lower factor, and whether the matrix is symmetric and positive definite."""
    lower = np.zeros_like(matrix)
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            if abs(rest - matrix[column, row]) > 1e-6 * (matrix[row, row] + matrix[column, column]):
                return lower, False
            for inner in range(column):
                rest -= lower[row, inner] * lower[column, inner]
            if row > column:
                lower[row, column] = rest / lower[column, column]
            elif rest > 1e-13 * matrix[row, row]:
                lower[row, row] = math.sqrt(rest)
            else:
                return lower, False
    return lower, True


@jit
def cholesky_adjoint(lower: Floats, by_lower: Floats) -> Floats:
    """The derivative by the lower triangle of the matrix. Overwrites ``by_lower``."""
    by_matrix = np.zeros_like(lower)
    for row in range(len(lower) - 1, -1, -1):
        for column in range(row, -1, -1):
            by_rest = by_lower[row, column] / lower[column, column] / (1 + (row == column))
            if row > column:
                by_lower[column, column] -= by_rest * lower[row, column]
            by_matrix[row, column] = by_rest
            for inner in range(column):
                by_lower[row, inner] -= by_rest * lower[column, inner]
                by_lower[column, inner] -= by_rest * lower[row, inner]
    return by_matrix


@jit
def solve(matrix: Floats, right: Floats) -> Floats:
    """Gaussian elimination, for a matrix whose leading minors are positive."""
    matrix, solution, size = matrix.copy(), right.copy(), len(right)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            solution[row] -= factor * solution[pivot]
            for column in range(pivot, size):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            solution[row] -= matrix[row, column] * solution[column]
        solution[row] /= matrix[row, row]
    return solution
