"""Young tableaux, through which rankings are counted and drawn by their longest increasing run.

The Robinson–Schensted correspondence pairs each ranking with two tableaux of one shape, whose
first row is as long as that run. The hook formula counts the tableaux of a shape.
"""

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import below


@jit
def scan_shapes(n_items: int, thresholds: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """Count the rankings at each Ulam distance, in one pass over all shapes.

    ``thresholds[starts[d]:starts[d + 1]]`` ascend. For each, the second result has the column
    heights of the shape at which the running count of distance ``d`` first passes it.
    """
    factorials = np.ones(n_items + 1)
    for count in range(1, n_items + 1):
        factorials[count] = factorials[count - 1] * count
    counts, served = np.zeros(n_items), starts.copy()
    shapes = np.zeros((len(thresholds), n_items), np.int64)
    # Rows are stacked from the shortest up, so a new row changes no hook below it.
    rows, hooks = np.zeros(n_items + 1, np.int64), np.ones(n_items + 1)
    heights = np.zeros(n_items, np.int64)
    depth, left, row, n_shapes = 0, n_items, 1, 0
    while True:
        is_first_row = 2 * row > left
        if is_first_row:
            row = left
        product = hooks[depth] * factorials[row - rows[depth]]
        for column in range(rows[depth]):
            product *= row - column + heights[column]
        if not is_first_row:
            depth += 1
            rows[depth], hooks[depth] = row, product
            left -= row
            for column in range(row):
                heights[column] += 1
            continue
        checkpoint_every(1 << 20, n_shapes)
        d, n_shapes = n_items - row, n_shapes + 1
        counts[d] += (factorials[n_items] / product) ** 2
        while served[d] < starts[d + 1] and thresholds[served[d]] <= counts[d]:
            for column in range(row):
                shapes[served[d], column] = heights[column] + 1
            served[d] += 1
        if depth == 0:
            return counts, shapes
        for column in range(rows[depth]):
            heights[column] -= 1
        left += rows[depth]
        row = rows[depth] + 1
        depth -= 1


@jit
def draw_with_shapes(rng: np.random.Generator, shapes: Ints) -> Ints:
    """A uniform ranking of each shape: two uniform tableaux, and the correspondence undone."""
    n_items = shapes.shape[1]
    draws = np.empty_like(shapes)
    cells = np.empty((n_items, n_items), np.int64)
    for index in range(len(shapes)):
        checkpoint_every(1024, index)
        rows, columns = _hook_walk(rng, shapes[index])
        for entry in range(n_items):
            cells[rows[entry], columns[entry]] = entry
        rows, columns = _hook_walk(rng, shapes[index])
        for item in range(n_items - 1, -1, -1):
            column = columns[item]
            entry = cells[rows[item], column]
            cells[rows[item], column] = n_items
            for row in range(rows[item] - 1, -1, -1):
                while (
                    column + 1 < n_items
                    and shapes[index, column + 1] > row
                    and cells[row, column + 1] < entry
                ):
                    column += 1
                cells[row, column], entry = entry, cells[row, column]
            draws[index, item] = entry
    return draws


@jit
def _hook_walk(rng: np.random.Generator, shape: Ints) -> tuple[Ints, Ints]:
    """The cell of each entry in a uniform tableau, by Greene, Nijenhuis and Wilf's hook walk."""
    n_items = len(shape)
    heights, widths = shape.copy(), np.zeros(n_items, np.int64)
    for height in heights:
        for row in range(height):
            widths[row] += 1
    rows, columns = np.empty(n_items, np.int64), np.empty(n_items, np.int64)
    for entry in range(n_items - 1, -1, -1):
        row, column = 0, below(rng, entry + 1)
        while column >= widths[row]:
            column -= widths[row]
            row += 1
        while True:
            arm, leg = widths[row] - column - 1, heights[column] - row - 1
            if arm + leg == 0:
                break
            step = below(rng, arm + leg) + 1
            if step <= arm:
                column += step
            else:
                row += step - arm
        rows[entry], columns[entry] = row, column
        widths[row] -= 1
        heights[column] -= 1
    return rows, columns
