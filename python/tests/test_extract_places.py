"""Code that depends on its place, on what stays alive, or on when a module is loaded.

Most tests have a twin without the hazard, which must be extracted. That shows that the hazard is the cause.
"""

import ast

import hemstitch
import pytest
from extracting import contents, copies, python, tree

WORK = "log.append((len(log), 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j'))"
COUNT = """
def {name}(text):
    words = [word.strip(".,").lower() for word in text.split() if word.strip(".,")]
    words = sorted(set(words), key=lambda word: (len(word), word, {extra}))
    return {result}
"""


def kept_behaviour(folder, files, given, **options):
    """Extract from the paths `given`. `main.py` must print the same before and after."""
    tree(folder, files)
    before = python(folder, "main.py")
    assert (before.returncode, before.stderr) == (0, b"")
    into = options.pop("into", None)
    result = hemstitch.extract(
        [folder / own for own in given], into=into and folder / into, write=True, **options
    )
    after = python(folder, "main.py")
    assert (after.stdout, after.stderr) == (before.stdout, b"")
    return result


def functions(folder, text, name="code.py", **options):
    tree(folder, {name: text})
    return hemstitch.extract(folder / name, **options).functions


def counters(head="", extra="0"):
    """Two modules of a package that repeat each other."""
    results = {"a": "len(words)", "b": "tuple(words)"}
    return {
        f"{name}.py": head + COUNT.format(name=name, extra=extra, result=own) for name, own in results.items()
    }


