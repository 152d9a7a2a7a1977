import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bayesrank as br
from bayesrank.cli import main
from bayesrank.cli.out_folder import OutFolder

SAVED = Path(__file__).parents[1] / "storage" / "format_1"
QUICK = ["--seed", "1", "--cores", "1", "--chains", "2", "--tune", "50", "--draws", "50"]
BY_PYMC = "--model generalized-kendall --pooling partial"  # Most others have their own sampler.
# Says when the main thread is inside the named function, so that the signal lands while it samples.
WATCHED = """
import os, sys, threading, time, traceback
from bayesrank.cli import main

def watch(main_thread=threading.get_ident()):
    while not any(
        (frame.f_globals.get("__name__"), frame.f_code.co_name) == tuple(sys.argv[1].split(":"))
        for frame, _ in traceback.walk_stack(sys._current_frames()[main_thread])
    ):
        time.sleep(0.01)
    print("sampling", file=sys.__stdout__, flush=True)

# As on a busy machine, where a chain is not yet ready for the signal.
os.register_at_fork(after_in_child=lambda: time.sleep(1))
threading.Thread(target=watch, daemon=True).start()
sys.exit(main(sys.argv[2:]))
"""


def report_of(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def refusal(capsys, *arguments):
    assert main(list(map(str, arguments))) == 1
    return capsys.readouterr().err


@pytest.mark.slow
def test_saved_fits_report_what_the_run_did(capsys, tmp_path):
    out = tmp_path / "new" / "fits"
    models = ["--model", "kendall", "--model", "hamming"]
    run = report_of(capsys, "compare", "council", *models, "--out", out, *QUICK)
    assert sorted(x.name for x in out.glob("*.nc")) == ["hamming.nc", "kendall.nc"]
    assert (out / "compare.png").is_file()
    again = report_of(capsys, "compare", out)
    assert (again["comparison"], again["fits"]) == (run["comparison"], run["fits"])
    assert report_of(capsys, "show", out / "kendall.nc")["fits"] == {
        "kendall": run["fits"]["kendall"]
    }
    assert br.load(out / "kendall.nc").data == br.datasets.load("council")


@pytest.mark.slow
def test_show_prints_classes_and_ranked_sets(capsys):
    assert main(["show", str(SAVED / "classes.nc")]) == 0
    assert main(["show", str(SAVED / "ranked_sets.nc")]) == 0
    assert main(["describe", str(SAVED / "luce.nc")]) == 0
    text = capsys.readouterr().out
    for part in ("Consensus of class 2", "seed 7", "Which group ranks better", "by mean rank"):
        assert part in text


@pytest.mark.slow
def test_file_names_are_safe_and_lose_no_other_fit(tmp_path):
    luce, classes = br.load(SAVED / "luce.nc"), br.load(SAVED / "classes.nc")
    plain = br.Fit(br.PlackettLuceModel(), luce.data, luce.idata)
    (tmp_path / "notes.nc").write_text("mine")
    out = OutFolder(str(tmp_path))
    for name in ("luce, ../a + b", "Luce, a * b", "notes"):
        out.save(name, plain)
    assert [x.name for x in out.saved.values()] == ["luce-a-b.nc", "luce-a-b_2.nc", "notes_2.nc"]
    assert "luce-a-b.nc, over an earlier fit" in OutFolder(str(tmp_path)).save("luce a b", plain)
    assert OutFolder(str(tmp_path)).save("luce a b", classes).endswith("luce-a-b_3.nc")
    assert (tmp_path / "notes.nc").read_text() == "mine"


@pytest.mark.parametrize("command", [["fit", "words"], ["compare", "words"], ["rss", "spray_low"]])
def test_a_folder_that_cannot_be_written_is_refused_before_sampling(
    capsys, tmp_path, monkeypatch, command
):
    monkeypatch.setattr("pymc.sample", None)
    (tmp_path / "file").write_text("")
    for out in (tmp_path / "file", tmp_path / "file" / "inside"):
        assert "Give --out another folder" in refusal(capsys, *command, "--out", out)


def test_a_disk_that_fills_up_loses_no_report(capsys, tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert main(["fit", "council", "--out", str(tmp_path), *QUICK]) == 1
    output = capsys.readouterr()
    assert "Consensus under kendall" in output.out
    assert "error: kendall was not saved" in output.err
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", SAVED / "luce.nc"], "bayesrank show"),
        (["rss", SAVED / "ranked_sets.nc"], "bayesrank show"),
        (["show", "words"], "words is not a saved fit"),
        (["show", "absent.nc"], "Cannot read absent.nc"),
        (["show", SAVED], "Name the file of one"),
        (["compare", SAVED], "some to measurements"),
        (["compare", SAVED / "luce.nc", "words"], "words is not a saved fit"),
        (["compare", SAVED / "luce.nc", "--model", "lee"], "--model has no use"),
        (["compare", SAVED.parent], "holds no saved fit"),
        (["fit", "words", "--model", "additive", "--covariates", "age"], "could take below 0"),
    ],
)
def test_a_file_or_flag_in_the_wrong_place(capsys, arguments, message):
    assert message in refusal(capsys, *arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inside", "options", "kept"),
    [
        ("pymc.sampling.mcmc:_iter_sample", f"compare --model pl {BY_PYMC} --cores 1", 1),
        ("pymc.sampling.parallel:recv_draw", f"fit {BY_PYMC} --cores 2", 0),
        ("bayesrank.cancellation:map_in_threads", "fit --model pl --cores 1 --tune 20000000", 0),
    ],
    ids=["chains in turn", "chains at once", "threads"],
)
def test_ctrl_c_keeps_the_finished_fits_and_no_other(tmp_path, inside, options, kept):
    command, *flags = options.split()
    arguments = [command, "council", *flags, "--chains", "2", "--draws", "5000", "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-c", WATCHED, inside, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == "sampling\n"
        os.killpg(process.pid, signal.SIGINT)  # As a terminal does, to the chains too.
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
    others = [name for name in os.listdir(tmp_path) if not name.endswith(".png")]
    assert others == ["plackett-luce.nc"] * kept
    assert not list(tmp_path.glob("generalized*"))
    for path in tmp_path.glob("*.nc"):
        assert f"interrupted; kept {path}" in err
        assert br.load(path).idata["posterior"].sizes["draw"] == 5000
