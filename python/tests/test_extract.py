"""What `extract` finds, what it leaves alone, and what its patches look like."""

import ast
import re
import textwrap

import hemstitch
import pytest
from extracting import copies
from hemstitch._extract import inlining
from hemstitch._extract.reading import count_tokens

RUN = "size = len({0}) * 2 + offset(1, 2, 3)\n    emit({0}, size, 'a', 'b', 'c', 'd')"
END = ["-size", "size + 1", "[size]"]
THREE = "".join(
    f"def f{n}({name}):\n    {RUN.format(name)}\n    return {END[n]}\n\n\n"
    for n, name in enumerate(["xs", "ys", "xs"])
)


def extracted(tmp_path, text, **options):
    """The result, and the file after it."""
    path = tmp_path / "code.py"
    path.write_text(textwrap.dedent(text))
    return hemstitch.extract(path, write=True, **options), path.read_text()


def test_a_run_returns_what_later_code_reads(tmp_path):
    result, text = extracted(tmp_path, THREE)
    assert text.startswith(
        f"def _get_size(xs):\n    {RUN.format('xs')}\n    return size\n\n\n"
        "def f0(xs):\n    size = _get_size(xs)\n"
    )
    assert "def f1(ys):\n    size = _get_size(ys)\n    return size + 1\n" in text
    assert [(use.file, use.line) for use in result.functions[0].sites] == [
        (str(tmp_path / "code.py"), line) for line in (2, 8, 14)
    ]
    assert result.functions[0].saves == result.json["tokens_before"] - result.json["tokens_after"] > 0


def test_loops_that_differ_in_their_step_give_a_higher_order_function(tmp_path):
    template = """
    def f{n}(rows):
        total = 0
        for row in rows:
            if row is not None and len(row) > 0:
                total = {step}
        print("total of the rows:", total, file=None)
    """
    result, text = extracted(
        tmp_path, copies(template, step=["total + row[0]", "max(total, *row)", "len(row) * 2"])
    )
    assert [own.parameters for own in result.functions] == [["rows", "step"]]
    assert "(rows, lambda total, row: max(total, *row))" in text


def test_a_lambda_that_only_calls_a_fixed_function_is_that_function(tmp_path):
    template = """
    def f{n}(rows, join):
        total = 0
        for row in rows:
            if row is not None and len(row) > 0:
                total = {step}
        print("total of the rows:", total, file=None)
    """
    steps = ["join(total, row)", "join(row, total)", "unknown(total, row)", "total + row", "-total * row"]
    result, text = extracted(tmp_path, copies(template, 5, step=steps))
    assert "(rows, join)\n" in text
    assert "(rows, lambda total, row: join(row, total))" in text
    # With no rows, the site never looks this name up.
    assert "(rows, lambda total, row: unknown(total, row))" in text
    assert result.functions[0].saves == result.json["tokens_before"] - result.json["tokens_after"]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("log.watch(lambda i: {step})", r"log\.watch\(\w+\)"),
        # Each turn makes a lambda of its own, and a set can tell.
        ("for _ in log.turns: log.watch(lambda i: {step})", r"log\.watch\(lambda i: \w+\(i\)\)"),
    ],
)
def test_a_lambda_whose_whole_body_differs_is_passed_as_it_is(tmp_path, statement, expected):
    template = f"""
    def f{{n}}(log):
        log.start("a", "b", "c", "d", "e", "f")
        {statement}
        log.finish("a", "b", "c", "d", "e", "f")
    """
    result, text = extracted(tmp_path, copies(template, step=["i + 1", "[i, -i]", "len(i)"]))
    assert re.search(expected, result.functions[0].code)
    assert "(log, lambda i: [i, -i])" in text


def test_an_argument_is_evaluated_first_only_if_it_came_first(tmp_path):
    template = """
    def f{n}(log):
        {first}
        log.append(str({value}) + "a" + "b" + "c" + "d" + "e" + "f" + "g")
        log.reverse()
    """
    values = ["read(1)", "1 / count()", "log.pop() * 2"]
    assert (
        "lambda: 1 / count()"
        in extracted(tmp_path, copies(template, value=values, first=["log.clear()"] * 3))[1]
    )
    early = template.replace("{first}", "text = str({value})").replace("append(str({value})", "append(text")
    assert "(log, 1 / count())" in extracted(tmp_path, copies(early, value=values))[1]


