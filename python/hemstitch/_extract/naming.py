"""Names a function after what it does, and its parameters after what the sites pass."""

from __future__ import annotations

import ast
import builtins
import itertools
import keyword
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from . import ties
from .plans import Parameter, Plan
from .spelling import can_rename, words_in
from .syntax import FUNCTIONS, LOOPS, is_main_guard, text_of
from .units import Site, Unit, Variable

# Words that tell nothing about one function among others.
VAGUE = {
    *(
        "self",
        "cls",
        "len",
        "isinstance",
        "range",
        "list",
        "set",
        "dict",
        "tuple",
        "str",
        "int",
        "float",
        "iter",
    ),
    *(
        "enumerate",
        "zip",
        "get",
        "items",
        "keys",
        "values",
        "append",
        "add",
        "result",
        "res",
        "ret",
        "tmp",
        "temp",
    ),
    *("out", "val", "value", "init", "call", "main", "the", "and", "for", "with", "from"),
}
CHANGERS = ("append", "add", "extend", "update", "insert", "remove", "discard", "clear")
TELLING = re.compile(r"[^_]{3}|[^_]{2}_")
BY_TYPE = {str: "text", bytes: "data", bool: "flag", int: "number", float: "number"}
LONGEST_NAME = 36
# A verb as long as this says enough without a noun.
SHORT_VERB = 10

# For the name of each function in the files, the parameters of each that is called so.
Signatures = dict[str, list[list[str]]]


def _words(name: str) -> list[str]:
    """The words of an identifier, without numbers."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+", name)]


def _snake(name: str) -> str:
    return "_".join(_words(name))


def _telling(names: Iterable[str]) -> list[str]:
    """Those of `names` that say something, each once. `x1` does not."""
    return [name for name in dict.fromkeys(map(_snake, names)) if TELLING.search(name) and name not in VAGUE]


def _commonest(names: Iterable[str | None], share: float) -> str | None:
    counts = Counter(names)
    name, count = max(
        ((name, count) for name, count in counts.items() if name), key=lambda pair: pair[1], default=(None, 0)
    )
    return name if count > share * sum(counts.values()) else None


def _free(names: Iterable[str], taken: set[str]) -> str:
    """The first of `names` that is not `taken`, or else the first with a number. It is then taken."""
    names = [name for name in names if name.isidentifier() and not keyword.iskeyword(name)]
    numbered = (f"{names[0]}_{number}" for number in itertools.count(2))
    name = next(
        name for name in itertools.chain(names, numbered) if name not in taken and not hasattr(builtins, name)
    )
    taken.add(name)
    return name


def _enclosing(site: Site) -> str:
    return site.unit.node.name if isinstance(site.unit.node, FUNCTIONS) else ""


def _shared_words(plan: Plan) -> list[str]:
    """What the sites' functions are all called, as `degree` of `in_degree` and `out_degree`."""
    names = [_words(_enclosing(call.site)) for call in plan.calls]
    return _telling(["_".join(word for word in names[0] if all(word in other for other in names))])


def _destination(site: Site) -> str | None:
    """What the code around an expression calls its value."""
    holder = site.unit.nodes[site.unit.parents[site.start]]
    if isinstance(holder, ast.keyword):
        return holder.arg
    target = holder.targets[0] if isinstance(holder, ast.Assign) else getattr(holder, "target", None)
    if target is None or not isinstance(holder, (ast.Assign, ast.AugAssign)):
        return None
    return "_and_".join(filter(None, map(_passed, getattr(target, "elts", [target])[:2])))


def _changed(node: ast.AST) -> str | None:
    """The field or the variable that a statement assigns to, or puts something into."""
    target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", None)
    if (
        isinstance(node, ast.Expr)
        and isinstance(node.value, ast.Call)
        and ties.called(node.value) in CHANGERS
    ):
        target = getattr(node.value.func, "value", None)
    elif isinstance(target, ast.Name) or not isinstance(node, (ast.Assign, ast.AugAssign)):
        return None
    while isinstance(target, ast.Subscript):
        target = target.value
    return _passed(target) if target else None


