"""The last check: with each new call written out, a file must be what it was.

It reads only the two versions of the text, and shares nothing with the code that made the second. A variable
of a new function must stand for one variable of the old code, and one that is assigned for no other's.
"""

from __future__ import annotations

import ast
import copy
from collections import ChainMap
from collections.abc import Collection, Iterator
from typing import Any

COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class Mismatch(Exception):
    """Its argument is the line of the old code, or 0 until that is known."""


def _require(holds: object, old: object) -> None:
    if not holds:
        raise Mismatch(getattr(old, "lineno", 0))


def _parameters(node: ast.Lambda | ast.FunctionDef) -> list[ast.arg]:
    own = node.args
    return [each for each in (*own.posonlyargs, *own.args, own.vararg, *own.kwonlyargs, own.kwarg) if each]


def _assigned(nodes: list[Any]) -> Iterator[str]:
    """The names that `nodes` bind in their own scope."""
    for node in nodes:
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.alias):
            yield node.asname or node.name.partition(".")[0]
        elif isinstance(node, ast.ExceptHandler) and node.name:
            yield node.name
        if not isinstance(node, (ast.Lambda, *COMPREHENSIONS)):
            yield from _assigned(list(ast.iter_child_nodes(node)))


class _Matcher:
    """Compares new code with old.

    `names` has what each variable of the new stands for, or `None` until that is known.
    """

    def __init__(self) -> None:
        self.names: ChainMap[str, str | None] = ChainMap()
        self.arguments: dict[str, ast.expr] = {}

    def name(self, new: str, old: str, node: object) -> None:
        scope = next((own for own in self.names.maps if new in own), None)
        if scope is not None and scope[new] is None:
            _require(old not in scope.values(), node)
            scope[new] = old
        _require(old == (new if scope is None else scope[new]), node)

    def inside(self, names: list[str], pairs: list[tuple[Any, Any]]) -> None:
        self.names = self.names.new_child(dict.fromkeys(names))
        for new, old in pairs:
            self.match(new, old)
        self.names = self.names.parents

    def passed(self, new: ast.AST, old: Any) -> bool:
        """Whether `new` is a parameter, or a call of one that was given a lambda for that, and then stands
        for `old`.
        """
        if isinstance(new, ast.Name) and new.id in self.arguments and new.id not in self.names:
            _Matcher().match(self.arguments[new.id], old)
            return True
        if not isinstance(new, ast.Call) or getattr(new.func, "id", None) in self.names:
            return False
        given = self.arguments.get(getattr(new.func, "id", ""))
        if not isinstance(given, ast.Lambda):
            return False
        # Where the old code called that very lambda, it was passed as a value.
        if isinstance(getattr(old, "func", None), ast.Lambda) and ast.dump(old.func) == ast.dump(given):
            return False
        _require(len(_parameters(given)) == len(new.args), old)
        for parameter, operand in zip(_parameters(given), new.args):
            self.match(operand, ast.copy_location(ast.Name(parameter.arg, ast.Load()), old))
        _Matcher().match(given.body, old)
        return True

    def match(self, new: Any, old: Any) -> None:
        if isinstance(new, list):
            return self.sequence(new, old)
        if not isinstance(new, ast.AST):
            return _require(type(new) is type(old) and new == old, old)
        if self.passed(new, old):
            return None
        _require(type(new) is type(old), old)
        if isinstance(new, (ast.Name, ast.arg)) and self.names:
            field = "id" if isinstance(new, ast.Name) else "arg"
            _require(type(getattr(new, "ctx", None)) is type(getattr(old, "ctx", None)), old)
            return self.name(getattr(new, field), getattr(old, field), old)
        pairs = [(getattr(new, own, None), getattr(old, own, None)) for own in new._fields if own != "kind"]
        if isinstance(new, ast.Lambda) and self.names:
            self.match(
                [*new.args.defaults, *new.args.kw_defaults], [*old.args.defaults, *old.args.kw_defaults]
            )
            return self.inside(
                [own.arg for own in _parameters(new)], [(_parameters(new), _parameters(old)), pairs[1]]
            )
        if isinstance(new, COMPREHENSIONS) and self.names:
            _require(len(new.generators) == len(old.generators), old)
            self.match(new.generators[0].iter, old.generators[0].iter)
            parts = [
                (getattr(a, own), getattr(b, own))
                for a, b in zip(new.generators, old.generators)
                for own in ("iter", "target", "ifs")
            ]
            return self.inside(
                list(_assigned([own.target for own in new.generators])), parts[1:] + pairs[:-1]
            )
        if isinstance(new, ast.alias) and self.names:
            self.name(next(_assigned([new])), next(_assigned([old])), old)
        if isinstance(new, ast.ExceptHandler) and new.name:
            self.name(new.name, old.name, old)
            del pairs[1]
        for pair in pairs:
            self.match(*pair)
        return None

    def sequence(self, new: list[Any], old: Any) -> None:
        _require(isinstance(old, list) and len(new) == len(old), old[0] if old else None)
        for pair in zip(new, old):
            self.match(*pair)


