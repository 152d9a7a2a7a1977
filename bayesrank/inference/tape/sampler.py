"""NUTS on a tape of the model's graph."""

import pymc as pm

from bayesrank.inference.chains import sample_directly
from bayesrank.inference.sampler import Run, Settings, UnsuitedError
from bayesrank.inference.tape.posterior import taped_plan


def prepare(model: pm.Model, settings: Settings) -> Run:
    options = {} if settings.jitter else {"compile_kwargs": {"jitter_rvs": set()}}
    if (plan := taped_plan(model, options)) is None:
        raise UnsuitedError("its graph cannot be recorded on a tape")
    s = settings
    return lambda: sample_directly(
        plan, s.draws, s.tune, s.chains, s.cores, s.seed, s.target_accept
    )
