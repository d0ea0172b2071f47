//! Which rules made two terms equal.

use std::collections::BTreeSet;
use std::rc::Rc;

use egg::Id;

use super::language::{EGraph, labelled_number};
use crate::term::Set;

/// Runs `job` with stack enough to explain terms of `size` nodes. egg recurses over them without a guard.
pub(super) fn with_stack<T>(size: u32, job: impl FnOnce() -> T) -> T {
    const STACK_PER_NODE: usize = 2 << 10;
    stacker::grow((16 << 20) + STACK_PER_NODE * size.min(1 << 19) as usize, job)
}

/// The rules, by position, in one derivation of `a` = `b`. Adds its length to `count`.
pub(super) fn rules_between(egraph: &mut EGraph, a: Id, b: Id, count: &mut usize) -> BTreeSet<usize> {
    let mut steps = egraph.explain_id_equivalence(a, b).explanation_trees;
    // Holding every step keeps each address unique.
    let (mut rules, mut seen, mut held) = (BTreeSet::new(), Set::default(), Vec::new());
    while let Some(step) = steps.pop() {
        *count += 1;
        if seen.insert(Rc::as_ptr(&step)) {
            let labels = [step.forward_rule, step.backward_rule].into_iter().flatten();
            rules.extend(labels.map(labelled_number));
            steps.extend(step.child_proofs.iter().flatten().cloned());
            held.push(step);
        }
    }
    rules
}