class _Summary:
    """The telling words of a function's body."""

    def __init__(self, plan: Plan) -> None:
        site = plan.model.site
        nodes = [site.unit.nodes[at] for at in site.shared]
        self.statements = [node for node in nodes if isinstance(node, ast.stmt)]
        raises = [node for node in self.statements if isinstance(node, ast.Raise)]
        aside = {id(own) for node in raises for own in ast.walk(node)} | {
            id(site.unit.nodes[at]) for at in site.holes
        }
        tests = [
            node.test for node in self.statements if isinstance(node, ast.If) and node.body[-1] in raises
        ]
        guards = {id(own) for test in tests for own in ast.walk(test)}
        calls = [
            node for node in nodes if isinstance(node, ast.Call) and not {id(node), id(node.func)} & aside
        ]
        # The largest call is the one that the others serve.
        calls.sort(key=lambda node: -site.unit.source.tokens(site.unit.source.span(node)))
        self.verbs = _telling(ties.called(node) for node in calls if id(node) not in guards)
        self.changer = next((name for name in map(ties.called, calls[:1]) if name in CHANGERS), None)
        self.fills = any(
            isinstance(getattr(node, "ctx", None), ast.Store)
            for node in nodes
            if not isinstance(node, ast.Name)
        )
        fields = [node.attr for node in nodes if isinstance(node, ast.Attribute) and id(node) not in aside]
        names = [*(own.name for own in plan.inputs), *fields, *(own.name for own in plan.model.mentions)]
        self.nouns = [noun for noun in _telling(names) if noun not in self.verbs]
        self.changed = list(dict.fromkeys(filter(None, map(_changed, self.statements))))
        self.checks, self.repeats = bool(raises), any(isinstance(node, LOOPS) for node in self.statements)


def _descriptions(plan: Plan) -> Iterator[str]:
    """From the best on."""
    own, is_run, sites = _Summary(plan), plan.model.site.is_run, [call.site for call in plan.calls]
    verbs, nouns, is_value = own.verbs, own.nouns, plan.outputs or plan.model.is_tail or not is_run
    results = [variable.name.strip("_").lower() for variable in plan.outputs]
    results = results if is_run else list(filter(None, [_commonest(map(_destination, sites), 0.25)]))
    if all(2 * (site.end - site.start) >= len(site.unit.nodes) for site in sites):
        yield from _shared_words(plan)
    if own.checks and all(isinstance(node, (ast.If, ast.Raise, ast.For)) for node in own.statements):
        yield from (f"check_{subject}" for subject in [*nouns, *verbs, "input"])
    if telling := _telling(results):
        yield f"{'collect' if own.repeats else 'get'}_{'_and_'.join(telling[:2])}"
        yield from (f"{telling[0]}_from_{other}" for other in [*verbs, *nouns] if other != telling[0])
    if own.checks and is_value and verbs:
        yield f"checked_{verbs[0]}"
    if own.changer and not is_value:
        yield from (f"{own.changer}_{verb}" for verb in verbs if verb != own.changer)
    # Where fields are filled in, the calls are mostly what they are filled with.
    updates = [
        f"update_{'_and_'.join(own.changed[:count])}" for count in (2, 1) if own.changed and not is_value
    ]
    yield from updates * (own.fills and len(own.changed) >= len(verbs))
    if len(verbs) > 1:
        yield f"{verbs[0]}_{'and' if is_run else 'of'}_{verbs[1]}"
    yield from (f"{verb}_{noun}" for verb in verbs[:2] for noun in nouns[:2] if len(verb) < SHORT_VERB)
    yield from (*verbs, *updates)
    action = ("accumulate" if own.repeats else "compute") if is_value else "update"
    yield from (f"{action}_{'_and_'.join(results[:2])}" for _ in results[:1])
    yield from (f"{words}_{'value' if is_value else 'step'}" for words in _shared_words(plan))
    yield from (f"{action}_{noun}" for noun in nouns)
    yield action


def function_name(plan: Plan, taken: set[str]) -> str:
    """It is private, so that no star import passes it on."""
    return _free((f"_{name}" for name in _descriptions(plan) if len(name) <= LONGEST_NAME), taken)


def _passed(node: ast.AST) -> str | None:
    name = getattr(node, "id", None) or getattr(node, "attr", None)
    return (name if name.islower() else _snake(name)).strip("_") if name else None


def _formal(call: ast.Call, node: ast.AST, signatures: Signatures) -> str | None:
    """What the functions of that name call this argument."""
    position = next((at for at, own in enumerate(call.args) if own is node), None)
    if position is None or any(isinstance(own, ast.Starred) for own in call.args[:position]):
        return None
    lists = (
        [own for own in names if own not in ("self", "cls")]
        for names in signatures.get(ties.called(call), ())
    )
    return _commonest((names[position] if position < len(names) else None for names in lists), 0.5)


