"""From a file's syntax tree to its units, and to the symbols that the search gets for them."""

from __future__ import annotations

import ast
from collections.abc import Hashable
from typing import Any

from . import ties
from .context import Context, Knowledge
from .reading import Source, Unreadable
from .scopes import Mention, Scope, resolve
from .syntax import FUNCTIONS, bound_by, parameters
from .units import BLOCK, CALLEE, EXPRESSION, FIXED, NAME, READ, STATEMENT, WRITE, Unit

# The tokens of each kind of node without its children: so many, and so many more for each child. Any other
# has one.
TOKENS = {
    **dict.fromkeys(
        ("List", "Set", "Tuple", "Dict", "For", "With", "Try", "ExceptHandler", "Lambda"), (1, 1)
    ),
    **dict.fromkeys(("Call", "Import", "ImportFrom", "Assert"), (0, 1)),
    **dict.fromkeys(("BoolOp", "Compare", "Assign", "withitem"), (-1, 1)),
    **dict.fromkeys(("Attribute", "Subscript", "keyword", "IfExp", "If", "While", "AnnAssign"), (2, 0)),
    **dict.fromkeys(("ListComp", "SetComp", "DictComp", "GeneratorExp"), (1, 1)),
    **dict.fromkeys(("Expr", "FormattedValue", "alias", "name", "elif"), (0, 0)),
}
BRACKETED = ("Call", "List", "Tuple", "Dict")
# These builtins are done with a generator, or with a `key`, when they return.
CONSUMERS = {"all", "any", "dict", "frozenset", "list", "max", "min", "next", "set", "sorted", "sum", "tuple"}
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
OPERATORS = (ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.expr_context)
# The fields that hold a name which the node binds.
BINDING_FIELDS = {"ExceptHandler": "name", "MatchAs": "name", "MatchStar": "name", "MatchMapping": "rest"}
VARIABLE, LIST = 0, 1
# The passes over a tree recurse, with up to ten calls for each level.
DEEPEST = 500


class Symbols:
    """Numbers each kind of node that the files have, with its cost and the states of its children."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self.costs = [1, 0]
        self.children = ["", STATEMENT]

    def number(self, key: Hashable, cost: int, children: str = "") -> int:
        number = self._numbers.setdefault((key, children), len(self.costs))
        if number == len(self.costs):
            self.costs.append(cost)
            self.children.append(children)
        return number


def encode(source: Source, symbols: Symbols, knowledge: Knowledge) -> list[Unit]:
    """The module's own unit, and then that of each function."""
    encoder = _Encoder(Context(source, knowledge), symbols)
    encoder.block(source.tree.body, -1, BLOCK, has_docstring=ast.get_docstring(source.tree) is not None)
    resolve(encoder.mentions, encoder.top)
    for unit in encoder.units:
        unit.is_reflective |= any(own.name in encoder.named.get(unit, ()) for own in unit.own)
        unit.is_compiled |= getattr(unit.node, "name", None) in encoder.compiled
        unit.is_compiled |= unit.outer is not None and unit.outer[0].is_compiled
        for at, meaning in unit.globals.items():
            unit.labels[at] = symbols.number(meaning, 1)
    return encoder.units


