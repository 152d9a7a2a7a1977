import numba

from bayesrank.cli.compiling import telling_of_compiling


def compile_one(module):
    def double(x):
        return 2 * x

    double.__module__ = module
    numba.njit(double)(1)


def test_compiling_our_own_kernels_is_told_once(capsys):
    with telling_of_compiling():
        compile_one("numpy")
        assert capsys.readouterr().err == ""
        compile_one("bayesrank.kernels")
        compile_one("bayesrank.kernels")
    assert capsys.readouterr().err.count("compiling") == 1
