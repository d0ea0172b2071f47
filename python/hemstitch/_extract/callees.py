"""Functions that care where they are called from, and decorators that care what they are given."""

from __future__ import annotations

import ast
import builtins
import re
from collections import defaultdict

from .lifetimes import DATA_METHODS
from .survey import FOREIGN, OURS, Definition, Origins, Survey
from .syntax import FUNCTIONS, dotted

# How many frames a function is taken to look up, where its code does not say.
UNKNOWN_REACH = 2
STACK_READERS = {"stack", "print_stack", "extract_stack", "format_stack", "walk_stack", "getouterframes"}
# Other packages whose decorators are known to call a function and never to read its code.
PLAIN_DECORATORS = {
    *("attr", "attrs", "click", "django", "fastapi", "flask", "hypothesis", "mock", "pydantic", "pytest"),
    *("typer", "typing_extensions"),
}
# What a decorator needs in order to compile a function, or to run it with other globals.
CODE_READERS = {
    "getsource",
    "getsourcelines",
    "co_code",
    "co_names",
    "co_consts",
    "FunctionType",
    "__globals__",
}
COMPILER = re.compile(r"jit|compile|(?<![a-z])script|kernel|vectorize|cfunc|ccall", re.IGNORECASE)


def _level(node: ast.expr | None, default: int) -> int:
    value = getattr(node, "value", None)
    return value if isinstance(node, ast.Constant) and isinstance(value, int) else default


def _own_reach(node: ast.Call, origins: Origins) -> int:
    """How many frames above the calling function's the call looks: 1 for `warn(..., stacklevel=2)`."""
    name = origins.last_word(node.func)
    levels = [own.value for own in node.keywords if own.arg == "stacklevel"]
    levels += node.args[2:3] if name == "warn" else []
    if levels:
        return _level(levels[0], UNKNOWN_REACH + 1) - 1
    if name == "_getframe" and node.args:
        return _level(node.args[0], UNKNOWN_REACH)
    is_reader = name in STACK_READERS and any(
        own.startswith(("inspect.", "traceback.")) for own in origins.of(node.func)
    )
    return UNKNOWN_REACH if is_reader else 0


