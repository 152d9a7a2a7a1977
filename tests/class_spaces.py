"""The density that the sampler of classes finds in a family's model."""

from bayesrank.inference.classes import sampler
from bayesrank.inference.classes.kernel_source import kernel_source
from bayesrank.inference.classes.reading import read_classes
from tests.posteriors import counted_model


def _read(family, data):
    model = counted_model(family, data)
    return read_classes(model), [x.name for x in model.deterministics if "::" not in x.name]


def make_space(family, data, has_prior):
    return sampler.make_space(*_read(family, data), has_prior)


def has_kernel(family, data):
    return kernel_source(*_read(family, data), True) is not None