def test_a_later_function_calls_an_earlier_one(tmp_path):
    small = "def f{n}(a):\n    return wrap(scale(a, 2, 'x') + shift(a, 3, 'y') + turn(a, 4, 'z'), {n})\n"
    large = "def g{n}(a, b):\n    c = scale(a, 2, 'x') + shift(a, 3, 'y') + turn(a, 4, 'z')\n"
    large += "    b.show(c, c, 'one', 'two', 'three', 'four', 'five', 'six')\n"
    result, _ = extracted(
        tmp_path,
        copies(small.replace("wrap", "wrap{n}").replace(", {n})", ", *[{n}], k{n}=1)"), 6) + copies(large),
    )
    assert result.functions[0].name + "(" in result.functions[1].code


@pytest.mark.parametrize(
    ("head", "line", "tail", "reason"),
    [
        ("", "yield a", "", "yields"),
        ("", "if a: return 1", "print()", "returns on some paths"),
        ("", "a = super().f()", "", "super()"),
        ("", "a = self.__hidden", "", "__private"),
        ("", "warnings.warn('x', stacklevel=2)", "", "its caller"),
        ("", "del a", "", "del"),
        ("global c", "c = a", "", "global"),
        ("print(locals())", "pass", "", "its own variables"),
        ("if self: d = 1", "a = a and d", "", "may have no value"),
        ("show = lambda: a", "a = 2", "", "closure"),
        ("", "self.later = lambda: a", "a = {n}", "closure"),
    ],
)
def test_what_is_tied_to_its_place_is_left_and_counted(tmp_path, head, line, tail, reason):
    template = f"""
    class C{{n}}:
        def f(self, a):
            {head}
            unique{{n}}(*[1] * {{n}}, k{{n}}=1)
            if self.one(1, 2, 3, 4, 5):
                {line}
                self.two(6, 7, 8)
            other{{n}}[{{n}}].j{{n}} = 2
            {tail}
    """
    result, text = extracted(tmp_path, copies(template), min_tokens=22)
    assert text == copies(template)
    assert [count for why, count in result.json["reasons"].items() if reason in why] == [3]


def test_what_a_handler_reads_is_not_assigned_late(tmp_path):
    template = """
    def f{n}(a):
        try:
            stage = first(a, 1, 2, 3, 4, 5)
            stage = second(stage, 6, 7, 8, 9)
        except Error:
            log.k{n} = stage
    """
    result, _ = extracted(tmp_path, copies(template))
    assert not result.functions
    assert "assigns a variable that is read after an exception" in result.json["reasons"]


def test_a_variable_that_one_call_drops_is_not_passed_by_another(tmp_path):
    start = "    found = max(n, 1, 2, 3, 4, 5)\n    print(found, 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h')\n"
    loop = "    for found in range(n - 1 - 2 - 3):\n        print(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)\n"
    parts = [(start, "", "pass"), (start, "", "n += 1"), (start, loop, "n -= 1")]
    parts += [("    found = 0\n", loop, "return found"), ("    found = 1\n", loop, "return -found")]
    text = "".join(
        f"def f{n}(n):\n{a}    class A{n}: ...\n{b}    class B{n}: ...\n    {c}\n"
        for n, (a, b, c) in enumerate(parts)
    )
    # With little effort, several functions come from one round.
    result, text = extracted(tmp_path, text, effort=1e-4)
    assert len(result.functions) >= 2
    exec(text + "f0(1), f1(1), f2(1), f3(1), f4(1)", {})


def test_a_later_function_leaves_an_earlier_one_its_least_size(tmp_path):
    inner = "print(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)"
    values = [f"[{inner}, x.a.b.c]"] * 12 + [f"{inner} or x", f"-{inner}"]
    text = copies("def f{n}(x):\n    return {n}, {value}\n", len(values), value=values)
    sizes = {}
    for least in (4, 20):
        functions = extracted(tmp_path, text, min_tokens=least)[0].functions
        sizes[least] = min(count_tokens(own.code.split(":\n", 1)[1]) for own in functions)
    assert sizes[4] < 20 <= sizes[20]


