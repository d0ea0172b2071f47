"""The keywords of `learn`, `compare` and `suggest`, with their types.

They are the command's flags with underscores, and `docs/commands.md` explains each. A keyword that is left
out or is `None` has the command's default.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Literal, TypedDict, Union

from ._results import Abstraction, Candidate, CompressionResult

# A file, or where that makes sense also its contents or the name of a shipped one.
Source = Union[str, os.PathLike[str]]


class _Common(TypedDict, total=False):
    # The corpus
    language: Literal["terms", "scheme", "infix"] | None
    tasks: Iterable[Hashable] | None
    weights: Iterable[float] | None
    truncate: int | None
    # The search
    max_arity: int | None
    threads: int | None
    min_saving: int | None
    min_body: int | None
    min_symbols: int | None
    filter: Callable[[Abstraction], object] | None
    types: Source | None
    utility: Literal["exact", "approx"] | None
    allow_single_task: bool | None
    effort: float | None
    max_steps: int | None
    time_limit: float | None
    exhaustive: bool | None
    syntactic: bool | None
    # The shape of abstractions
    first_order: bool | None
    no_curried_bodies: bool | None
    no_curried_metavars: bool | None
    eta_long: bool | None
    constant_parameters: bool | None
    strict: bool | None
    lazy: Iterable[str] | None
    # Costs
    cost_app: int | None
    cost_lam: int | None
    cost_var: int | None
    cost_param: int | None
    cost_prim: int | Mapping[str, int] | str | None
    cost_prim_default: int | None
    structure_penalty: float | None
    no_other_util: bool | None
    # The grammar. A string in place of a list or a mapping is read as Stitch reads it.
    fused_lambda_tags: Iterable[int] | int | str | None
    symvar_prefix: str | None
    tdfa_json_path: Source | Mapping[str, Any] | None
    tdfa_root: str | None
    tdfa_split: str | None
    tdfa_non_eta_long_states: dict[str, str] | str | None
    valid_roots: Iterable[str] | None
    valid_metavars: Iterable[str] | None
    run_states: Iterable[str] | None


class CompareOptions(_Common, total=False):
    """The keywords of `compare`, beside its own `holdout` and `seed`."""

    library: CompressionResult | Iterable[Abstraction] | Mapping[str, Any] | Source | None
    iterations: int | None
    beam: int | None
    sample: int | None
    # Rewrites
    rules: Source | Iterable[Source] | None
    rewrite_steps: int | None
    max_nodes: int | None
    beta_steps: int | None
    allow_collapse: bool | None
    # The objective. The last three are for "bayes".
    objective: Literal["size", "bayes"] | Callable[[Candidate], float] | None
    top_k: int | None
    pseudo_counts: float | None
    aic: float | None
    # The result
    export: Source | None
    abstraction_prefix: str | None
    previous_abstractions: int | None
    rewritten_dreamcoder: bool | None
    rewritten_intermediates: bool | None
    name_mapping: Iterable[tuple[str, str]] | None


class LearnOptions(CompareOptions, total=False):
    """The keywords of `learn`."""

    seed: int | None
    show_rewritten: bool | None


class SuggestOptions(_Common, total=False):
    """The keywords of `suggest`."""

    min_body_cost: int
    leaf_fee: int
    compound_fee: int
    distinct_names: bool
