"""Asks the crate's search for the repeated code, and reads its answer as sites."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from .._api import suggest
from .._results import Suggestion
from .encoding import LIST, VARIABLE, Symbols
from .pricing import CALLEE_BURDEN
from .units import BLOCK, CALLEE, EXPRESSION, NAME, STATEMENT, Site, Unit

# What the search charges for a call without its arguments: a name and two parentheses, less a comma.
CALL_COST = 2
# For an argument it charges a comma, and for one with parts also the `lambda:` that many of those need.
LEAF_FEE, COMPOUND_FEE = 1, 3


@dataclass
class Candidate:
    """A body that the search found, in its own terms."""

    units: list[Unit]
    found: Suggestion

    @property
    def body(self) -> str:
        return self.found["body"]

    @property
    def utility(self) -> int:
        return self.found["utility"]

    @property
    def homes(self) -> list[Unit]:
        """The unit of each site."""
        return [self.units[site["program"]] for site in self.found["sites"]]

    @cached_property
    def sites(self) -> list[Site]:
        # The search lists a longer start of a block before a shorter one.
        runs = itertools.groupby(self.each_site(), key=lambda site: site.unit)
        return [site for _, own in runs for site in sorted(own, key=lambda site: site.start)]

    def each_site(self) -> Iterator[Site]:
        words = re.findall(r"[()]|[^\s()]+", self.body)
        kinds = {f"#{number}": kind for number, kind in enumerate(self.found["variable_types"])}
        is_hole = [kinds.get(word) == "M" for word in words if word not in "()"]
        depth = items = 0
        for word in words[2:]:
            items += depth == 0 and word != ")"
            depth += (word == "(") - (word == ")")
        places = zip(self.homes, (site["leaves"] for site in self.found["sites"]))
        sites = (_site(unit, leaves["start"], leaves["end"], is_hole, items) for unit, leaves in places)
        return filter(None, sites)


def _site(unit: Unit, start: int, end: int, is_hole: list[bool], items: int) -> Site | None:
    """The site with these leaves. In a block, the body has the last `items` statements of them."""
    if unit.states[start] == BLOCK:
        start, is_hole = list(unit.siblings(start + 1, end))[-items], is_hole[1:]
    at, holes = start, []
    for is_own in is_hole:
        holes += [at] * is_own
        at = unit.ends[at] if is_own else at + 1
    return (
        Site(unit, start, end, tuple(holes)) if all(unit.states[at] == EXPRESSION for at in holes) else None
    )


def _program(unit: Unit) -> str:
    words, closers = [], [0] * (len(unit.nodes) + 1)
    for at, (label, end) in enumerate(zip(unit.labels, unit.ends)):
        word = f"&{unit.variables[at].name}" if label == VARIABLE else f"s{label}"
        if end > at + 1:
            closers[end] += 1
            words.append("(" + word)
        else:
            words.append(word + ")" * closers[end])
    return " ".join(words)


def _automaton(units: list[Unit], symbols: Symbols) -> dict[str, dict[str, list[str]]]:
    transitions: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for state, label in {pair for unit in units for pair in zip(unit.states, unit.labels)}:
        if children := symbols.children[label]:
            transitions[state][f"s{label}"] = list(children.replace(NAME, EXPRESSION))
    transitions[BLOCK][f"s{LIST}"] = [STATEMENT]
    transitions[CALLEE] = transitions[EXPRESSION]
    return transitions


def candidates(
    units: list[Unit], symbols: Symbols, max_arity: int, min_tokens: int, min_saving: int, **options: Any
) -> tuple[list[Candidate], bool]:
    """The best body at each site, and whether the searches ran to their ends. Costs are about tokens."""
    free = {f"s{label}": cost for label, cost in enumerate(symbols.costs)}
    names = {f"&{variable.name}": 1 for unit in units for variable in unit.variables.values()}
    search = partial(
        suggest,
        [_program(unit) for unit in units],
        leaf_fee=LEAF_FEE,
        compound_fee=COMPOUND_FEE,
        distinct_names=True,
        max_arity=max_arity,
        allow_single_task=True,
        constant_parameters=False,
        cost_app=0,
        cost_param=1,
        cost_prim_default=CALL_COST,
        cost_prim=free | names,
        symvar_prefix="&",
        tdfa_json_path=_automaton(units, symbols),
        tdfa_root=BLOCK,
        valid_roots=[BLOCK, EXPRESSION, CALLEE],
        tdfa_non_eta_long_states={BLOCK: STATEMENT},
        run_states=[BLOCK],
        **options,
    )
    # A body that only calls its arguments fits almost anywhere, and would hide those that say more.
    body = max(min_tokens - 1, 0)
    # In the same way a near copy would hide an exact one within it.
    searches = [
        search(valid_metavars=[], min_body_cost=body, min_saving=min_saving),
        search(valid_metavars=[EXPRESSION], min_body_cost=body, min_saving=min_saving),
        search(
            valid_metavars=[EXPRESSION, CALLEE],
            min_body_cost=body + CALLEE_BURDEN,
            min_saving=min_saving + 2 * CALLEE_BURDEN,
        ),
    ]
    by_body = {own["body"]: own for found in searches for own in found["abstractions"]}
    return [Candidate(units, own) for own in by_body.values()], all(
        found["ending"] == "complete" for found in searches
    )