def _by_role(site: Site, at: int, signatures: Signatures, is_step: bool) -> Iterator[str]:
    """What the place of a hole suggests."""
    unit = site.unit
    node, holder = unit.nodes[at], unit.nodes[unit.parents[at]]
    if isinstance(holder, ast.keyword) and holder.arg:
        yield holder.arg.lower() + "_" * hasattr(builtins, holder.arg.lower())
    if isinstance(holder, ast.Call) and (formal := _formal(holder, node, signatures)):
        yield from _telling([formal])
    if getattr(holder, "test", None) is node:
        yield "condition"
    elif isinstance(holder, ast.BoolOp):
        yield "items" if isinstance(holder.values[-1], (ast.List, ast.Tuple, ast.Dict)) else "condition"
    if unit.is_called(at):
        is_raised = isinstance(unit.nodes[unit.statement(at)], ast.Raise)
        yield from ["error"] if is_raised else ["function", "other_function"]
    elif isinstance(unit.nodes[unit.statement(at)], ast.Raise):
        yield "error" if isinstance(holder, ast.Raise) else "message"
    if is_step and any(isinstance(unit.nodes[own], LOOPS) for own in unit.ancestors(at) if site.has(own)):
        yield "step"
    if isinstance(holder, ast.Assign):
        yield from _telling(filter(None, map(_passed, holder.targets)))
    if getattr(holder, "slice", None) is node:
        yield "index" if isinstance(getattr(node, "value", None), int) else "key"
    if (
        isinstance(holder, ast.Compare)
        and holder.left is node
        and isinstance(holder.ops[0], (ast.In, ast.NotIn))
    ):
        yield "key"
    if (
        isinstance(holder, ast.Compare)
        and holder.left is not node
        and isinstance(holder.ops[0], (ast.In, ast.NotIn))
    ):
        yield "options"
    if isinstance(holder, ast.Dict) and node in holder.values:
        yield from _telling([text_of(holder.keys[holder.values.index(node)]) or ""])
    if getattr(holder, "iter", None) is node:
        yield "items"


def _parameter_name(plan: Plan, parameter: Parameter, taken: set[str], signatures: Signatures) -> str:
    number, is_function = parameter.holes[0], parameter.operands is not None
    holes = [(call.site.unit, call.site.holes[number]) for call in plan.calls]
    nodes = [unit.nodes[at] for unit, at in holes]
    passed = [_passed(node) for node in nodes]
    # A local variable is named for its role. A constant or a field is named for its value, which is one
    # site's, so only what all of those are called can serve: `in_edges` and `out_edges` give `edges`.
    variables = [name if at in unit.variables else None for name, (unit, at) in zip(passed, holes)]
    words = [(name or "").split("_") for name in passed]
    common = "_".join(word for word in dict.fromkeys(words[0]) if all(word in own for own in words))
    kind = _commonest((BY_TYPE.get(type(getattr(node, "value", None))) for node in nodes), 0.5)
    roles = _by_role(plan.model.site, plan.model.site.holes[number], signatures, bool(parameter.operands))
    names = [common, _commonest(variables, 0.5), *roles, kind, _commonest(variables, 0), "value"]
    if is_function:
        names = [own if own in ("condition", "step") else f"get_{own}" for own in names if own]
    return _free(filter(None, names), taken)


def _input_name(plan: Plan, variable: Variable, taken: set[str], globals_: set[str]) -> str:
    """A variable keeps its name, unless that would hide a global, or is `self` outside a class."""
    is_stray = plan.receiver is None and variable.unit.owner is not None and variable.name in ("self", "cls")
    if not (is_stray or variable.name in globals_) or not can_rename(plan, variable):
        return variable.name
    if not is_stray:
        return _free([f"{variable.name}_"], taken)
    owners = [owner for call in plan.calls if (owner := call.own[variable].unit.owner)]
    ending = _commonest(("".join(_words(own.name)[-1:]) for own in owners), 0.5)
    return _free(filter(None, [ending, "instance"] if variable.name == "self" else ["kind"]), taken)


def _globals(units: list[Unit], is_strict: bool) -> set[str]:
    """The globals and builtins that a file uses.

    The variables of its `if __name__ == "__main__":` count only if `is_strict`. They are mostly an example's.
    """
    module = units[0]
    guards = [
        module.position(node) for node in module.source.tree.body if is_main_guard(node) and not is_strict
    ]
    names = {own.name for unit in units for own in unit.globals.values()}
    outside = (
        own
        for own in module.own
        if not all(any(start < at < module.ends[start] for start in guards) for at in own.writes)
    )
    return names | {own.name for own in outside}


def parameter_names(plan: Plan, files: list[list[Unit]], signatures: Signatures) -> list[str]:
    """Those of the inputs, and then those of the holes. The first of `files` gets the function."""
    used = [_globals(units, is_strict=plan.model.site.unit.is_module) for units in files]
    taken = words_in(plan).union(*used)
    inputs = [_input_name(plan, own, taken, used[0]) for own in plan.inputs]
    return inputs + [_parameter_name(plan, own, taken, signatures) for own in plan.parameters]
