//! Matching finished abstractions, and rewriting with them. A *step* of the matcher compares one part of a pattern
//! with one class.

/// The steps that an abstraction which the user has given may take in a space of `nodes`. On a long list, a long body
/// matches at every site.
pub(crate) fn given_steps(nodes: usize) -> usize {
    (1 << 24) + 1_024 * nodes
}

/// The steps that the best abstraction so far may take after the clock has run out, so that it gets its calls.
pub(crate) const GRACE_STEPS: usize = 1 << 23;

/// The steps that one template may take in a space of `nodes`. Drawings and towers take 12 for each node at most, and a
/// long list as many as the template has nodes. With rewrites there are more ways to match.
pub(crate) fn template_steps(nodes: usize, has_rewrites: bool) -> usize {
    if has_rewrites { 500_000 + 64 * nodes } else { 100_000 + 32 * nodes }
}

/// For each match that a table keeps at a class, the pairs of matches of the two sides that it tries. A parameter that
/// occurs on both sides rules most pairs out.
pub(crate) const PAIRS_PER_ROW: usize = 200;

/// The calls that a class with alternatives keeps after a rewrite, for later abstractions to match through.
pub(crate) const CALLS_PER_CLASS: usize = 16;
/// A call is not priced if one of this many earlier ones at its site is as good. That changes no result.
pub(crate) const COMPARED_CALLS: usize = 8;
/// The passes of one rewrite. Each makes the calls inside the lambdas that the one before has made, so this is how
/// deep folds may nest.
pub(crate) const PASSES: usize = 8;

/// The most nodes of a template. It can double with each abstraction that it calls.
pub(crate) const TEMPLATE_NODES: usize = 100_000;

/// The most nodes of all templates of a given library, whose bodies have `written` nodes.
pub(crate) fn library_nodes(written: usize) -> usize {
    10 * TEMPLATE_NODES + 16 * written
}

/// The most operands that a body may apply a partial call to. In a long row, each further one is another place to try.
pub(crate) const PASSED_OPERANDS: u32 = 6;
/// How deep partial calls may nest in the arguments of one call.
pub(crate) const PARTIAL_CALL_DEPTH: usize = 3;

/// The most calls that pass a partial call in a space of `nodes`, and the most hooks that one template leaves for them.
/// With a template such as `(#0 #1)`, each level of nesting multiplies them.
pub(crate) fn partial_calls(nodes: usize) -> usize {
    100_000 + 4 * nodes
}

/// The steps that a library of this many `members` may take to find those calls. On a long list, each site has as many
/// ways as it may try.
pub(crate) fn partial_call_steps(nodes: usize, members: usize) -> usize {
    100_000 + (100 + 4 * members) * nodes
}

/// The steps for finding those calls in one of the many libraries that a trial prices.
pub(crate) fn quick_partial_call_steps(nodes: usize) -> usize {
    10_000 + 48 * nodes
}
