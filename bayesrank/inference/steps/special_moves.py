"""The moves that a likelihood offers for its centre, in place of the generic ones."""

from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

from pytensor.graph import Op, Variable

from bayesrank.graphs.counted import uncounted
from bayesrank.graphs.variables import without_added_axes
from bayesrank.inference.observed import counted_rows
from bayesrank.inference.point_function import Move
from bayesrank.inference.steps.structure import Structure
from bayesrank.kernels.compiled import Ints


class CenteredRows(NamedTuple):
    """Observed rows that share a free centre, and one number for their spread around it."""

    op: Op
    center: Variable
    spread: Variable
    """In terms of the model's value variables."""
    patterns: Ints
    counts: Ints
    is_alone: bool
    """Nothing else depends on the centre."""


class SpecialMoves(NamedTuple):
    moves: Sequence[Move] = ()
    replace_search: bool = False
    """They start the chains apart, and cross between modes."""
    replace_local_moves: bool = False


@singledispatch
def special_moves(op: Op, rows: CenteredRows, structure: Structure) -> SpecialMoves:
    """Register a function for the op of a likelihood whose parameters are a centre and a spread."""
    return SpecialMoves()


def find_special_moves(structure: Structure, value: Variable) -> SpecialMoves:
    """Those for the largest set of observed rows of which ``value`` is the centre."""
    model, found = structure.model, []
    center, owners = model.values_to_rvs[value], structure.touched_by(value)
    for observed in model.observed_RVs:
        rv = uncounted(observed)[0]
        if special_moves.dispatch(type(rv.owner.op)) is special_moves.dispatch(object):
            continue
        its_center, spread = rv.owner.inputs[2:]
        if without_added_axes(its_center) is center and all(spread.broadcastable):
            [spread] = model.replace_rvs_by_values([spread.squeeze()])
            counted = counted_rows(model, observed)
            if counted and center.ndim == 1 and value not in structure.value_inputs(spread):
                is_alone = set(owners) == {center, observed}
                found.append(CenteredRows(rv.owner.op, center, spread, *counted, is_alone))
    rows = max(found, key=lambda rows: rows.counts.sum(), default=None)
    return special_moves(rows.op, rows, structure) if rows else SpecialMoves()
