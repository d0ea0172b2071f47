"""`hemstitch extract` on folders: shared modules, patches, writing, and bad input."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import hemstitch
import pytest
from extracting import command, contents, tree

ROOT = Path(__file__).parents[2]
BODY = "    size = math.floor(len(xs) * 2.5) + tool(1, 2, 3)\n"
BODY += "    print(xs, size, 'a', 'b', 'c', 'd', 'e', 'f', 'g')\n"
TOOL = "def tool(*numbers):\n    return sum(numbers)\n"


def package(imports="from pkg.tools import tool"):
    modules = {f"pkg/{name}.py": f"import math\n{imports}\n\n\ndef run(xs):\n{BODY}" for name in "abc"}
    return modules | {"pkg/__init__.py": "from . import a, b, c\n", "pkg/tools.py": TOOL}


def printed(folder):
    code = "import pkg; [own.run([1]) for own in (pkg.a, pkg.b, pkg.c)]"
    return subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, capture_output=True, check=True
    ).stdout


def test_without_into_shared_code_is_only_reported(tmp_path):
    tree(tmp_path, package())
    before, ran = contents(tmp_path), command(tmp_path, "pkg", "--write")
    assert re.search(rb"with --into\n  pkg/a.py:6\n  pkg/b.py:6\n  pkg/c.py:6\n", ran.stdout)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("imports", "added"), [("from pkg.tools import tool", "pkg.common"), ("from .tools import *", ".common")]
)
def test_into_adds_the_imports_and_a_second_run_adds_to_them(tmp_path, imports, added):
    tree(tmp_path, package(imports))
    before = printed(tmp_path)
    assert command(tmp_path, "pkg", "--into", "pkg/common.py", "--write").returncode == 0
    # The imports that only the body had used are gone, but for one with a star.
    head = (tmp_path / "pkg/b.py").read_text().partition("\n\n")[0]
    assert head == f"from {added} import _run" + f"\n{imports}" * imports.endswith("*")
    assert "\nimport math\n" in (tmp_path / "pkg/common.py").read_text()
    assert printed(tmp_path) == before
    for name in "abc":
        path = tmp_path / f"pkg/{name}.py"
        path.write_text("import math\n" + path.read_text())
        with path.open("a") as file:
            file.write(
                "\n\ndef more(a, b):\n"
                "    return math.sqrt(a * a + b * b + 1) / math.sqrt(a * a - b * b + 2) + 3 * a\n"
            )
    assert command(tmp_path, "pkg", "--into", "pkg/common.py", "--write").returncode == 0
    assert re.search(rf"from {added} import _\w+, _\w+\n", (tmp_path / "pkg/b.py").read_text())
    assert (tmp_path / "pkg/common.py").read_text().count("import math") == 1
    assert printed(tmp_path) == before


def test_shared_functions_call_each_other_and_no_import_is_idle(tmp_path):
    head = "from math import floor\nfrom pkg.tools import tool\nfrom math import sqrt\n\n\ndef run(xs):\n"
    inner = "tool(floor(len(xs) * 2.5), sqrt(4), 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)"
    bodies = dict.fromkeys("abc", f"print(xs, [{inner}], 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h')")
    bodies |= {f"d{n}": f"return {n} {sign} {inner}" for n, sign in enumerate("+-*/%&|^")}
    tree(tmp_path, package() | {f"pkg/{name}.py": f"{head}    {body}\n" for name, body in bodies.items()})
    before = printed(tmp_path)
    result = hemstitch.extract(tmp_path / "pkg", into=tmp_path / "pkg/common.py", write=True)
    first, second = result.functions
    assert first.name in second.code
    imports = re.findall(".*import.*", (tmp_path / "pkg/common.py").read_text())
    assert imports == ["from math import floor, sqrt", "from .tools import tool"]
    assert (
        (tmp_path / "pkg/a.py").read_text().startswith(f"from pkg.common import {second.name}\n\n\ndef run")
    )
    # The new module has a docstring.
    assert first.saves + second.saves - 1 == result.json["tokens_before"] - result.json["tokens_after"]
    assert printed(tmp_path) == before


def test_into_makes_no_cycle(tmp_path):
    tree(tmp_path, package() | {"pkg/common.py": "from pkg.a import run\n"})
    files, before = contents(tmp_path), printed(tmp_path)
    result = hemstitch.extract(tmp_path / "pkg", into=tmp_path / "pkg/common.py", write=True, min_tokens=10)
    assert contents(tmp_path)["pkg/a.py"] == files["pkg/a.py"]
    assert "importing the shared module would make a cycle" in result.json["reasons"]
    assert printed(tmp_path) == before


def test_a_global_that_means_something_else_is_not_shared(tmp_path):
    files = package()
    files["pkg/c.py"] = files["pkg/c.py"].replace("from pkg.tools import tool", "def tool(*_):\n    return 9")
    files["pkg/b.py"] += "\n\ndef len(_):\n    return 40\n"
    tree(tmp_path, files)
    before = printed(tmp_path)
    hemstitch.extract(
        tmp_path / "pkg", into=tmp_path / "pkg/common.py", write=True, min_tokens=5, min_saving=1
    )
    assert "'g'" not in (tmp_path / "pkg/a.py").read_text()
    assert printed(tmp_path) == before


@pytest.mark.skipif(not shutil.which("git"), reason="it needs git")
def test_the_patch_applies_and_equals_what_is_written(tmp_path):
    files = package()
    files["pkg/a.py"] = files["pkg/a.py"].replace("\n", "\r\n").rstrip()
    for copy in ("patched", "written"):
        tree(tmp_path / copy, {f"my src/{name}": text for name, text in files.items()})
    flags = ("my src", "--into", "my src/pkg/common.py")
    before, patch = contents(tmp_path / "patched"), command(tmp_path / "patched", *flags, "--diff").stdout
    assert contents(tmp_path / "patched") == before
    subprocess.run(["git", "apply"], input=patch, cwd=tmp_path / "patched", check=True, capture_output=True)
    command(tmp_path / "written", *flags, "--write")
    assert contents(tmp_path / "patched") == contents(tmp_path / "written") != before


def test_a_file_that_changed_stops_all_writing(tmp_path):
    tree(tmp_path, package())
    result = pickle.loads(pickle.dumps(hemstitch.extract(tmp_path, into=tmp_path / "pkg/common.py")))
    tree(tmp_path, {"pkg/c.py": "edited = True\n"})
    before = contents(tmp_path)
    with pytest.raises(hemstitch.StitchException, match=r"c\.py: it has changed"):
        result.write()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing", range(4))
def test_a_failure_midway_is_undone(tmp_path, monkeypatch, failing):
    tree(tmp_path, package())
    result, before, calls = (
        hemstitch.extract(tmp_path, into=tmp_path / "pkg/common.py"),
        contents(tmp_path),
        [],
    )

    def replace(source, target, real=os.replace):
        calls.append(target)
        if len(calls) == failing + 1:
            raise OSError(28, "No space left on device")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(hemstitch.StitchException, match="No space"):
        result.write()
    assert contents(tmp_path) == before


def test_folders_are_walked_as_git_would_and_nothing_is_run(tmp_path):
    bomb = "open('ran', 'w')\n"
    names = ["src/a.py", "src/build/b.py", "src/gen_c.py", "src/gen_keep.py", "src/sub/d.py", "src/sub/e.py"]
    names += ["src/tests/f.py", "src/.hidden/g.py", "src/env/h.py"]
    ignores = {
        ".gitignore": "build/\ngen_*.py\n!gen_keep.py\n",
        "src/sub/.gitignore": "/d.py\n",
        ".git/HEAD": "",
    }
    tree(tmp_path, dict.fromkeys(names, bomb) | ignores | {"src/env/pyvenv.cfg": ""})
    (tmp_path / "src/loop").symlink_to(tmp_path)
    for arguments, count in [
        (["src"], 3),
        (["src", "--with-tests"], 4),
        (["src/build", "src/gen_c.py", "src/build/b.py"], 2),
    ]:
        assert json.loads(command(tmp_path, *arguments, "-o", "-").stdout)["files"] == count
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("data", "place"),
    [
        (b"x = 1\ndef f(:\n", "bad.py:2:"),
        (b"x = 1\ny = '\xe9'\n", "bad.py:2: the byte 0xE9"),
        (b"# coding: klingon\n", "bad.py:1:"),
        ("x = 1\n".encode("utf-16"), "bad.py:1: this is UTF-16"),
        (b"x = 1\ny = 2\0\n", "bad.py:2"),
        (b"x = " + b"1 + " * 900 + b"1\n", "bad.py:1"),
        (b"x = " + b"(" * 900 + b"\n", "bad.py:1"),
    ],
)
def test_a_bad_file_is_named_and_skipped(tmp_path, data, place):
    tree(tmp_path, package())
    (tmp_path / "pkg/bad.py").write_bytes(data)
    ran = command(tmp_path, "pkg", "--into", "pkg/common.py", "--write")
    assert (ran.returncode, (tmp_path / "pkg/bad.py").read_bytes()) == (0, data)
    assert place in ran.stderr.decode()
    assert (tmp_path / "pkg/common.py").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing", "missing: no such file"),
        ("pkg --into pkg/not-a-name.py", "no module can have this name"),
        ("pkg --into math.py", "would hide"),
        ("pkg --into nowhere/common.py", "folder does not exist"),
        ("pkg -o pkg/a.py", "source code"),
        ("pkg --diff -o -", "same place"),
        ("pkg -a -1", "max_arity"),
        ("pkg --effort 0", "effort"),
    ],
)
def test_bad_usage(tmp_path, arguments, cause):
    tree(tmp_path, package())
    before, ran = contents(tmp_path), command(tmp_path, *arguments.split(), "--write")
    assert (ran.returncode, contents(tmp_path)) == (2, before)
    assert cause in ran.stderr.decode()


def test_the_page_shows_each_site_and_the_threads_do_not_matter(tmp_path):
    tree(tmp_path, {name: text.replace("'a'", "'<script>'") for name, text in package().items()})
    outputs = [
        command(tmp_path, "pkg", "--into", "pkg/common.py", "-t", threads, "--html", "-").stdout
        for threads in "12"
    ]
    assert outputs[0] == outputs[1]
    assert outputs[0].count(b'class="before"') == outputs[0].count(b'class="after"') == 3
    assert b"<script>" not in outputs[0]


def test_the_manuals_patch_is_real():
    shown = re.search(r"```diff\n(.*?)```", (ROOT / "docs" / "extract.md").read_text(), re.DOTALL)[1]
    patch = command(ROOT, "examples/weather.py", "--diff").stdout.decode()
    assert [line.rstrip() for line in patch.splitlines()] == shown.splitlines()