class _Encoder:
    def __init__(self, context: Context, symbols: Symbols) -> None:
        source = context.source
        self.context, self.source, self.symbols = context, source, symbols
        self.unit = Unit(context, source.tree)
        # The words of each unit's strings that may stand for variables.
        self.named: dict[Unit, set[str]] = {}
        # The names of the functions that are given to a compiler, as in `fast = njit(slow)`.
        self.compiled: set[str] = set()
        self.scope = self.top = Scope(self.unit, None)
        self.units, self.is_in_class, self.depth = [self.unit], False, 0
        self.mentions: list[Mention] = []
        # The lambdas and generators that are used up on the spot.
        self.consumed: set[ast.AST] = set()

    def open(self, node: object, parent: int, state: str, label: int = VARIABLE) -> int:
        unit, at = self.unit, len(self.unit.nodes)
        unit.nodes.append(node)
        unit.parents.append(parent)
        unit.states.append(state)
        unit.labels.append(label)
        unit.ends.append(at + 1)
        return at

    def close(self, at: int, kind: str, key: Hashable = None) -> None:
        unit = self.unit
        unit.ends[at] = len(unit.nodes)
        children = "".join([unit.states[child] for child in unit.children(at)])
        own, each = TOKENS.get(kind, (1, 0))
        # Some brackets have no comma in them: `f()` and `[]`.
        cost = max(own + each * len(children), 2 * (kind in BRACKETED))
        if kind == "Call" and children[0] == EXPRESSION:
            children = CALLEE + children[1:]
        unit.labels[at] = self.symbols.number((kind, key), cost, children)

    def name(
        self, node: object, name: str, parent: int, state: str, access: int, is_unsure: bool = False
    ) -> None:
        """Where no expression may stand, a wrapper gives the name the state of those that are read."""
        at = leaf = self.open(node, parent, state)
        if state != EXPRESSION:
            leaf = self.open(node, at, NAME)
            self.close(at, "name", access)
        self.unit.accesses[leaf] = access
        self.mentions.append(Mention(name, self.scope, self.unit, leaf, is_unsure))
        if tie := ties.of_name(name, self.is_in_class):
            self.unit.ties[leaf] = tie

    def block(self, statements: list[ast.stmt], parent: int, state: str, has_docstring: bool = False) -> None:
        at = self.open(statements, parent, state, LIST)
        for statement in statements[has_docstring:]:
            self.node(statement, at, STATEMENT if state == BLOCK else FIXED)
        self.unit.ends[at] = len(self.unit.nodes)
        if state != BLOCK:
            self.close(at, "elif")

    def child(self, node: ast.AST, parent: int, is_frozen: bool) -> None:
        """Inside what `is_frozen`, as a formatted string is, only names may differ."""
        is_value = isinstance(node, ast.expr) and not isinstance(
            getattr(node, "ctx", None), (ast.Store, ast.Del)
        )
        parts = node.elts if isinstance(node, ast.Tuple) else [node]
        is_fragment = isinstance(node, ast.Starred) or any(isinstance(part, ast.Slice) for part in parts)
        self.node(
            node, parent, EXPRESSION if is_value and not (is_frozen or is_fragment) else FIXED, is_frozen
        )

    def node(self, node: ast.AST, parent: int, state: str, is_frozen: bool = False) -> None:
        if isinstance(node, ast.Name):
            return self.variable(node, parent, state)
        at, kind = self.open(node, parent, state), type(node).__name__
        self.depth += 1
        if self.depth > DEEPEST:
            raise Unreadable(
                f"{self.source.name}:{getattr(node, 'lineno', 1)}: nested deeper than {DEEPEST} levels"
            )
        if tie := ties.of(node, self.is_in_class, self.context):
            self.unit.ties[at] = tie
        # Tools read these as they are written, so no part of them may be passed or replaced.
        is_verbatim = tie in (ties.MESSAGE, ties.ASSERTION)
        is_frozen |= is_verbatim
        key: Hashable
        if isinstance(node, ast.Constant):
            if isinstance(node.value, str) and (words := ties.variables_named(node.value)):
                self.named.setdefault(self.unit, set()).update(words)
            # Very long numbers have no `repr`.
            key = hex(node.value) if type(node.value) is int else repr(node.value)
        elif isinstance(node, (*FUNCTIONS, ast.ClassDef)):
            key = self.definition(node, at)
        elif isinstance(node, ast.Lambda):
            key = self.function(node, at, is_frozen)
        elif isinstance(node, COMPREHENSIONS):
            key = self.comprehension(node, at, is_frozen)
        elif isinstance(node, ast.alias):
            key = (node.name, node.asname)
            self.name(node, bound_by(node), at, FIXED, WRITE)
        else:
            key = (self.note(node, at), *self.fields(node, at, is_frozen or isinstance(node, ast.JoinedStr)))
        self.depth -= 1
        # What must stay matches nothing else, so the search finds the code before it and after it.
        is_fenced = isinstance(node, ast.stmt) and self.context.directives.reason(node.lineno, node.lineno)
        return self.close(at, kind, object() if is_verbatim or is_fenced else key)

    def variable(self, node: ast.Name, parent: int, state: str) -> None:
        if isinstance(node.ctx, ast.Load):
            return self.name(node, node.id, parent, state, READ)
        holder, scope = self.unit.nodes[parent], self.scope
        is_deleted, is_inline = isinstance(node.ctx, ast.Del), isinstance(holder, ast.NamedExpr)
        while is_inline and self.scope.parent and isinstance(self.binder(), COMPREHENSIONS):
            self.scope = self.scope.parent
        is_read = is_deleted or isinstance(holder, ast.AugAssign)
        self.name(node, node.id, parent, state, WRITE | READ * is_read, is_deleted or is_inline)
        if is_inline and scope is not self.scope:
            self.scope.declare(node.id).is_volatile = True
        self.scope = scope
        if is_deleted:
            self.unit.ties[parent] = ties.SCOPE
        return None

    def binder(self) -> object:
        return None if self.scope.binder is None else self.scope.unit.nodes[self.scope.binder]

    def note(self, node: ast.AST, at: int) -> Hashable:
        """Record what `node` says about its scope.

        Returns what sets it apart from the same syntax elsewhere.
        """
        if isinstance(node, ast.Call):
            name = ties.called(node)
            if ties.reads_variables(node, self.context):
                self.top.unit.is_reflective |= name == "globals"
                self.scope.unit.is_reflective = True
            given = node.args[0] if node.args else None
            callee = getattr(node.func, "func", node.func)
            if isinstance(given, ast.Name) and self.context.knowledge.callees.is_compiler(
                callee, self.context.origins
            ):
                self.compiled.add(given.id)
            is_builtin = (
                isinstance(node.func, ast.Name)
                and name in CONSUMERS
                and name not in self.context.origins.defined
            )
            if is_builtin or (name == "join" and isinstance(getattr(node.func, "value", None), ast.Constant)):
                self.consumed.update(own for own in node.args[:1] if isinstance(own, ast.GeneratorExp))
                self.consumed.update(
                    own.value for own in node.keywords if own.arg == "key" and name != "dict"
                )
        elif isinstance(node, ast.Global):
            self.scope.globals.update(node.names)
        elif isinstance(node, ast.Nonlocal):
            self.scope.nonlocals.update(node.names)
        elif isinstance(node, ast.AnnAssign) and (node.value is None or self.unit.is_module):
            self.unit.ties[at] = ties.OTHER
        elif isinstance(node, ast.AnnAssign) and not node.simple:
            # Whether its annotation is evaluated depends on the file.
            return self.source.path
        elif isinstance(node, (ast.Import, ast.ImportFrom)):
            if self.unit.is_module:
                self.unit.ties[at] = ties.SCOPE
                return object()
            return self.source.path if getattr(node, "level", 0) else None
        return None

    def fields(self, node: ast.AST, at: int, is_frozen: bool) -> list[Hashable]:
        """Encode the children of `node`, and return its other parts."""
        key: list[Hashable] = []
        binding = BINDING_FIELDS.get(type(node).__name__)
        for field in node._fields:
            value: Any = getattr(node, field, None)
            if field == binding and value:
                self.name(value, value, at, FIXED, WRITE, is_unsure=True)
            elif isinstance(value, list) and value and isinstance(value[0], ast.stmt):
                is_elif = field == "orelse" and self.source.text.startswith(
                    "elif", self.source.span(value[0])[0]
                )
                self.block(value, at, FIXED if is_elif and isinstance(value[0], ast.If) else BLOCK)
                key.append(field)
            else:
                for item in value if isinstance(value, list) else [value]:
                    if isinstance(item, OPERATORS) or not isinstance(item, ast.AST):
                        key.append(type(item).__name__ if isinstance(item, ast.AST) else item)
                    else:
                        self.child(item, at, is_frozen or field in ("annotation", "pattern"))
                        key.append(field)
        return key

    def function(self, node: ast.Lambda, at: int, is_frozen: bool) -> Hashable:
        for default in filter(None, [*node.args.defaults, *node.args.kw_defaults]):
            self.child(default, at, is_frozen)
        outer, is_deferred = self.scope, node not in self.consumed
        self.scope = Scope(self.unit, outer, binder=at, is_deferred=is_deferred)
        for parameter in parameters(node.args):
            self.name(parameter, parameter.arg, at, FIXED, WRITE)
        self.child(node.body, at, is_frozen)
        self.scope, own = outer, node.args
        # Whoever gets a lambda may call it with keywords.
        names = tuple(parameter.arg for parameter in parameters(own)) if is_deferred else ()
        counts = (len(own.posonlyargs), len(own.args), len(own.defaults), bool(own.vararg), bool(own.kwarg))
        return names, counts, tuple(default is None for default in own.kw_defaults)

    def comprehension(self, node: Any, at: int, is_frozen: bool) -> Hashable:
        """The parts come in the order in which they run. The first iterable belongs to the scope outside."""
        outer, is_deferred = self.scope, isinstance(node, ast.GeneratorExp) and node not in self.consumed
        inner = Scope(self.unit, outer, binder=at, is_deferred=is_deferred)
        for generator in node.generators:
            self.child(generator.iter, at, is_frozen)
            self.scope = inner
            for part in (generator.target, *generator.ifs):
                self.child(part, at, is_frozen)
            if tie := ties.of(generator, self.is_in_class, self.context):
                self.unit.ties[at] = tie
        for part in (node.key, node.value) if isinstance(node, ast.DictComp) else (node.elt,):
            self.child(part, at, is_frozen)
        self.scope = outer
        return tuple((len(generator.ifs), generator.is_async) for generator in node.generators)

    def definition(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef, at: int) -> Hashable:
        """A definition matches nothing else.

        Its head, and the body of a class, are read only for their names.
        """
        self.name(node.name, node.name, at, FIXED, WRITE)
        unit, scope, was_in_class = self.unit, self.scope, self.is_in_class
        place = unit.outer if scope.is_class else (unit, at)
        self.unit = Unit(self.context, node, place)
        may_compile = self.context.knowledge.callees.may_compile
        self.unit.is_compiled = is_compiled = unit.is_compiled or any(
            may_compile(own, self.context.origins) for own in node.decorator_list
        )
        if generics := getattr(node, "type_params", None):
            self.scope = Scope(self.unit, scope)
            for generic in generics:
                self.scope.declare(generic.name).is_volatile = True
        for part in ast.iter_child_nodes(node):
            if not isinstance(part, ast.stmt):
                self.node(part, -1, FIXED)
        if isinstance(node, ast.ClassDef):
            self.scope, self.is_in_class = Scope(self.unit, self.scope, is_class=True), True
        else:
            self.unit = Unit(self.context, node, place)
            self.unit.is_compiled = is_compiled
            if isinstance(unit.node, ast.ClassDef) and node in unit.node.body:
                self.unit.owner = unit.node
            self.units.append(self.unit)
            self.scope = Scope(self.unit, self.scope)
            for parameter in parameters(node.args):
                self.scope.declare(parameter.arg).is_parameter = True
        self.block(node.body, -1, BLOCK, has_docstring=ast.get_docstring(node, clean=False) is not None)
        self.unit, self.scope, self.is_in_class = unit, scope, was_in_class
        return object()
