"""Which files `extract` takes, and where its options come from."""

import json
import os
import random
import shutil
import subprocess

import hemstitch
import pytest
from extracting import command, contents, copies, tree
from hemstitch._extract.finding import find

NAMES = ["app", "made", "a b", "lib"]
GLOBS = [
    *NAMES,
    "*",
    "**",
    "*.py",
    "m?de",
    "ma*",
    "[a-l]*",
    "[!a]*",
    "made.py",
    "app.py",
    "[z-a].log",
    "a\\ b",
]
REPEATED = copies(
    """
    def f{n}(log):
        log.append((len(log), 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j'))
        return k{n}(k{n}=1)
    """
)
needs_git = pytest.mark.skipif(not shutil.which("git"), reason="it needs git")


def git(folder, *arguments):
    return subprocess.run(["git", *arguments], cwd=folder, check=True, capture_output=True, text=True).stdout


def found(folder):
    files = find([str(folder)], True, [], folder)
    return sorted(path.relative_to(folder).as_posix() for path in files.names)


def seeded_tree(folder, seed):
    rng = random.Random(seed)

    def pattern():
        start = rng.choice(["", "", "!", "!"]) + rng.choice(["", "", "/"])
        return (
            start
            + "/".join(rng.choices(GLOBS, k=rng.choice([1, 1, 1, 2, 3])))
            + rng.choice(["", "", "/", " "])
        )

    files = {"/".join(rng.choices(NAMES, k=rng.randint(1, 4))) + ".py": "" for _ in range(60)}
    for place in ("", "app/", "made/", "app/lib/"):
        files[f"{place}.gitignore"] = "".join(f"{pattern()}\n" for _ in range(rng.randint(0, 4)))
    tree(folder, files)


def assert_lists_as_git(folder):
    """Both in the repository and, without git's help, outside one."""
    git(folder, "init", "-q")
    listed = git(folder, "ls-files", "-z", "--others", "--exclude-standard").split("\0")
    expected = sorted(name for name in listed if name.endswith(".py"))
    assert found(folder) == expected
    shutil.rmtree(folder / ".git")
    assert found(folder) == expected


@needs_git
@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("EXTRACT_SEEDS", "0,60").split(","))))
def test_the_files_are_those_that_git_lists(tmp_path, seed):
    seeded_tree(tmp_path, seed)
    assert_lists_as_git(tmp_path)


@needs_git
@pytest.mark.parametrize("patterns", ["*\n!*/\n!*.py\n", "made\n!app/\n", "[z-a].log\n"])
def test_patterns_that_are_easy_to_get_wrong(tmp_path, patterns):
    tree(tmp_path, dict.fromkeys(["top.py", "app/a.py", "app/made/b.py"], "") | {".gitignore": patterns})
    assert_lists_as_git(tmp_path)
    assert found(tmp_path)


@needs_git
def test_a_tracked_file_counts_and_an_ignored_folder_can_be_asked_for(tmp_path):
    names = ["forced.py", "gone.py", "build/a.py", ".tools/b.py", "env/c.py", "env/pyvenv.cfg"]
    tree(tmp_path, dict.fromkeys(names, "") | {".gitignore": "forced.py\nbuild/\n"})
    git(tmp_path, "init", "-q")
    git(tmp_path, "add", "-f", "forced.py", "gone.py")
    (tmp_path / "gone.py").unlink()
    assert found(tmp_path) == [".tools/b.py", "forced.py"]
    assert found(tmp_path / "build") == ["a.py"]


@pytest.mark.parametrize(
    ("globs", "count"),
    [
        ([], 4),
        (["vendor"], 2),
        (["src/pkg/vendor/*"], 2),
        (["*/vendor/*"], 2),
        (["*_pb2.py", "pkg/a.py"], 2),
        (["./src"], 0),
    ],
)
def test_exclude(tmp_path, globs, count):
    tree(tmp_path, {f"src/pkg/{name}.py": "" for name in ("a", "a_pb2", "vendor/b", "vendor/deep/c")})
    flags = [word for glob in globs for word in ("--exclude", glob)]
    assert json.loads(command(tmp_path, "src", *flags, "-o", "-").stdout)["files"] == count


def test_options_come_from_pyproject_and_flags_win(tmp_path):
    settings = "[tool.hemstitch]\nmin-saving = 500\nexclude = ['src/old']\nno_lambdas = true\n"
    tree(tmp_path, {"pyproject.toml": settings, "src/a.py": REPEATED, "src/old/b.py": REPEATED})

    def counts(*flags):
        findings = json.loads(command(tmp_path / "src", ".", *flags, "-o", "-").stdout)
        return findings["files"], len([own for own in findings["functions"] if own["file"]])

    assert counts() == (1, 0)
    assert counts("--min-saving", "1") == (1, 1)
    assert counts("--min-saving", "1", "--exclude", "nothing") == (2, 2)
    assert not hemstitch.extract(tmp_path / "src").functions
    assert hemstitch.extract(tmp_path / "src", min_saving=1).functions


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (
            "min-savings = 3",
            "pyproject.toml:4: option `min-savings`: there is no such option; did you mean `min_saving`?",
        ),
        ("iterations = 'many'", "pyproject.toml:4: option `iterations`"),
        ("exclude = [1]", "pyproject.toml:4: option `exclude`"),
        ("write = true", "pyproject.toml:4: option `write`: it belongs on the command line"),
        ("effort = ", "pyproject.toml:4:10: this is not TOML"),
    ],
)
def test_a_bad_setting_is_refused_with_its_place(tmp_path, line, cause):
    tree(tmp_path, {"pyproject.toml": f"[project]\n\n[tool.hemstitch]\n{line}\n", "a.py": REPEATED})
    ran = command(tmp_path, "a.py", "--write")
    assert (ran.returncode, (tmp_path / "a.py").read_text()) == (2, REPEATED)
    assert cause in ran.stderr.decode()


def test_check_changes_nothing_and_fails_until_the_code_is_extracted(tmp_path):
    tree(tmp_path, {"a.py": REPEATED})
    before = contents(tmp_path)
    assert (command(tmp_path, "a.py", "--check").returncode, contents(tmp_path)) == (1, before)
    assert (command(tmp_path, "a.py", "--check", "--write").returncode, contents(tmp_path)) == (2, before)
    assert not hemstitch.extract(tmp_path, check=True).is_clean
    # A release took `--min` for `--min-tokens`.
    assert command(tmp_path, "a.py", "--write", "--min", "20").returncode == 0
    assert command(tmp_path, "a.py", "--check").returncode == 0
