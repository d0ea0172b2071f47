//! Finds the matches of a rule's pattern in a class.
//!
//! egg's own matcher limits the matches that it returns but not the work that it does, and hashes at
//! each step. This one reads a dense snapshot of the graph, tries a function before its argument so
//! that a wrong head fails at once, and stops after a set number of steps.

use egg::{ENodeOrVar, Id, PatternAst};
use smallvec::SmallVec;

use super::language::{EGraph, Lambda};
use crate::budget::rules::STEPS_PER_MATCH;

/// The class bound to each variable of a pattern, by its number.
pub(super) type Bindings = SmallVec<[Id; 6]>;

/// The nodes of each class of a rebuilt graph, by id.
pub(super) struct Snapshot<'a>(Vec<&'a [Lambda]>);

impl<'a> Snapshot<'a> {
    pub(super) fn new(egraph: &'a EGraph) -> Self {
        let mut classes = vec![&[][..]; egraph.nodes().len()];
        for class in egraph.classes() {
            classes[usize::from(class.id)] = &class.nodes[..];
        }
        Snapshot(classes)
    }

    /// Calls `found` with each match of `pattern` in `class`. Returns whether it got to try them all.
    pub(super) fn matches(
        &self,
        pattern: &PatternAst<Lambda>,
        class: Id,
        found: &mut dyn FnMut(&Bindings),
    ) -> bool {
        let goals = smallvec::smallvec![(pattern.root(), class)];
        let mut matcher = Matcher {
            classes: &self.0,
            pattern,
            goals,
            bindings: Bindings::new(),
            steps: STEPS_PER_MATCH,
            found,
        };
        matcher.solve();
        matcher.steps > 0
    }
}

struct Matcher<'a> {
    classes: &'a [&'a [Lambda]],
    pattern: &'a PatternAst<Lambda>,
    /// Parts of the pattern with the classes that they must match, the next one last.
    goals: SmallVec<[(Id, Id); 8]>,
    /// Variables are numbered from the left, which is the order in which they are met.
    bindings: Bindings,
    steps: usize,
    found: &'a mut dyn FnMut(&Bindings),
}

impl Matcher<'_> {
    /// Solves the goals in every way, and leaves them as they were.
    fn solve(&mut self) {
        let Some((part, class)) = self.goals.pop() else { return (self.found)(&self.bindings) };
        let (nodes, waiting) = (self.classes[usize::from(class)], self.goals.len());
        match self.pattern[part] {
            ENodeOrVar::Var(variable) => {
                match variable.as_u32().and_then(|number| self.bindings.get(number as usize)) {
                    Some(&bound) if bound == class => self.solve(),
                    Some(_) => {}
                    None => {
                        self.bindings.push(class);
                        self.solve();
                        self.bindings.pop();
                    }
                }
            }
            // A rebuilt class has its nodes in order.
            ENodeOrVar::ENode(leaf @ (Lambda::Sym(_) | Lambda::Var(..))) => {
                if nodes.binary_search(&leaf).is_ok() {
                    self.solve();
                }
            }
            ENodeOrVar::ENode(wanted) => {
                for &node in nodes {
                    let Some(left) = self.steps.checked_sub(1) else { break };
                    self.steps = left;
                    match (wanted, node) {
                        (Lambda::App([f, x]), Lambda::App([g, y])) => self.goals.extend([(x, y), (f, g)]),
                        (Lambda::Lam(body, a), Lambda::Lam(inner, b)) if a == b => {
                            self.goals.push((body, inner));
                        }
                        _ => continue,
                    }
                    self.solve();
                    self.goals.truncate(waiting);
                }
            }
        }
        self.goals.push((part, class));
    }
}
