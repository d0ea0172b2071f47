"""In annotated code the patch passes mypy and ruff, which are run here as a maintainer would run them."""

import ast

import hemstitch
import pytest
from extracting import copies, python, tree

SETTINGS = """
[tool.mypy]
strict = true

[tool.ruff.lint]
select = ["B", "E", "F", "I", "W", "RUF059"]

[tool.ruff.lint.isort]
force-single-line = {}
"""
MODEL = '''
"""What the other modules work on."""


class Item:
    def __init__(self, name: str, price: float, tags: list[str]) -> None:
        self.name, self.price, self.tags = name, price, tags
'''
USER = """
{future}import math
import re
from typing import {typing}

from .model import Item


def {name}(item: {optional}, rate: int) -> {result}:
    if item is None:
        raise {error}
    words = [word.lower() for word in re.split("[ -]", item.name) if word]
    label = "/".join(sorted(set(words + item.tags), key=lambda own: (len(own), own)))
    cost = math.ceil(item.price * (100 + rate) / 100) + len(label) * {fee}
    return {end}
"""
CART = """
class Cart:
    def __init__(self) -> None:
        self._lines: dict[str, int] = {}
        self._log: list[str] = []

    def add(self, name: str, count: int) -> int:
        total = max(self._lines.get(name.strip().lower(), 0) + count, 0)
        self._lines[name.strip().lower()] = total
        self._log.append(f"{name} is now {total} of {sum(self._lines.values())}")
        return total

    @property
    def size(self) -> int:
        return len(self._lines)

    def take(self, name: str, count: int) -> bool:
        left = max(self._lines.get(name.strip().lower(), 0) + count, 0)
        self._lines[name.strip().lower()] = left
        self._log.append(f"{name} is now {left} of {sum(self._lines.values())}")
        return not left
"""


def assert_clean(folder):
    for tool in (["mypy", "shop"], ["ruff", "check", "--no-cache", "shop"]):
        ran = python(folder, "-m", *tool)
        assert ran.returncode == 0, ran.stdout.decode()


@pytest.mark.parametrize("is_modern", [True, False])
def test_a_typed_package_stays_clean(tmp_path, is_modern):
    style = {
        "future": "from __future__ import annotations\n\n" * is_modern,
        "typing": "Any" if is_modern else "Any, Optional",
        "optional": "Item | None" if is_modern else "Optional[Item]",
    }
    users = [
        {"name": "bill", "result": "tuple[str, Any]", "error": "KeyError", "fee": 2, "end": "label, cost"},
        {"name": "quote", "result": "list[Any]", "error": "KeyError(rate)", "fee": 3, "end": "[cost + 1]"},
        {
            "name": "tag",
            "result": "set[Any]",
            "error": "TypeError from None",
            "fee": 4,
            "end": "{label.upper(), -cost}",
        },
    ]
    files = {f"shop/{own['name']}.py": USER.format(**style, **own).lstrip() for own in users}
    files |= {"shop/__init__.py": "", "shop/model.py": MODEL.lstrip(), "shop/cart.py": CART.lstrip()}
    tree(tmp_path, files | {"pyproject.toml": SETTINGS.format(str(is_modern).lower())})
    assert_clean(tmp_path)
    result = hemstitch.extract(tmp_path / "shop", into=tmp_path / "shop/_shared.py", write=True, min_saving=1)
    assert_clean(tmp_path)
    shared, method = result.functions
    # The sites have checked for `None` by then.
    item = "Item" if is_modern else '"Item"'
    assert f"item: {item}, rate: int, number: int" in shared.code
    assert "-> tuple[str, int]:" in shared.code
    assert "import math" not in (tmp_path / "shop/bill.py").read_text()
    assert "    _, cost = " in (tmp_path / "shop/quote.py").read_text()
    assert method.code.startswith(f"def {method.name}(self, name: str, count: int) -> int:")
    assert (
        sum(own.saves - own.annotations for own in result.functions) - 1
        == result.json["tokens_before"] - result.json["tokens_after"]
    )
    code = "from shop import bill, model; print(bill.bill(model.Item('a b', 1, []), 5))"
    assert python(tmp_path, "-c", code).stdout == b"('a/b', 8)\n"


def test_a_function_that_would_add_a_type_error_is_left_out(tmp_path):
    """The check for `None` narrows an attribute, which mypy would forget after a call."""
    template = """
    def f{n}(box: Box) -> int:
        if box.size is None or box.size < 0 or box.size > 1000 or box.size % 2 == 1:
            raise ValueError("the size", box.size, "is not an even number from", 0, "to", 1000)
        return {end}
    """
    text = "class Box:\n    size: 'int | None'\n" + copies(
        template, end=["box.size", "-box.size", "box.size + 1"]
    )
    tree(tmp_path, {"code.py": text})
    result = hemstitch.extract(tmp_path, write=True)
    assert "the change would add a type error" in result.json["reasons"]
    assert python(tmp_path, "-m", "mypy", "--strict", "code.py").returncode == 0


def test_each_kind_of_type_is_written_so_that_the_file_runs(tmp_path):
    kinds = [
        *(
            "Callable[[int], str]",
            "Literal['a', 'b']",
            "tuple[int, ...]",
            "tuple[int, str]",
            "type[Exception]",
        ),
        *("Later", "T", "re.Pattern[str]", "Rows", "Sequence[Later]", "io.StringIO", "int | str | None"),
    ]
    text = (
        "import io, re\nfrom collections.abc import Callable, Sequence\nfrom typing import Literal, TypeVar\n"
    )
    text += "T = TypeVar('T')\nRows = list[dict[str, int]]\n"
    for number, kind in enumerate(kinds):
        numbers = ", ".join(str(100 * number + own) for own in range(20))
        template = f'def f{number}_{{n}}(value: "{kind}") -> object:\n'
        template += f"    max{number}(value, {numbers})\n    return {{end}}\n"
        text += f"def max{number}(*values: object) -> None: ...\n" + copies(
            template, end=["value", "[]", "-1"]
        )
    tree(tmp_path, {"kinds.py": text + "class Later: ...\n"})
    result = hemstitch.extract(tmp_path, write=True, max_arity=1)
    found = [ast.parse(own.code).body[0].args.args[0].annotation for own in result.functions]
    written = [own.value if isinstance(own, ast.Constant) else ast.unparse(own) for own in found]
    assert sorted(written) == sorted(own.replace("'a', 'b']", "'a'] | Literal['b']") for own in kinds)
    assert python(tmp_path, "-m", "mypy", "--strict", "kinds.py").returncode == 0
    assert python(tmp_path, "kinds.py").stderr == b""


def test_code_that_mypy_cannot_read_is_still_extracted(tmp_path):
    template = "def f{n}(log: list) -> None:\n"
    template += "    log.append((len(log), 1, 2, 3, 4, 5, 6, 7, 8, 9))\n    k{n}(k{n}=1)\n"
    tree(tmp_path, {"a.py": "import broken\n" + copies(template), "broken.py": "def f(:\n"})
    result = hemstitch.extract(tmp_path / "a.py")
    assert result.functions
    assert "mypy cannot check the files" in result.json["warnings"][0]
