"""One chain of nutpie's NUTS on a tape.

nutpie calls a C function for the log density, and hands it a pointer of our choosing. One such
function serves every model, since the pointer leads to the tape. Neither that convention nor
``CompiledPyMCModel`` is public, so nutpie's version is bounded.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow
from numba import carray, types
from numba.core.types.function_type import CompileResultWAP

from bayesrank.cancellation import POLL_SECONDS, checkpoint
from bayesrank.inference.tape.evaluation import Tape, value_and_gradient
from bayesrank.kernels.compiled import Floats, jit

NUTPIE_SERIES = "0.16."
STATISTICS = {
    "logp": float,
    "energy": float,
    "energy_error": float,
    "mean_tree_accept": float,
    "step_size": float,
    "n_steps": int,
    "depth": int,
    "maxdepth_reached": bool,
    "diverging": bool,
}

_DOUBLES, _POINTERS = types.CPointer(types.float64), types.CPointer(types.voidptr)
_LOG_DENSITY = types.intc(types.uintp, _DOUBLES, _DOUBLES, _DOUBLES, _POINTERS)
_EXPAND = types.intc(types.uintp, types.uintp, _DOUBLES, _DOUBLES, _POINTERS)
# nutpie ends the draw as a divergence on a positive code. On a negative one it panics.
_SUCCESS, _DIVERGENCE = 0, 1


def run_chain(
    tape: Tape,
    initial_point: Callable[[int], Floats],
    n_dim: int,
    on_progress: Callable[[int], None],
    **options: Any,
) -> tuple[Floats, dict[str, np.ndarray]]:
    """The positions and ``STATISTICS`` of every draw, those of tuning included.

    ``initial_point`` takes a seed, and is asked again until nutpie can start from its answer.
    ``on_progress`` is told how many draws are done. The options are those of ``nutpie.sample``.
    """
    import nutpie  # Not before it is needed, since it brings in ArviZ's plots and Matplotlib.

    if not nutpie.__version__.startswith(NUTPIE_SERIES):  # Another convention could crash.
        raise ImportError(f"nutpie is {nutpie.__version__}, and not {NUTPIE_SERIES}x")
    tape, is_stopped = tape.private(), np.zeros(1, np.int64)
    sampler: Any = nutpie.sample(
        _compiled_model(tape, is_stopped, initial_point, n_dim),
        chains=1,
        cores=1,
        blocking=False,
        return_raw_trace=True,  # A DataTree for each chain would add 0.1 s to a fit.
        progress_bar=False,
        progress_callback=lambda chains: on_progress(chains[0].finished_draws),
        **options,
    )
    trace: Any = None
    try:
        while trace is None and not is_stopped[0]:
            checkpoint()
            with suppress(TimeoutError):
                trace = sampler.wait(timeout=POLL_SECONDS)
    finally:
        has_raised, is_stopped[0] = is_stopped[0], True
        sampler.cancel()
        if has_raised:  # No exception passes through C, so meet it again at the same point.
            value_and_gradient(tape, tape.values[:n_dim].copy(), np.empty(n_dim))
            raise RuntimeError("The log density failed in the middle of a chain.")
    [draws], [statistics] = trace.get_arrow_trace()
    positions = pyarrow.array(draws.column("position")).flatten().to_numpy().reshape(-1, n_dim)
    return positions, {
        name: np.array(pyarrow.array(statistics.column(name)), dtype)
        for name, dtype in STATISTICS.items()
    }


def _compiled_model(
    tape: Tape, is_stopped: np.ndarray, initial_point: Callable[[int], Floats], n_dim: int
) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    arrays = {"is_stopped": is_stopped, "lengths": np.array(list(map(len, tape)), np.int64)}
    arrays |= tape._asdict()
    return CompiledPyMCModel(
        compiled_logp_func=_as_c_function(_log_density, _LOG_DENSITY),
        compiled_expand_func=_as_c_function(_copy_position, _EXPAND),
        initial_point_func=initial_point,
        user_data=np.array([array.ctypes.data for array in arrays.values()], np.uintp),
        shared_data=arrays,  # nutpie keeps these alive for as long as its threads run.
        shared_var_keys={},
        n_expanded=n_dim,
        shape_info=(["position"], [slice(n_dim)], [(n_dim,)]),
        logp_func=None,
        expand_func=None,
        dims={},
        _n_dim=n_dim,
        _shapes={"position": (n_dim,)},
        _coords={},
    )


def _as_c_function(kernel: Any, signature: Any) -> Any:
    """What ``numba.cfunc`` gives, but from the package's own cache."""
    kernel.compile(signature)
    return CompileResultWAP(kernel.overloads[signature.args])


@jit
def _log_density(n_dim: int, position: Any, gradient: Any, logp: Any, arrays: Any) -> int:
    """Once the chain is stopped this fails at once, which ends even a slow draw."""
    is_stopped, lengths = carray(arrays[0], 1, np.int64), carray(arrays[1], 8, np.int64)
    if is_stopped[0]:
        return _DIVERGENCE
    tape = Tape(
        carray(arrays[2], (lengths[0], 5), np.int64),
        carray(arrays[3], lengths[1], np.uint32),
        carray(arrays[4], lengths[2], np.uint32),
        carray(arrays[5], lengths[3], np.int64),
        carray(arrays[6], lengths[4], np.float64),
        carray(arrays[7], lengths[5], np.float64),
        carray(arrays[8], lengths[6], np.float64),
        carray(arrays[9], lengths[7], np.float64),
    )
    try:
        logp[0] = value_and_gradient(tape, carray(position, n_dim), carray(gradient, n_dim))
    except Exception:
        is_stopped[0] = True
        return _DIVERGENCE
    for at in range(n_dim):
        if not np.isfinite(gradient[at]):
            return _DIVERGENCE
    return _SUCCESS if np.isfinite(logp[0]) else _DIVERGENCE


@jit
def _copy_position(n_dim: int, n_expanded: int, position: Any, expanded: Any, arrays: Any) -> int:
    """The model's variables are computed afterwards, for the draws that are kept."""
    for at in range(n_dim):
        expanded[at] = position[at]
    return _SUCCESS
