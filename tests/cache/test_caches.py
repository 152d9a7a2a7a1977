"""A cache that is damaged, unwritable or shared never gives a crash or a wrong number."""

import importlib
import os
import resource
import shutil
import subprocess
import sys
import tempfile

import numpy as np
import pytest
from pytensor.link.numba.cache import NUMBA_CACHE_PATH, compile_numba_function_src

from bayesrank.cache import pytensor_folder
from bayesrank.cache.machine_code import cached_njit
from bayesrank.distances.tables import on_disk

SOURCE = """
from bayesrank.kernels.compiled import jit

@jit
def scaled(x):
    return x * 1234567
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would find it, with nothing in memory."""
    (tmp_path / "toy_kernel.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def load():
        sys.modules.pop("toy_kernel", None)
        return importlib.import_module("toy_kernel").scaled

    yield load
    sys.modules.pop("toy_kernel", None)


def files_of(kernel):
    folder = kernel.stats.cache_path
    return [os.path.join(folder, name) for name in os.listdir(folder) if name.endswith(".nbc")]


def test_damaged_machine_code_is_compiled_again(fresh_kernel, tmp_path):
    (first := fresh_kernel())(2)
    path = tmp_path / files_of(first)[0]
    whole, number = path.read_bytes(), (1234567).to_bytes(4, "little")
    assert number in whole
    for damaged in (whole.replace(number, bytes(4)), whole[:300], b""):
        path.write_bytes(damaged)
        for hits in (0, 1):
            kernel = fresh_kernel()
            assert kernel(2) == 2469134
            assert kernel.stats.cache_hits.total() == hits


def test_one_signature_is_never_served_the_code_of_another(fresh_kernel):
    (kernel := fresh_kernel())(2)
    kernel(0.5)
    shutil.copy(*files_of(kernel))
    kernel = fresh_kernel()
    assert (kernel(2), kernel(0.5)) == (2469134, 617283.5)
    assert kernel.stats.cache_hits.total() == 1


def test_a_folder_that_fills_up_or_goes_away(fresh_kernel, tmp_path):
    kernel, limits = fresh_kernel(), resource.getrlimit(resource.RLIMIT_FSIZE)
    folder = tmp_path / kernel.stats.cache_path
    before = set(folder.iterdir())
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        result = kernel(2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result == 2469134
    assert set(folder.iterdir()) == before
    shutil.rmtree(folder)
    folder.write_text("no longer a folder")
    assert kernel(0.5) == 617283.5


def test_any_flipped_byte_of_a_table_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESRANK_CACHE", str(tmp_path))
    expected = np.arange(12.0).reshape(3, 4)
    on_disk("toy", expected.copy, lambda table: True)
    [path] = (tmp_path / "counts").iterdir()
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        np.testing.assert_array_equal(on_disk("toy", expected.copy, lambda table: True), expected)
        assert path.read_bytes() == whole


@pytest.mark.slow
def test_processes_that_share_the_caches(fresh_kernel, tmp_path):
    code = """
import sys, numpy as np
from toy_kernel import scaled
from bayesrank.distances.tables import on_disk
print(flush=True); sys.stdin.readline()
kinds = [np.int64, np.float64, np.int32, np.float32][:: int(sys.argv[1])]
assert [scaled(kind(2)) for kind in kinds] == [2469134] * 4
for n in range(200):
    assert on_disk(str(n), lambda: np.full(5000, n), lambda x: True).sum() == 5000 * n
"""
    options = {"cwd": tmp_path, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    both = [subprocess.Popen([sys.executable, "-c", code, x], **options) for x in ("1", "-1")]
    for process in both:
        process.stdout.readline()
    for process in both:
        process.stdin.close()
    for process in both:
        with process:
            assert process.wait() == 0
    kernel = fresh_kernel()
    assert [kernel(x(2)) for x in (np.int64, np.float64, np.int32, np.float32)] == [2469134] * 4
    assert kernel.stats.cache_hits.total() == 4


def run(code, **environment):
    own = {key: value for key, value in os.environ.items() if not key.startswith("PYTENSOR")}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=own | environment, text=True).split()


@pytest.mark.slow
def test_with_no_writable_home_pytensor_gets_a_folder_for_the_run(tmp_path):
    (tmp_path / "file").write_text("")
    nowhere = str(tmp_path / "file" / "home")
    code = (
        "import bayesrank, pytensor.link.numba.cache, pytensor;"
        "print(pytensor.config.base_compiledir)"
    )
    [folder] = run(code, HOME=nowhere, BAYESRANK_CACHE=nowhere, TMPDIR=str(tmp_path))
    assert os.path.dirname(folder) == str(tmp_path)
    assert not os.path.exists(folder)
    assert run(code, HOME=str(tmp_path)) == [str(tmp_path / ".pytensor")]


@pytest.mark.slow
def test_a_truncated_graph_in_the_cache_of_pytensor(tmp_path):
    code = """
import pytensor, pytensor.tensor as pt
from bayesrank.inference.sampling import despite_damaged_cache
x = pt.dscalar()
print(despite_damaged_cache(lambda: pytensor.function([x], x * 3 + 1)(2.0)))
"""
    assert run(code, PYTENSOR_FLAGS=f"base_compiledir={tmp_path}") == ["7.0"]
    files = list((tmp_path / "numba").glob("*.nbc"))
    assert files
    for path in files:
        os.truncate(path, 300)
    assert run(code, PYTENSOR_FLAGS=f"base_compiledir={tmp_path}") == ["7.0"]
    assert not any(path.exists() for path in files)


def test_a_folder_that_refuses_is_asked_once(fresh_kernel, tmp_path, monkeypatch):
    """On Windows, ``tempfile`` would ask again almost for ever."""
    asked, system_open = [], os.open

    def refusing(path, flags, *others, **options):
        if flags & (os.O_WRONLY | os.O_RDWR):
            asked.append(os.fspath(path))
            raise PermissionError
        return system_open(path, flags, *others, **options)

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    assert not pytensor_folder._is_writable(tmp_path)
    assert [os.path.dirname(path) for path in asked] == [str(tmp_path)]
    assert fresh_kernel()(2) == 2469134
    assert len({os.path.dirname(path) for path in asked}) == len(asked) > 1


def test_a_kernel_does_not_take_fast_math_from_its_first_caller():
    # Functions without a file are not cached, so that their code can be read.
    scope = {"plus": cached_njit(eval("lambda x: x + 1.0"))}
    caller = cached_njit(eval("lambda x: 3.0 * plus(x)", scope), fastmath={"reassoc"})
    assert caller(1.0) == 6.0
    assert "reassoc" in caller.inspect_llvm(caller.signatures[0])
    assert "reassoc" not in scope["plus"].inspect_llvm(scope["plus"].signatures[0])


def test_generated_code_is_cached_where_pytensor_keeps_it():
    source = "def double(x): return 2 * x"
    kernel = cached_njit(compile_numba_function_src(source, "double", cache_key="bayesrank_test"))
    assert kernel.stats.cache_path == NUMBA_CACHE_PATH


@pytest.mark.slow
def test_a_seed_draws_alike_with_a_cold_and_a_warm_cache_of_graphs(tmp_path):
    """With fast math, this model's draws differ. Those of simpler ones do not."""
    code = """
import bayesrank as br, hashlib, numpy as np, pymc as pm
data, x = br.datasets.load("words"), np.random.default_rng(0).normal(size=(98, 3))
with pm.Model():
    effect = pm.Normal("e", 0, pm.HalfStudentT("s", 4, 2), shape=(3, 5))
    br.PlackettLuce("y", pm.ZeroSumNormal("u", 3, shape=5) + x @ effect, observed=data.ranks)
    idata = pm.sample(30, tune=50, chains=1, random_seed=1, quiet=True)
print(hashlib.sha256(idata.posterior["e"].values.tobytes()).hexdigest())
"""
    cold, warm = (run(code, PYTENSOR_FLAGS=f"base_compiledir={tmp_path}") for _ in range(2))
    assert cold == warm


@pytest.mark.slow
def test_fast_math_is_off_unless_the_user_has_chosen():
    code = "import bayesrank as br, pytensor; br.Mallows; print(pytensor.config.numba__fastmath)"
    assert run(code) == ["False"]
    assert run(code, PYTENSOR_FLAGS="numba__fastmath=True") == ["True"]
