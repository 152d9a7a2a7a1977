"""Writing is atomic, and a file that is not a whole saved fit is refused with the reason."""

import errno
import hashlib
import json
import os
import resource
import stat

import h5py
import numpy as np
import pytest
import xarray as xr

import bayesrank as br
from bayesrank.results.storage import container


@pytest.fixture
def saved(made_up_fit, tmp_path):
    made_up_fit().save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def rewrite(path, change):
    """Change the manifest and seal the file again, as another release or a forger would."""
    tree = container.unpack(path)
    manifest = json.loads(tree["bayesrank"].attrs["manifest"])
    change(manifest)
    tree["bayesrank"].attrs["manifest"] = json.dumps(manifest)
    path.write_bytes(b"".join(container.pack(tree)))


def test_a_disk_that_fills_up_leaves_the_old_file(made_up_fit, saved):
    before, fit = saved.read_bytes(), made_up_fit()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"Cannot write .*fit.nc.*Nothing was changed") as caught:
            fit.save(saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")])
def test_a_failure_at_the_last_moment_leaves_the_old_file(
    made_up_fit, saved, monkeypatch, step, error
):
    def fail(*arguments):
        raise error

    saved.write_bytes(b"old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(error)):
        made_up_fit().save(saved)
    assert saved.read_bytes() == b"old"
    assert list(saved.parent.iterdir()) == [saved]


def test_links_are_followed_and_permissions_kept(made_up_fit, saved, tmp_path):
    (tmp_path / "plain").write_text("")
    assert saved.stat().st_mode == (tmp_path / "plain").stat().st_mode
    saved.write_bytes(b"old")
    saved.chmod(0o640)
    (link := tmp_path / "latest.nc").symlink_to(saved)
    made_up_fit().save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(saved.stat().st_mode) == 0o640
    assert br.load(saved).data.n_judges == 3


def test_places_that_cannot_take_a_file(made_up_fit, tmp_path):
    fit = made_up_fit()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(FileNotFoundError, match="Create its folder"):
        fit.save(tmp_path / "missing" / "fit.nc")
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        fit.save(tmp_path)
    with pytest.raises(OSError, match="not an ordinary file"):
        fit.save(tmp_path / "pipe")


def test_the_loaded_fit_does_not_need_its_file(made_up_fit, saved):
    (fit := made_up_fit()).save(saved)
    loaded = br.load(saved)
    if os.path.isdir("/proc/self/fd"):
        opened = [os.path.realpath(f"/proc/self/fd/{x}") for x in os.listdir("/proc/self/fd")]
        assert str(saved.resolve()) not in opened
    saved.write_bytes(b"")
    loaded.save(saved)
    assert br.load(saved).idata.identical(fit.idata)


def test_any_flipped_byte_and_any_cut_is_noticed(saved):
    whole = saved.read_bytes()
    for at in [*range(10), *range(10, len(whole), 499), *range(len(whole) - 50, len(whole))]:
        for damaged in (whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :], whole[:at]):
            saved.write_bytes(damaged)
            with pytest.raises(br.DataError, match=r"fit.nc is damaged"):
                br.load(saved)


def test_files_of_other_kinds(made_up_fit, tmp_path):
    (tmp_path / "ranks.csv").write_text("a,b,c\n1,2,3\n")
    made_up_fit().idata.to_netcdf(tmp_path / "plain.nc")
    for name, message in {
        "ranks.csv": "not a netCDF-4 file.*br.read",
        "plain.nc": "not one that Fit.save wrote.*arviz.from_netcdf",
        "missing.nc": "Cannot read .*missing.nc",
        ".": "is not a file",
    }.items():
        with pytest.raises(br.DataError, match=message):
            br.load(tmp_path / name)


def test_a_newer_format(made_up_fit, saved, monkeypatch):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayesrank_format_version"] = 99
    with pytest.raises(br.DataError, match=r"version 99, from a newer release.*Upgrade"):
        br.load(saved)
    with monkeypatch.context() as patch:
        patch.setattr(container, "FORMAT_VERSION", 2)
        made_up_fit().save(saved)
    with pytest.raises(br.DataError, match="version 2, from a newer release"):
        br.load(saved)


def test_a_file_rewritten_by_another_program(saved, tmp_path):
    with xr.open_datatree(saved) as tree:
        tree.to_netcdf(tmp_path / "copy.nc")
    with pytest.raises(br.DataError, match="another program has rewritten it"):
        br.load(tmp_path / "copy.nc")


def test_an_option_from_a_later_release_matters_only_if_it_was_used(saved):
    rewrite(saved, lambda manifest: manifest["family"]["options"].update(novel=1))
    with pytest.raises(br.DataError, match=r"novel.*upgrade"):
        br.load(saved)
    rewrite(saved, lambda manifest: manifest["family"]["at_default"].append("novel"))
    assert br.load(saved).family == br.PlackettLuceModel()


def test_a_file_can_name_no_code(saved, tmp_path):
    victim = tmp_path / "made"
    prior = {"description": "x", "shape": [], "arguments": {"name": str(victim)}}
    for name in ("os.mkdir", "CustomDist", "__import__"):
        rewrite(
            saved,
            lambda x, name=name: x["family"].update(
                options={}, priors={"utility": prior | {"distribution": name}}
            ),
        )
        assert "not among the distributions" in br.load(saved).family.utility.reason
    for name in ("read", "Rankings", "os.mkdir"):
        rewrite(
            saved,
            lambda x, name=name: x["family"].update({"class": name, "options": prior["arguments"]}),
        )
        with pytest.raises(br.DataError, match=f"the family '{name}'"):
            br.load(saved)
    assert not victim.exists()


def test_rows_out_of_bounds_never_reach_a_kernel(saved):
    rewrite(saved, lambda manifest: manifest["data"].update(items=["a", "b"]))
    with pytest.raises(br.DataError, match="rows that are not rankings"):
        br.load(saved)


def test_an_array_larger_than_the_file_could_hold_is_not_allocated(saved):
    with h5py.File(saved, "r+") as file:
        file["posterior"].create_dataset("huge", (10**12,), np.float64, chunks=(1000,))
    content = saved.read_bytes()
    saved.write_bytes(content + b"bayesrank sha256" + hashlib.sha256(content).digest())
    with pytest.raises(br.DataError, match="damaged"):
        br.load(saved)