class _Call(_Matcher):
    """The body of `function`, as `call` makes it."""

    def __init__(self, function: ast.FunctionDef, imports: int, call: ast.Call) -> None:
        super().__init__()
        # A method's first argument stands before its dot.
        arguments = [call.func.value, *call.args] if isinstance(call.func, ast.Attribute) else call.args
        self.body = function.body[imports:]
        self.names.update(dict.fromkeys(_assigned(self.body)))
        assigned = set(self.names)
        _require(len(arguments) == len(function.args.args) and not call.keywords, call)
        for parameter, argument in zip(function.args.args, arguments):
            if parameter.arg in assigned:
                _require(isinstance(argument, ast.Name), call)
                self.name(parameter.arg, getattr(argument, "id", ""), call)
            else:
                self.arguments[parameter.arg] = argument
        # An empty table would mean that nothing is renamed.
        self.names[""] = ""


class _File(_Matcher):
    def __init__(self, functions: dict[str, tuple[ast.FunctionDef, int]]) -> None:
        super().__init__()
        self.functions = functions
        # The new functions around the code that is being compared, or the module.
        self.scopes: list[Any] = []

    def match(self, new: Any, old: Any) -> None:
        is_scope = isinstance(new, (ast.Module, ast.FunctionDef, ast.AsyncFunctionDef))
        self.scopes += [new] * is_scope
        super().match(new, old)
        del self.scopes[len(self.scopes) - is_scope :]

    def is_unneeded(self, name: str | None) -> bool:
        """Whether the new code does without a variable: it does not read it, or gives it another value."""
        nodes = list(ast.walk(self.scopes[-1]))
        is_read = any(
            isinstance(own, ast.Name) and own.id == name and isinstance(own.ctx, ast.Load) for own in nodes
        )
        bound = {own.id for own in nodes if isinstance(own, ast.Name) and isinstance(own.ctx, ast.Store)}
        bound.update(getattr(own, field, "") for own in nodes for field in ("arg", "name", "asname"))
        return name is not None and (not is_read or name in bound)

    def receives(self, targets: list[ast.expr], names: list[str | None]) -> bool:
        """Whether `targets` are the old variables of these `names`, or throw away what is unneeded."""
        given = (
            [getattr(own, "id", "") for own in getattr(targets[0], "elts", targets)]
            if targets
            else ["_"] * len(names)
        )
        return len(given) == len(names) and all(
            new == old or (new.startswith("_") and self.is_unneeded(old)) for new, old in zip(given, names)
        )

    def opened(self, node: object) -> _Call | None:
        callee = getattr(node, "func", None)
        name = getattr(callee, "id", None) or getattr(callee, "attr", None)
        return (
            _Call(*self.functions[name], node)
            if isinstance(node, ast.Call) and name in self.functions
            else None
        )

    def passed(self, new: ast.AST, old: Any) -> bool:
        if call := self.opened(new):
            _require(len(call.body) == 1 and isinstance(call.body[0], ast.Return), old)
            call.match(getattr(call.body[0], "value", None), old)
        return call is not None

    def sequence(self, new: list[Any], old: Any) -> None:
        if not new or not isinstance(new[0], ast.stmt):
            return super().sequence(new, old)
        at = 0
        for statement in new:
            _require(at < len(old), statement)
            rest = old[at:] if self.opened(getattr(statement, "value", None)) else [old[at]]
            try:
                at += self.statement(statement, rest)
            except Mismatch as error:
                raise Mismatch(error.args[0] or old[at].lineno) from None
        return _require(at == len(old), old[-1])

    def statement(self, new: ast.stmt, old: list[ast.stmt]) -> int:
        """How many of the `old` statements the new one stands for."""
        call = self.opened(getattr(new, "value", None))
        if call is None or (
            len(call.body) == 1
            and isinstance(call.body[0], ast.Return)
            and type(new) is type(old[0])
            and getattr(call.body[0], "value", None)
            and ast.dump(ast.Tuple(getattr(new, "targets", [])))
            == ast.dump(ast.Tuple(getattr(old[0], "targets", [])))
        ):
            self.match(new, old[0])
            return 1
        body, last = call.body, call.body[-1]
        _require(isinstance(new, (ast.Assign, ast.Return, ast.Expr)), old[0])
        has_results = isinstance(new, ast.Assign) or (
            isinstance(new, ast.Expr) and isinstance(last, ast.Return)
        )
        targets = getattr(new, "targets", [])
        if has_results:
            _require(isinstance(last, ast.Return) and len(targets) <= 1, old[0])
            body = body[:-1]
        _require(
            isinstance(new, ast.Return)
            or not any(isinstance(own, ast.Return) for part in body for own in ast.walk(part)),
            old[0],
        )
        call.sequence(body, old[: len(body)])
        if not has_results:
            return len(body)
        value, following = getattr(last, "value", None), old[len(body) :][:1]
        # The function may return the value of the site's last assignment, or else the variables themselves.
        if (
            following
            and isinstance(following[0], ast.Assign)
            and self.assigns(call, value, following[0], targets)
        ):
            return len(body) + 1
        results = [call.names.get(getattr(own, "id", "?")) for own in getattr(value, "elts", [value])]
        _require(self.receives(targets, results), old[0])
        return len(body)

    def assigns(self, call: _Call, value: Any, old: ast.Assign, targets: list[ast.expr]) -> bool:
        """Whether `old` assigns `value` of the call's body to the call's `targets`."""
        names = [getattr(own, "id", None) for own in getattr(old.targets[0], "elts", old.targets)]
        saved = ChainMap(*map(dict, call.names.maps))
        try:
            call.match(value, old.value)
            _require(
                ast.unparse(old.value) != ast.unparse(old.targets[0]) and self.receives(targets, names), old
            )
        except Mismatch:
            call.names = saved
            return False
        return True


