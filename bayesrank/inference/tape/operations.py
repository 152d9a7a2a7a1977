"""The functions of one or two numbers that a tape can hold, with their derivatives."""

import math
from enum import IntEnum, auto

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from bayesrank.kernels.compiled import jit


class Operation(IntEnum):
    LINEAR = auto()
    """A weighted sum, whose weights are its slopes."""
    CALL = auto()
    """A kernel, which writes its values and their slopes."""
    CALLED = auto()
    """Those slopes, by one of the kernel's inputs."""
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MAXIMUM = auto()
    MINIMUM = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    KEEP_IF = auto()
    """The first number if the second is not zero. Otherwise zero, even in place of NaN."""
    GAMMAINC = auto()
    GAMMAINCC = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    LOG1MEXP = auto()
    SQRT = auto()
    ABS = auto()
    SIGN = auto()
    TANH = auto()
    ARCCOS = auto()
    ARCTAN = auto()
    SIGMOID = auto()
    SOFTPLUS = auto()
    ERF = auto()
    ERFC = auto()
    ERFCX = auto()
    GAMMALN = auto()


def _from_scipy(name: str) -> types.ExternalFunction:
    """Called through a symbol, since code that holds an address cannot be cached."""
    symbol = f"bayesrank.scipy.{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.special.cython_special", name))
    return types.ExternalFunction(symbol, types.float64(types.float64, types.float64, types.intc))


_gammainc, _gammaincc = _from_scipy("gammainc"), _from_scipy("gammaincc")
_ERF_SLOPE = 2 / math.sqrt(math.pi)
# For slopes with no formula. An error in a slope can slow a chain, but cannot bias it.
_RELATIVE_STEP = 1e-5


@jit
def binary(operation: int, a: float, b: float) -> tuple[float, float, float]:
    """The value, and its derivatives by ``a`` and by ``b``."""
    if operation == Operation.MULTIPLY:
        return a * b, b, a
    if operation == Operation.DIVIDE:
        return a / b, 1 / b, -a / b / b
    if operation == Operation.KEEP_IF:
        return (a, 1.0, 0.0) if b else (0.0, 0.0, 0.0)
    if operation == Operation.MAXIMUM:
        return (a, 1.0, 0.0) if a >= b or a != a else (b, 0.0, 1.0)
    if operation == Operation.MINIMUM:
        return (a, 1.0, 0.0) if a <= b or a != a else (b, 0.0, 1.0)
    if operation == Operation.LESS:
        return 1.0 if a < b else 0.0, 0.0, 0.0
    if operation == Operation.AT_MOST:
        return 1.0 if a <= b else 0.0, 0.0, 0.0
    if operation == Operation.EQUAL:
        return 1.0 if a == b else 0.0, 0.0, 0.0
    if operation == Operation.POWER:
        value = a**b
        return value, b * a ** (b - 1), value * math.log(a) if a > 0 else 0.0
    density, step = math.exp((a - 1) * math.log(b) - b - math.lgamma(a)), 1e-7 * a
    if operation == Operation.GAMMAINC:
        value = _gammainc(a, b, 0)
        return value, (_gammainc(a + step, b, 0) - value) / step, density
    value = _gammaincc(a, b, 0)
    return value, (_gammaincc(a + step, b, 0) - value) / step, -density


@jit
def unary(operation: int, x: float) -> tuple[float, float]:
    """The value, and its derivative."""
    if operation == Operation.EXP:
        value = math.exp(x)
        return value, value
    if operation == Operation.LOG:
        return math.log(x), 1 / x
    if operation == Operation.ABS:
        return abs(x), math.copysign(1.0, x)
    if operation == Operation.SQRT:
        value = math.sqrt(x)
        return value, 0.5 / value
    if operation == Operation.EXPM1:
        return math.expm1(x), math.exp(x)
    if operation == Operation.LOG1P:
        return math.log1p(x), 1 / (1 + x)
    if operation == Operation.LOG1MEXP:
        value = math.log1p(-math.exp(x)) if x < -math.log(2) else math.log(-math.expm1(x))
        return value, -1 / math.expm1(-x)
    if operation == Operation.SIGN:
        return 1.0 if x > 0 else -1.0 if x < 0 else x, 0.0
    if operation == Operation.TANH:
        return math.tanh(x), 1 / math.cosh(x) ** 2
    if operation == Operation.ARCCOS:
        return math.acos(x), -1 / math.sqrt(1 - x * x)
    if operation == Operation.ARCTAN:
        return math.atan(x), 1 / (1 + x * x)
    if operation == Operation.SIGMOID:
        value = 1 / (1 + math.exp(-x))
        return value, value / (1 + math.exp(x))
    if operation == Operation.SOFTPLUS:
        return max(x, 0.0) + math.log1p(math.exp(-abs(x))), 1 / (1 + math.exp(-x))
    if operation == Operation.ERF:
        return math.erf(x), _ERF_SLOPE * math.exp(-x * x)
    if operation == Operation.ERFC:
        return math.erfc(x), -_ERF_SLOPE * math.exp(-x * x)
    if operation == Operation.ERFCX:
        return _erfcx(x)
    step = _RELATIVE_STEP * abs(x)
    return math.lgamma(x), (math.lgamma(x + step) - math.lgamma(x - step)) / (2 * step)


@jit
def _erfcx(x: float) -> tuple[float, float]:
    if x < 20:
        value = math.exp(x * x) * math.erfc(x)
        return value, 2 * x * value - _ERF_SLOPE
    term, tail = 1.0, 0.0
    for order in range(1, 10):  # The asymptotic series, past its first term.
        term *= (0.5 - order) / (x * x)
        tail += term
    return _ERF_SLOPE * (1 + tail) / (2 * x), _ERF_SLOPE * tail
