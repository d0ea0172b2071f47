"""`--plan` and `--apply`: a person deletes and renames, and a bad plan changes nothing."""

import re

import hemstitch
import pytest
from extracting import command, contents, copies, python, tree

TOTAL = """
def total{n}(rows):
    result = 0
    for row in rows:
        if row is not None and len(row) > 0 and row[0] != {skipped}:
            result += math.floor(row[0] * 1.5)
    return {end}
"""
SHOW = """
def show{n}(name, size):
    print(name.upper().center(20, "-"), "has", size, "items", sep=" ", end="\\n\\n")
    print("=" * len(name), flush=True)
    return {end}
"""
ENDS = ["result", "-result", "[result]"]
FILES = {
    "pkg/__init__.py": "",
    "pkg/a.py": "import math\n\n"
    + copies(TOTAL, 2, skipped="12", end=ENDS)
    + copies(SHOW, end=["size", "1", "[]"]),
    "pkg/b.py": "import math\n\n" + copies(TOTAL, 2, skipped="34", end=ENDS[::-1]),
    "main.py": "from pkg import a, b\nprint(a.total1([[1], [2]]), b.total0([[3], [5]]), a.show2('x', 1))\n",
}


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """The text of a plan for `FILES`, which is not yet in a file."""
    tree(tmp_path, FILES)
    monkeypatch.chdir(tmp_path)
    hemstitch.extract("pkg", into="pkg/_shared.py", plan="plan.toml")
    text = (tmp_path / "plan.toml").read_text()
    (tmp_path / "plan.toml").unlink()
    assert contents(tmp_path) == {name: own.encode() for name, own in FILES.items()}
    assert text.count("\n[[function]]") == 2
    return text


def applied(folder, text):
    """The result of a plan, after which the program must print what it did."""
    before = python(folder, "main.py").stdout
    (folder / "plan.toml").write_text(text)
    result = hemstitch.extract(apply="plan.toml")
    assert python(folder, "main.py").stdout == before != b""
    return result


def test_a_plan_that_is_not_edited_gives_what_write_gives(tmp_path, plan):
    (tmp_path / "plan.toml").write_text(plan)
    patch = command(tmp_path, "pkg", "--into", "pkg/_shared.py", "--diff").stdout
    assert command(tmp_path, "--apply", "plan.toml", "--diff").stdout == patch != b""
    assert not (tmp_path / "pkg/_shared.py").exists()
    assert command(tmp_path, "pkg", "--apply", "plan.toml").returncode == 0
    assert (tmp_path / "pkg/_shared.py").exists()


@pytest.mark.parametrize("deleted", [[1], [2], [1, 2]])
def test_deleted_entries_are_not_carried_out(tmp_path, plan, deleted):
    parts = plan.split("\n[[function]]")
    text = "\n[[function]]".join(part for number, part in enumerate(parts) if number not in deleted)
    assert [own.name for own in applied(tmp_path, text).functions] == re.findall(
        r'^name = "(.*)"', text, re.M
    )


def test_functions_and_parameters_get_the_names_that_they_are_given(tmp_path, plan):
    text = plan.replace('name = "_total"', 'name = "weigh"').replace(
        '["rows", "number"]', '["table", "skipped"]'
    )
    applied(tmp_path, text.replace('["name", "size"]', '["size", "name"]'))
    shared = (tmp_path / "pkg/_shared.py").read_text()
    assert "def weigh(table, skipped):" in shared
    assert "for row in table:" in shared
    assert "import weigh\n" in (tmp_path / "pkg/b.py").read_text()
    assert '"has", name,' in (tmp_path / "pkg/a.py").read_text()


def test_a_deleted_site_is_left_as_it_is(tmp_path, plan):
    applied(tmp_path, re.sub(r'    "pkg/b.py:\d+",\n', "", plan, count=1))
    assert (tmp_path / "pkg/b.py").read_text().count("for row in rows") == 1