def inside(folder, files):
    return {f"{folder}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize("is_changed", [True, False])
@pytest.mark.parametrize("closure", ["def worker():\n        return {}", "worker = lambda: {}"])
def test_a_variable_that_the_enclosing_function_changes_is_not_passed(tmp_path, is_changed, closure):
    value = "[(next(steps), done, 'a', 'b', 'c', 'd', 'e', 'f', 'g') for _ in range(2)]"
    body = f"    done = False\n    {closure.format(value)}\n    yield worker, {{n}}\n"
    template = "def f{n}(steps):\n" + body + "    done = True\n" * is_changed + "    yield k{n}(k{n}=1)\n"
    main = "import lib\n"
    main += "def steps():\n    yield 1\n    try: next(outer)\n    except NameError: yield 2\n"
    main += "outer = lib.f0(steps())\nprint(next(outer)[0]())\n"
    result = kept_behaviour(tmp_path, {"lib.py": copies(template), "main.py": main}, ["lib.py"])
    assert bool(result.functions) != is_changed


@pytest.mark.parametrize(
    ("name", "value", "assignment"),
    [
        ("LIMIT", "1", "lib.LIMIT0 = 5"),
        ("LIMIT", "1", "setattr(lib, 'LIMIT0', 5)"),
        ("limit", "1", "vars(lib).update(limit0=5)"),
        ("STOP", "False", "vars(lib).update(STOP0=5)"),
        ("LIMIT", "1", "pass"),
    ],
)
def test_a_global_that_another_module_assigns_is_not_passed(tmp_path, name, value, assignment):
    template = (
        f"{name}{{n}} = {value}\n\n\ndef f{{n}}(log, hook):\n    hook()\n    {WORK[:-2]}, {name}{{n}}))\n"
    )
    template += f"    {WORK.replace('append', 'extend')}\n\n\n"
    main = f"import lib\ndef hook(): {assignment}\nlog = []\nlib.f0(log, hook)\nprint(log)\n"
    kept_behaviour(tmp_path, {"lib.py": copies(template), "main.py": main}, ["lib.py"])
    assert (f", {name}0)" in (tmp_path / "lib.py").read_text().replace("0))", "")) == (assignment == "pass")


@pytest.mark.parametrize(
    ("head", "call"),
    [
        ("", "frame.query('price > @limit')"),
        ("", "frame.query(condition)"),
        ("", "fit('price ~ limit', frame)"),
        ("", "run('select * from frame')"),
        ("import numexpr", "numexpr.evaluate('limit + 1')"),
        ("import sys\ndef show(text): return text.format(**sys._getframe(1).f_locals)", "show('limit')"),
        ("", "frame.select('price')"),
    ],
)
def test_a_string_that_names_variables_stays_with_them(tmp_path, head, call):
    template = f"""
    def f{{n}}(frame, limit, condition):
        rows = {call}.dropna().sort_values("price")
        rows = rows.reset_index(drop=True).head(100)
        return k{{n}}(rows, k{{n}}=1)
    """
    assert bool(functions(tmp_path, head + copies(template))) == ("select(" in call)


@pytest.mark.parametrize(
    "call", ["_({})", "self.gettext({})", "say({})", "ngettext({}, 'many', 2)", "_('Always')"]
)
def test_messages_stay_for_the_translator(tmp_path, call):
    template = """
    def f{n}(self, value, errors):
        if value is None or not str(value).strip() or len(value) > 100 or value in errors:
            errors.append(dict(level="error", text={message}.format(value=value)))
        errors.sort(key=lambda error: (error["level"], error["text"], len(error), 1, 2))
        return k{n}(k{n}=1)
    """
    messages = [call.format(repr(own)) for own in ("No name", "No city", "No mail")]
    tree(tmp_path, {"code.py": "from gettext import gettext as say\n" + copies(template, message=messages)})
    assert hemstitch.extract(tmp_path, write=True).functions
    module = ast.parse((tmp_path / "code.py").read_text())
    found = [ast.unparse(node) for node in module.body if getattr(node, "name", "").startswith("f")]
    assert all(
        message in text and "lambda:" not in text for message, text in zip(messages, found, strict=True)
    )


@pytest.mark.parametrize("name", ["test_code.py", "tests/helpers.py", "code.py"])
@pytest.mark.parametrize("check", ["assert {}", "self.assertTrue({})"])
def test_the_assertions_of_tests_stay(tmp_path, name, check):
    test = "len(result) == 4 and result[0].isupper() and result[-1].isalpha() and result[1] > 'a'"
    template = f"def f{{n}}(self):\n    result = k{{n}}(k{{n}}=1)\n    {check.format(test)}\n"
    assert bool(functions(tmp_path, copies(template), name)) == (name == "code.py")


@pytest.mark.parametrize(
    ("head", "decorator", "tail", "is_compiled"),
    [
        ("from numba import njit", "@njit", "", True),
        ("import numba as nb", "@nb.njit(cache=True)", "", True),
        ("from elsewhere import anything", "@anything", "", True),
        ("import numba\nfast = numba.njit(cache=True)", "@fast", "", True),
        ("import numba\ndef fast(f): return numba.njit(f)", "@fast", "", True),
        ("import inspect\ndef staged(f): return inspect.getsource(f)", "@staged", "", True),
        ("from numba import njit", "", "fast{n} = njit(f{n})", True),
        ("import functools", "@functools.cache", "", False),
        ("def logged(f): return f", "@logged", "", False),
        ("app = object()", "@app.route('/')", "", False),
    ],
)
def test_a_body_that_may_be_compiled_stays(tmp_path, head, decorator, tail, is_compiled):
    template = f"""
    {decorator}
    def f{{n}}(n):
        total = 0.0
        for i in range(1, n):
            total += (i * i + 3 * i) / (i + 1) - i % 7
        return k{{n}}(total, k{{n}}=1)
    {tail}
    """
    assert bool(functions(tmp_path, head + copies(template))) != is_compiled


@pytest.mark.parametrize(
    "wrapper",
    [
        "def old(name): warnings.warn(name, stacklevel=3)",
        "def old(name): warnings.warn(name, UserWarning, 2)",
        "def tell(name): warnings.warn(name, stacklevel=4)\ndef old(name): tell(name)",
        "old = functools.partial(warnings.warn, stacklevel=2)",
        "def old(name): print(sys._getframe(1).f_code.co_name)",
        "def old(name): print(name)",
    ],
)
def test_a_wrapper_around_warn_keeps_its_caller(tmp_path, wrapper):
    template = """
    def f{n}(mode):
        if mode is not None and mode.lower() not in ("r", "rb", "rt"):
            deprecated("mode=" + repr(mode).lower())
        return {result}
    """
    main = "import lib, warnings\n"
    main += "warnings.showwarning = lambda *own: print(own[2][-7:], own[3] == 3)\nlib.f0('U')\n"
    files = {
        "util.py": f"import functools, sys, warnings\n{wrapper}\n",
        "lib.py": "from util import old as deprecated\n" + copies(template, result=["mode", "[mode]", "-1"]),
        "main.py": main,
    }
    assert bool(kept_behaviour(tmp_path, files, ["lib.py"]).functions) == wrapper.endswith("print(name)")


@pytest.mark.parametrize("call", ["log.retire(1)", "self.append(1)", "log.append(1)"])
def test_a_method_that_warns_is_told_from_that_of_a_list(tmp_path, call):
    head = "import warnings\nclass Old:\n"
    head += "".join(
        f"    def {name}(self, x): warnings.warn(x, stacklevel=2)\n" for name in ("retire", "append")
    )
    template = (
        f"def f{{n}}(self, log):\n    print({call}, 1, 2, 3, 4, 5, 6, 7, 8, 9)\n    return k{{n}}(k{{n}}=1)\n"
    )
    found = functions(tmp_path, head + copies(template))
    assert any(call in own.code for own in found) == (call == "log.append(1)")


GUARD = "class Guard:\n    def __del__(self): print('released')\n"


@pytest.mark.parametrize(
    ("head", "value", "use"),
    [
        (GUARD, "Guard()", "id(held)"),
        (GUARD + "def take(): return Guard()", "take()", "id(held)"),
        (GUARD, "[Guard() for _ in log]", "len(held)"),
        ("def hold():\n    try: yield\n    finally: print('released')", "hold()", "next(held)"),
        ("from tempfile import TemporaryDirectory as Folder", "Folder()", "log.extend([held.name])"),
        ("", "open(__file__)", "log.extend([held.fileno()])"),
        ("import socket", "socket.socket()", "held.fileno()"),
        ("", "log[0].connect()", "held.ping()"),
        ("", "(line for line in open(__file__))", "next(held)"),
        ("", "lambda: log", "subscribe(held)"),
        ("", "log.link", "log.link = None"),
        ("", "sorted(log)", "len(held)"),
    ],
)
def test_what_may_hold_a_resource_stays_alive(tmp_path, head, value, use):
    template = f"def f{{n}}(log):\n    held = {value}\n    {use}\n    {WORK}\n    return {{end}}\n"
    found = functions(tmp_path, f"{head}\n" + copies(template, end=["print(0)", "-1", "log"]))
    assert any("held" in own.code and "held =" in own.code for own in found) == (value == "sorted(log)")


def test_a_lock_is_held_as_long_as_it_was(tmp_path):
    template = f"def f{{n}}(log):\n    lock = Guard()\n    log.append(type(lock))\n    {WORK}\n    {{end}}\n"
    main = GUARD + copies(template, end=["print('working')", "return 1", "assert log"]) + "f0([])\n"
    result = kept_behaviour(tmp_path, {"main.py": main}, ["main.py"])
    assert "a variable may keep a resource alive" in result.json["reasons"]


def test_a_lock_is_released_as_early_as_it_was(tmp_path):
    template = (
        f"def f{{n}}(log):\n    lock = {{start}}\n    {WORK}\n    lock = None\n    {WORK}\n    {{end}}\n"
    )
    text = copies(
        template, start=["Guard()", "[Guard()]", "(0, Guard())"], end=["print('done')", "return 1", "pass"]
    )
    kept_behaviour(tmp_path, {"main.py": GUARD + text + "f0([])\n"}, ["main.py"])
    assert "lock = None" in (tmp_path / "main.py").read_text().partition("def f0")[2].partition("def f1")[0]


def test_the_names_of_a_settings_file_stay(tmp_path):
    template = "base{n} = int('{n}'.strip().replace('_', '') or '0')\n"
    template += "most{n} = max(1, min(base{n} * 2 + 1, 600))\nk{n} = {end}\n"
    main = "import runpy\nprint({k: v for k, v in runpy.run_path('app.conf.py').items() if k[0] != '_'})\n"
    files = {"app.conf.py": copies(template, end=["[]", "1 + 1", "not 1"]), "main.py": main}
    assert kept_behaviour(tmp_path, files, ["app.conf.py"]).functions


@pytest.mark.parametrize(
    ("head", "main"),
    [
        ("import fakes\nfakes.patch()\nfrom math import floor\n", "from pkg import a\n"),
        (
            "from math import floor\n",
            "from pkg import b\nimport math\nmath.floor = print\nfrom pkg import a\n",
        ),
        (
            "from math import floor\n",
            "from pkg import a\nfrom unittest import mock\nmock.patch('pkg.a.floor', print).start()\n",
        ),
        ("from math import floor\n", "from pkg import a as module\nmodule.floor = print\na = module\n"),
    ],
)
def test_a_shared_function_sees_the_objects_that_its_site_saw(tmp_path, head, main):
    files = inside("pkg", counters(head, "floor(1.5) or 0") | {"__init__.py": ""})
    files |= {
        "fakes.py": "import math\ndef patch(): vars(math).update(floor=print)\n",
        "main.py": main + "print(a.a('x y'))\n",
    }
    kept_behaviour(tmp_path, files, ["pkg"], into="pkg/_shared.py")
    assert "floor" in (tmp_path / "pkg/a.py").read_text().partition("def a")[2]


@pytest.mark.parametrize("module", ["winreg", "decimal", "pkg.noisy"])
def test_no_module_is_loaded_that_was_not(tmp_path, module):
    other = f"import {module}\n\n\ndef f(log):\n    {WORK[:-2]}, {module}.__name__))\n"
    other += f"    {WORK}\n    return {{}}\n"
    files = inside("pkg", counters() | {"__init__.py": "", "noisy.py": "print('loaded')\n"})
    files |= {"pkg/c.py": other.format("log"), "pkg/d.py": other.format("-1")}
    files["main.py"] = f"""
    import sys
    from pkg import a
    print(a.a("x y"), {module!r} in sys.modules)
    try:
        from pkg import c
        print("imported")
        print(c.f([]))
    except ImportError:
        print("not here")
    """
    assert kept_behaviour(tmp_path, files, ["pkg"], into="pkg/_shared.py").functions


@pytest.mark.parametrize(
    "reader", ["from pkg.a import math", "import pkg.a\npkg.a.math", "from pkg.a import *\nmath"]
)
def test_an_import_that_others_read_is_not_removed(tmp_path, reader):
    files = inside("pkg", counters("import math\n", "math.e") | {"__init__.py": ""}) | {"main.py": reader}
    result = kept_behaviour(tmp_path, files, ["pkg"], into="pkg/_shared.py")
    assert "an import would be left unused, and cannot be removed" in result.json["reasons"]


@pytest.mark.parametrize("text", ["print('loaded')\n", "LIMIT = 3\n"])
def test_a_shared_module_that_acts_gets_no_new_users(tmp_path, text):
    files = counters() | {"common.py": text, "main.py": "import a\nprint(a.a('x'))\n"}
    assert bool(kept_behaviour(tmp_path, files, ["a.py", "b.py"], into="common.py").functions) == (
        "=" in text
    )


@pytest.mark.parametrize("inits", [["acme/tools/__init__.py"], []])
@pytest.mark.parametrize("main", ["from acme.tools import a", "import acme.tools.a as a"])
def test_imports_are_right_in_a_namespace_package(tmp_path, inits, main):
    files = (
        inside("acme/tools", counters())
        | dict.fromkeys(inits, "")
        | {"main.py": f"{main}\nprint(a.a('x'))\n"}
    )
    tree(tmp_path, {"pyproject.toml": ""})
    assert kept_behaviour(tmp_path, files, ["acme"], into="acme/tools/_shared.py").functions


def test_a_package_that_nothing_names_gets_relative_imports(tmp_path):
    files = inside("acme/tools", counters() | {"__init__.py": ""})
    files["main.py"] = "import importlib\nprint(importlib.import_module('acme.tools.a').a('x'))\n"
    assert kept_behaviour(tmp_path, files, ["acme"], into="acme/tools/_shared.py").functions


@pytest.mark.parametrize(
    "lines",
    [
        "parts.append(x)  # type: ignore[arg-type]",
        "parts.append(x)  # noqa: B018",
        "parts.append(  # nosec\n        x\n    )",
        "# pylint: disable-next=no-member\n    parts.append(x)",
        "# fmt: off\n    parts.append(x)\n    # fmt: on",
        "parts.append(x)  # hemstitch: ignore",
        "# hemstitch: ignore\n    parts.append(x)",
    ],
)
def test_a_directive_stays_on_its_line(tmp_path, lines):
    template = """
    def f{n}(x):
        parts = str(x).strip().lower().split(",") + [str(x * 2 + 1)]
        {line}
        return ",".join(sorted(parts, reverse=True))
    """
    tree(tmp_path, {"code.py": copies(template, line=["parts.append('1')", "parts.append('2')", lines])})
    assert hemstitch.extract(tmp_path, write=True, min_saving=1).functions
    assert f"\n    {lines}\n" in (tmp_path / "code.py").read_text().partition("def f2")[2]


@pytest.mark.parametrize(
    ("above", "beside"),
    [
        ("", "# pragma: no cover"),
        ("", "# hemstitch: ignore"),
        ("# hemstitch: ignore", ""),
        ("# hemstitch: ignore-file", ""),
        ("# why", "# because"),
    ],
)
def test_a_directive_on_a_definition_is_about_all_of_it(tmp_path, above, beside):
    text = copies(f"{above}\ndef f{{n}}(log):  {beside}\n    {WORK}\n    return k{{n}}(k{{n}}=1)\n")
    assert bool(functions(tmp_path, text)) == (above == "# why")


def test_code_stays_in_a_file_with_rules_of_its_own(tmp_path):
    tree(tmp_path, counters("# ruff: noqa: E741\n"))
    before, result = contents(tmp_path), hemstitch.extract(tmp_path, into=tmp_path / "common.py", write=True)
    assert contents(tmp_path) == before
    assert "a comment directs a tool for all of its file" in result.json["reasons"]


def test_a_misspelled_fence_is_pointed_out(tmp_path):
    tree(tmp_path, {"code.py": "x = 1\ny = 2  # hemstitch: ingore\n"})
    assert "code.py:2: `# hemstitch: ingore` means nothing" in hemstitch.extract(tmp_path).json["warnings"][0]
