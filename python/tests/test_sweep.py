"""`examples/sweep.py`, on a cluster that the tests start on this machine."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import hemstitch
import pytest
from distributed import LocalCluster

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def scheduler():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        yield cluster.scheduler_address


def sweep(folder, *arguments):
    command = [sys.executable, EXAMPLES / "sweep.py", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    return done, list(csv.DictReader(done.stdout.splitlines(keepends=True)))


def test_a_grid_gives_the_results_of_plain_calls(scheduler, tmp_path):
    # The workers are in another folder, so they cannot open these paths.
    for name in ("lists.txt", "physics.txt"):
        shutil.copy(EXAMPLES / name, tmp_path)
    (tmp_path / "my.rules").write_text("swap: (* ?a ?b) => (* ?b ?a)")
    grid = json.dumps({"iterations": 2, "max_arity": [1, 2], "rules": [None, "my.rules"]})
    done, rows = sweep(
        tmp_path, "lists.txt", "physics.txt", "--grid", grid, "--scheduler", scheduler, "-o", "out"
    )
    assert done.returncode == 0, done.stderr
    assert len({(row["corpus"], row["max_arity"], row["rules"]) for row in rows}) == len(rows) == 8
    for row in rows:
        rules = tmp_path / row["rules"] if row["rules"] else None
        plain = hemstitch.learn(
            EXAMPLES / row["corpus"], iterations=2, max_arity=int(row["max_arity"]), rules=rules
        )
        assert json.loads((tmp_path / "out" / f"{row['run']}.json").read_text()) == plain.json
        assert int(row["final_cost"]) == plain.json["final_cost"]


def test_a_failed_run_has_its_row_and_spares_the_others(scheduler, tmp_path):
    (tmp_path / "bad.txt").write_text("(f a)\n(f b")
    done, (bad, good) = sweep(tmp_path, "bad.txt", EXAMPLES / "lists.txt", "--scheduler", scheduler)
    assert done.returncode == 1
    assert "bad.txt:2" in bad["error"]
    assert (good["error"], good["ending"]) == ("", "complete")


def test_without_a_scheduler_it_starts_a_cluster(tmp_path):
    done, (row,) = sweep(tmp_path, EXAMPLES / "lists.txt", "--grid", '{"iterations": 1}')
    assert (done.returncode, row["num_abstractions"]) == (0, "1")


def test_bad_arguments_are_named(scheduler, tmp_path):
    for arguments, message in ((["--grid", "{"], "--grid"), (["--grid", "[]"], "object"), ([], "none.txt")):
        done, _ = sweep(tmp_path, "none.txt", "--scheduler", scheduler, *arguments)
        assert done.returncode == 2
        assert message in done.stderr.splitlines()[-1]
