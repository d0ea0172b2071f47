"""`extract` offers what a person would write: methods, exact copies first, and no clutter."""

import hemstitch
import pytest
from extracting import copies, python, tree

STEP = "{self}._log.append((len({self}._log), 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'))"


def extracted(folder, text, **options):
    """The result, and the file after it, which must print what it did."""
    tree(folder, {"main.py": text})
    before = python(folder, "main.py")
    result = hemstitch.extract(folder / "main.py", write=True, **options)
    after = python(folder, "main.py")
    assert (before.stderr, after.stderr, after.stdout) == (b"", b"", before.stdout)
    return result, (folder / "main.py").read_text()


def methods(decorator="", self="self"):
    lines = (
        f"    {decorator}\n" * bool(decorator)
        + f"    def f{{n}}({self}):\n        {STEP.format(self=self)}\n"
    )
    return "".join(
        (lines + "        return {end}\n\n").format(n=n, end=end)
        for n, end in enumerate(["1", "[]", f"{self}._log"])
    )


@pytest.mark.parametrize(("decorator", "self"), [("", "self"), ("@classmethod", "cls")])
def test_the_sites_of_one_class_give_a_method(tmp_path, decorator, self):
    result, text = extracted(
        tmp_path, f"class Log:\n    _log = []\n\n{methods(decorator, self)}\nprint(Log().f2())\n"
    )
    (method,) = result.functions
    assert method.owner == "Log"
    assert method.code.startswith(f"{decorator}\ndef {method.name}({self}):".lstrip())
    assert text.count(f"        {self}.{method.name}()\n") == 3


def test_a_class_and_its_subclass_share_a_method(tmp_path):
    body = methods().replace("    def f1", "\nclass Child(Log):\n    def f1")
    result, _ = extracted(tmp_path, f"class Log:\n    _log = []\n\n{body}\nprint(Child().f2(), Log().f0())\n")
    assert [(own.owner, len(own.sites)) for own in result.functions] == [("Log", 3)]


def test_no_function_reaches_into_unrelated_classes(tmp_path):
    body = (
        methods()
        .replace("    def f1", "\nclass B:\n    def f1")
        .replace("    def f2", "\nclass C:\n    def f2")
    )
    result, _ = extracted(tmp_path, f"class A:\n{body}")
    assert not result.functions
    result, text = extracted(tmp_path, f"class A:\n{body}".replace("_log", "log"))
    assert result.functions[0].parameters == ["instance"]
    assert "instance.log.append((len(instance.log)" in text


def test_a_method_that_another_class_borrows_gets_no_helper(tmp_path):
    text = f"class Log:\n{methods()}\nclass Other:\n    _log = []\n    run = Log.f2\n\nprint(Other().run())\n"
    assert "self._log.append" in extracted(tmp_path, text)[1].partition("def f2")[2].partition("return")[0]


def test_an_exact_copy_comes_before_a_near_one(tmp_path):
    template = """
    def f{n}(rows):
        total = 0
        for row in rows:
            if row is not None and len(row) > 0 and row[0] not in ("", "-", "?", "n/a", "none"):
                total = {step}
        print("total of the rows:", total, len(rows), sep=" ", end="!", flush=True)
    """
    steps = ["total + row[0]", "max(total, *row)", "len(row) * 2", "total + row[0]"]
    text = copies(template, 4, step=steps).replace("def f3(rows):", "def f3(rows):\n    rows = rows[1:]")
    result, _ = extracted(tmp_path, text, iterations=1)
    assert not result.functions[0].needs_lambda
    result, text = extracted(tmp_path, copies(template, step=steps), no_lambdas=True)
    assert "lambda" not in text