def test_an_entry_that_builds_on_a_deleted_one_is_left_out(tmp_path, monkeypatch):
    inner = "max(a, 2, 3) + min(a, 3, 4) + pow(a, 4, 5) + abs(a - 6)"
    small = copies(
        f"def f{{n}}(a):\n    return {{end}}({inner})\n", 6, end=["-", "+", "~", "not ", "1 / ", "2 ** "]
    )
    large = copies(
        f"def g{{n}}(a):\n    print(str(a), [{inner}], 1, 2, 3, 4, 5, 6, 7, 8, 9)\n    {{end}}\n",
        end=["return 1", "pass", "del a"],
    )
    tree(tmp_path, {"main.py": small + large + "g1(f0(1))\n"})
    monkeypatch.chdir(tmp_path)
    first, second = hemstitch.extract("main.py", plan="plan.toml").functions
    assert first.name in second.code
    parts = (tmp_path / "plan.toml").read_text().split("\n[[function]]")
    result = applied(tmp_path, "\n[[function]]".join(part for part in parts if f'"{first.name}"' not in part))
    assert not result.functions
    assert f"`{second.name}` is left out, as it builds on what was deleted" in result.json["warnings"][-1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "not a plan of format 1"),
        ("format = 1", "format = ", "not TOML"),
        ("format = 1", "formats = 1\nformat = 1", "`formats` means nothing"),
        ('"_total"', '"two words"', "not a name"),
        ('"_total"', '"class"', "not a name"),
        ('"_total"', '"__hidden"', "two underscores"),
        ('"_total"', '"total0"', "uses the name `total0` already"),
        ('"_total"', '"zip"', "is a builtin"),
        ('"_total"', "3", "must be a string"),
        ('name = "_total"', 'nme = "x"', "`nme` means nothing"),
        ('["rows", "number"]', '["rows"]', "give 2 different names"),
        ('["rows", "number"]', '["rows", "rows"]', "give 2 different names"),
        ('["rows", "number"]', '["rows", "row"]', "uses the name `row` for something else"),
        ('["rows", "number"]', '["math", "number"]', "uses the name `math` for something else"),
        ('"pkg/b.py:5"', '"pkg/b.py:6"', "code is not at pkg/b.py:6"),
        ('"pkg/b.py:5"', '"pkg/b.py"', "not a site"),
        ('"pkg/b.py:5"', '"main.py:1"', "not among the plan's files"),
        ('key = "0.', 'key = "0.A', "key is not as it was written"),
    ],
)
def test_a_malformed_plan_is_refused_with_its_line(tmp_path, plan, old, new, cause):
    line = plan[: plan.index(old)].count("\n") + 1
    (tmp_path / "plan.toml").write_text(plan.replace(old, new, 1))
    before = contents(tmp_path)
    with pytest.raises(hemstitch.StitchException, match=rf"^plan\.toml:{line}:.*{re.escape(cause)}"):
        hemstitch.extract(apply="plan.toml")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["pkg/b.py", "pkg/_shared.py"])
def test_a_stale_plan_is_refused(tmp_path, plan, name):
    tree(tmp_path, {"plan.toml": plan, name: FILES["pkg/b.py"] + "# edited\n"})
    before, ran = contents(tmp_path), command(tmp_path, "--apply", "plan.toml")
    line = plan[: plan.index(f'"{name}" =')].count("\n") + 1
    assert (ran.returncode, contents(tmp_path)) == (2, before)
    assert f"plan.toml:{line}: the plan is stale: {name} has changed" in ran.stderr.decode()


def test_a_wrong_site_is_refused_after_another_entry_is_deleted(tmp_path, plan):
    head, _, last = plan.split("\n[[function]]")
    (tmp_path / "plan.toml").write_text(
        f"{head}\n[[function]]" + re.sub(r'py:\d+",', 'py:1",', last, count=1)
    )
    with pytest.raises(hemstitch.StitchException, match=r"code is not at pkg/a\.py:1"):
        hemstitch.extract(apply="plan.toml")


def test_a_site_that_has_become_unsafe_is_refused(tmp_path, plan):
    tree(tmp_path, {"plan.toml": plan, "main.py": "from pkg import b\nb.math = None\n"})
    before = contents(tmp_path)
    with pytest.raises(hemstitch.StitchException, match=r"plan\.toml:\d+: "):
        hemstitch.extract(apply="plan.toml")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_may_be_saved_on_windows(tmp_path, plan, encoding):
    (tmp_path / "plan.toml").write_bytes(plan.replace("\n", "\r\n").encode(encoding))
    assert len(hemstitch.extract(apply="plan.toml").functions) == 2
