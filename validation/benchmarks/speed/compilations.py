"""Which functions Numba compiles during some work. PyTensor's graphs go through it too."""

from collections.abc import Callable

from numba.core import event


def compiled_during[T](work: Callable[[], T]) -> tuple[T, list[str]]:
    """With the module of each function that was compiled in this process."""
    with event.install_recorder("numba:compile") as recorder:
        result = work()
    functions = [x.data["dispatcher"].py_func for _, x in recorder.buffer if x.is_start]
    return result, [function.__module__ or "" for function in functions]