def test_a_body_that_only_chains_its_arguments_comes_last(tmp_path):
    template = "def f{n}(a):\n    b = {first}(a, 0)\n    c = {second}(b, a)\n    return c.end{n}\n"
    first, second = ([name] * 6 + [f"{name}{n}" for n in range(40)] for name in ("rotate", "paint"))
    text = "from dsl import *\n" + copies(template, 46, first=first, second=second)
    idiom, chain = extracted(tmp_path, text, min_tokens=5)[0].functions
    assert ("rotate(a, 0)" in idiom.code, len(idiom.sites)) == (True, 6)
    assert (chain.parameters, len(chain.sites)) == (["a", "function", "other_function"], 40)
    assert chain.saves > idiom.saves
    assert len(extracted(tmp_path, text, min_tokens=10)[0].functions) == 1


def test_no_comment_is_lost(tmp_path):
    template = """
    def f{n}(a):  # head {n}
        # before {n}
        b = first(a, 1, 2, 3)  # everywhere
        # only {n}
        second(b, 4, 5,  # inside {n}
               6, 7)  # after {n}
    """
    _, text = extracted(tmp_path, copies(template))
    assert text.count(" first(") == text.count("# everywhere") == 1
    assert "# only" not in text[: text.index("def f0")]
    for comment in ("head", "before", "only", "inside", "after"):
        assert all(f"# {comment} {n}" in text for n in range(3))


@pytest.mark.parametrize(("encoding", "newline"), [("latin-1", "\r\n"), ("utf-8-sig", "\n"), ("cp932", "\r")])
def test_other_lines_keep_their_bytes(tmp_path, encoding, newline):
    mark = "§" if encoding == "utf-8-sig" else f"coding: {encoding} §"
    text = (
        f"#!/usr/bin/env python\n# {mark}\n"
        + THREE.replace("'a'", "'§'").replace("    ", "\t")
        + "x  =  '§' \f"
    )
    path = tmp_path / "code.py"
    path.write_bytes(before := text.replace("\n", newline).encode(encoding))
    path.chmod(0o751)
    assert hemstitch.extract(path, write=True).functions
    after = path.read_bytes()
    assert after.startswith(before[: before.index(b"def")])
    assert after.endswith(before[before.rindex(b"return") :])
    assert not set(after.replace(newline.encode(), b"")) & set(b"\r\n")
    assert b"    " not in after
    assert path.stat().st_mode & 0o777 == 0o751


def test_strings_keep_their_lines_and_words_stay_apart(tmp_path):
    template = '''
    class C{n}:
        def f(self, a):
            for b in a:
                print("""one
              two""", b if b not in{values}else 0, sum(c for c in a), 1, 2, 3)
            return k{n}(k{n}=1)
    '''
    _, text = extracted(tmp_path, copies(template, values=["(1, 2)", "'ab'", "(3,)"]))
    assert text.count('"""one\n          two"""') == 1
    ast.parse(text)


def test_names_do_not_clash(tmp_path):
    result, text = extracted(tmp_path, THREE + "_get_size = 1\n")
    assert result.functions[0].name != "_get_size"
    assert text.endswith("_get_size = 1\n")


def test_a_scripts_results_and_a_modules_globals_stay(tmp_path):
    template = "t{n} = load({n}, 1, 2, 3)\nu{n} = scale(t{n}, 4, 5, 6)\n"
    template += "result{n} = total(u{n}, 7, 8)\nk{n}(k{n}=1)\n"
    assert "t2, u2, result2 = _" in extracted(tmp_path, copies(template), min_tokens=20, min_saving=1)[1]
    _, text = extracted(tmp_path, copies(template), scripts=True)
    assert "result2 = _" in text
    assert "t2 =" not in text.replace("result2", "")
    (tmp_path / "__init__.py").touch()
    assert extracted(tmp_path, copies(template), scripts=True)[1] == copies(template)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("size = _get_size(ys)", "size = _get_size(xs)"),
        ("size = _get_size(ys)", "_get_size(ys)"),
        ("* 2", "* 3"),
        ("return size\n", "return xs\n"),
        ("size + 1", "size + 7"),
    ],
)
def test_the_last_check_sees_a_wrong_edit(tmp_path, old, new):
    def check(text):
        tree = ast.parse(text)
        inlining.check(tree, ast.parse(THREE), {"_get_size": (tree.body[0], 0)})

    _, text = extracted(tmp_path, THREE)
    check(text)
    with pytest.raises(inlining.Mismatch):
        check(text.replace(old, new))