@pytest.mark.parametrize(
    "message", ["f'{{name}} is {n}'", "'%s is {n}' % name", "'{{}} is {n}'.format(name)", "'{n}' + name"]
)
def test_no_lambda_only_builds_a_message(tmp_path, message):
    template = f"""
    def f{{n}}(name, table):
        if name not in table or table[name] is None or not table[name].strip():
            table.setdefault("errors", []).append({message})
            table["count"] = table.get("count", 0) + 1
        return k{{n}}(k{{n}}=1)
    """
    assert "lambda" not in extracted(tmp_path, copies(template))[1]


def test_a_small_saving_must_be_asked_for(tmp_path):
    text = copies("def f{n}(a):\n    print(a, 1, 2, 3, 4, 5, 6, 7, 8)\n    return k{n}(k{n}=1)\n", 2)
    assert not extracted(tmp_path, text)[0].functions
    assert 0 < extracted(tmp_path, text, min_saving=1)[0].functions[0].saves < 10


def test_a_parameter_is_named_for_its_role_and_hides_nothing(tmp_path):
    head = (
        "import os as text\nRED, GREEN, BLUE = 'rgb'\nRED_WIDTH = 1\nBLUE_WIDTH = 2\nRED = 'r'\nrows = []\n"
    )
    template = """
    def f{n}(rows):
        rows.append(len(rows) * 2 + 1)
        rows.append(({colour}, {width}, {mark!r}, 1, 2, 3, 4, 5, 6, 7, 8, 9))
        return k{n}(k{n}=1)
    """
    head = head.replace("RED, GREEN, BLUE = 'rgb'", "BLUE = 'b'")
    colours, widths = ["RED", "RED", "BLUE"], ["RED_WIDTH", "BLUE_WIDTH", "BLUE_WIDTH"]
    result, _ = extracted(tmp_path, head + copies(template, colour=colours, width=widths, mark="abc"))
    assert result.functions[0].parameters == ["rows_", "value", "width", "text_2"]


def test_a_result_that_a_site_does_not_read_is_not_named(tmp_path):
    template = """
    def f{n}(rows):
        low = min(len(row) for row in rows if row) - 1
        high = max(len(row) for row in rows if row) + low
        {end}
    """
    ends = ["return low, high", "return -high", "print('done')"]
    _, text = extracted(tmp_path, copies(template, end=ends) + "print(f0(['a']), f1(['ab']), f2(['a']))\n")
    assert [line.partition("_get")[0] for line in text.splitlines() if line.endswith("(rows)")] == [
        *("    low, high = ", "    _, high = ", "    ")
    ]


def test_a_copied_class_is_reported_whole_and_first(tmp_path):
    copy = f"class Log:\n{methods()}"
    other = copies(
        "def g{n}(a):\n    print(a, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)\n    return k{n}(k{n}=1)\n"
    )
    tree(tmp_path, {"a.py": copy + other, "b.py": copy.replace("class Log:", 'class Log:\n    """Again."""')})
    result = hemstitch.extract(tmp_path, into=tmp_path / "common.py")
    assert [(own.kind, [copy.line for copy in own.copies]) for own in result.copies] == [("class", [1, 1])]
    assert str(result).split("\n\n")[1].startswith("class Log is copied whole: 2 copies of 12 lines")
    assert "class Log is copied whole" in result.html()
    assert [len(own.sites) for own in result.functions] == [3]


def test_a_copied_function_gives_no_fragments(tmp_path):
    template = "def {name}({rows}):\n    yield len({rows})\n"
    template += "    print({rows}, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)\n"
    result, _ = extracted(tmp_path, copies(template, name="abc", rows="xyz"))
    assert [[copy.name for copy in own.copies] for own in result.copies] == [["a", "b", "c"]]
    assert not result.functions
    assert not result.is_clean


def test_a_copy_that_saves_too_little_is_not_reported(tmp_path):
    copy = f"class Log:\n{methods()}"
    tree(tmp_path, {"a.py": copy, "b.py": copy})
    assert not hemstitch.extract(tmp_path, check=True).is_clean
    result = hemstitch.extract(tmp_path, check=True, min_saving=1000)
    assert (result.copies, result.is_clean) == ([], True)