def _is_import(node: ast.stmt) -> bool:
    """An `if TYPE_CHECKING:` that only imports counts as one."""
    if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING") and not node.orelse:
        return all(map(_is_import, node.body))
    return isinstance(node, (ast.Import, ast.ImportFrom))


def _imports(tree: ast.Module) -> dict[str, set[object]]:
    """For each name that the module's own statements import, from where."""
    found: dict[str, set[object]] = {}
    for node in tree.body:
        for own in node.names if isinstance(node, (ast.Import, ast.ImportFrom)) else ():
            origin = (getattr(node, "level", None), getattr(node, "module", None), own.name)
            found.setdefault(next(_assigned([own])), set()).add(origin)
    return found


def _without(node: Any, names: Collection[str]) -> Any:
    """A copy of a tree, less the module's own imports and the definitions of these names."""
    node = copy.copy(node)
    for field in ("body", "handlers", "cases", "orelse", "finalbody"):
        if isinstance(inside := getattr(node, field, None), list):
            kept = [own for own in inside if not (isinstance(own, ast.FunctionDef) and own.name in names)]
            if isinstance(node, ast.Module) or (
                isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
            ):
                kept = [own for own in kept if not _is_import(own)]
            setattr(node, field, [_without(own, names) for own in kept])
    return node


def check(new: ast.Module, old: ast.Module, functions: dict[str, tuple[ast.FunctionDef, int]]) -> None:
    """`functions` are the new ones, each with how many imports it starts with.

    The file may have new imports, and may have lost those that it no longer uses.
    """
    _File(functions).match(_without(new, functions), _without(old, ()))
    before, after = _imports(old), _imports(new)
    for name in (name for name in before if before[name] != after.get(name)):
        _require(all(getattr(node, "id", None) != name for node in ast.walk(new)), old.body[0])