class Callees:
    """They are known by their names, and a method's has a leading dot.

    So if one method `load` warns its caller, every `x.load(...)` counts.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        # For each name, how many frames above its own a call of it looks. With 1, it looks at its caller.
        self._reach: dict[str, int] = {}
        # Those that read the variables of the frames that they look at.
        self._peekers: set[str] = set()
        self._properties: set[str] = set()
        self._compilers: dict[Definition, bool] = {}
        # For each name, those that use it, each with the number of frames that it adds.
        self._users: dict[str, list[tuple[str, int]]] = defaultdict(list)
        found = []
        for definitions in survey.definitions.values():
            found += [self._scan(own) for own in definitions if isinstance(own.node, FUNCTIONS)]
        for name, value, origins in survey.aliases:
            if isinstance(value, ast.Call) and origins.last_word(value.func) == "partial" and value.args:
                reach = _own_reach(value, origins)
                found.append((name, reach + 1 if reach else 0, False))
                value = value.args[0]
            for own in self._names(value, origins):
                self._users[own].append((name, 0))
        for name, reach, peeks in [("warn", 1, False), *found]:
            self._spread(name, reach, peeks)

    def _names(self, callee: ast.expr, origins: Origins) -> list[str]:
        """The project's functions and methods that `callee` may be. `warn` counts as one of them."""
        name, found = origins.last_word(callee), origins.of(callee)
        definitions = self.survey.definitions.get(name, ())
        if found and all(self.survey.provider(own) != OURS for own in found):
            return [name] if name == "warn" else []
        if not isinstance(callee, ast.Attribute):
            is_builtin = hasattr(builtins, name) and not found
            return [] if is_builtin and name not in origins.defined else [name]
        # `rows.append` is a list's, even if a class of the project has an `append` too.
        if name in DATA_METHODS and not found and dotted(callee)[:-1] not in (["self"], ["cls"]):
            return []
        return [f".{name}"] + [name] * (bool(found) or not any(own.owner for own in definitions))

    def _scan(self, definition: Definition) -> tuple[str, int, bool]:
        """The name by which a function is called, its own reach, and whether it reads variables."""
        node, origins = definition.node, definition.origins
        is_constructor = node.name in ("__init__", "__new__", "__post_init__")
        owner = definition.owner
        name = node.name if owner is None else owner.name if is_constructor else f".{node.name}"
        reach, steps, peeks = 0, 0, False
        called: set[str] = set()
        for part in ast.walk(node):
            if isinstance(part, ast.Call):
                reach = max(reach, _own_reach(part, origins))
                called.update(self._names(part.func, origins))
            elif isinstance(part, ast.Attribute):
                steps += part.attr == "f_back"
                peeks |= part.attr == "f_locals"
        for callee in called:
            self._users[callee].append((name, 1))
        for decorator in node.decorator_list:
            maker = getattr(decorator, "func", decorator)
            for own in self._names(maker, origins):
                self._users[own].append((name, 0))
            self._properties.update([name] if origins.last_word(maker).endswith("property") else [])
        return name, reach + steps, peeks

    def _spread(self, name: str, reach: int, peeks: bool) -> None:
        pending = [(name, reach)]
        while pending:
            name, reach = pending.pop()
            if reach > 0 and (reach > self._reach.get(name, 0) or (peeks and name not in self._peekers)):
                self._reach[name] = max(reach, self._reach.get(name, 0))
                self._peekers.update([name] if peeks else [])
                pending += [(user, reach - frames) for user, frames in self._users.get(name, ())]

    def looks_at_caller(self, node: ast.AST, origins: Origins) -> bool:
        """Whether `node` calls a function, or reads a property, that looks at the frame which does so."""
        if isinstance(node, ast.Call):
            return not self._reach.keys().isdisjoint(self._names(node.func, origins))
        name = f".{node.attr}" if isinstance(node, ast.Attribute) else ""
        return name in self._reach and name in self._properties

    def reads_variables(self, node: ast.Call, origins: Origins) -> bool:
        """Whether the function that is called may read its caller's variables."""
        return bool(self._peekers) and not self._peekers.isdisjoint(self._names(node.func, origins))

    def may_compile(self, decorator: ast.expr, origins: Origins) -> bool:
        """Whether a decorator may read a function's code, as `numba.njit` does. One that is unknown may."""
        while isinstance(decorator, ast.Call):
            decorator = decorator.func
        providers = {self.survey.provider(own): own for own in origins.of(decorator)}
        if FOREIGN in providers:
            return providers[FOREIGN].partition(".")[0] not in PLAIN_DECORATORS
        name = origins.last_word(decorator)
        if providers and OURS not in providers:
            return False
        if COMPILER.search(name):
            return True
        if name in self.survey.definitions:
            return any(map(self._compiles, self.survey.definitions[name]))
        # A method of an object registers the function, as `app.route` and `size.setter` do.
        return not isinstance(decorator, ast.Attribute) and not hasattr(builtins, name)

    def is_compiler(self, callee: ast.expr, origins: Origins) -> bool:
        """Whether a plain call may compile the function that it is given, as in `fast = njit(slow)`."""
        name = origins.last_word(callee)
        if any(self.survey.provider(own) == FOREIGN for own in origins.of(callee)):
            return bool(COMPILER.search(".".join([*origins.of(callee), name])))
        return name in CODE_READERS or any(map(self._compiles, self._functions(callee, origins)))

    def _functions(self, callee: ast.expr, origins: Origins) -> list[Definition]:
        """The project's functions that a name, or a module's attribute, may stand for."""
        providers = {self.survey.provider(own) for own in origins.of(callee)}
        is_ours = providers == {OURS} or (not providers and len(dotted(callee)) == 1)
        definitions = self.survey.definitions.get(origins.last_word(callee), ()) if is_ours else ()
        return [own for own in definitions if own.owner is None]

    def _compiles(self, definition: Definition) -> bool:
        if definition not in self._compilers:
            self._compilers[definition] = False
            self._compilers[definition] = any(
                (isinstance(part, ast.Attribute) and part.attr in CODE_READERS)
                or (isinstance(part, ast.Call) and self.is_compiler(part.func, definition.origins))
                for part in ast.walk(definition.node)
            )
        return self._compilers[definition]
