//! Finds the matches of a rule's pattern in a class.
//!
//! egg's own matcher limits the matches that it returns but not the work that it does, and hashes at
//! each step. This one reads a dense snapshot of the graph, tries a function before its argument so
//! that a wrong head fails at once, and stops after a set number of steps. Most classes have no rule's head
//! at all, and [`Heads`] tells that for all rules in one pass.

use egg::{ENodeOrVar, Id, PatternAst};
use itertools::Itertools;
use smallvec::SmallVec;

use super::language::{EGraph, Lambda};
use crate::budget::STEPS_PER_MATCH;
use crate::term::{Symbol, number_in};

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

/// Which patterns each class could match, going by the symbol at their head and its number of arguments.
pub(super) struct Heads {
    /// For each class by its id, a bit for each head that it has. Heads beyond the 64th share bits.
    classes: Vec<u64>,
    /// The bit of each pattern, or 0 if its head is no symbol.
    patterns: Vec<u64>,
}

impl Heads {
    pub(super) fn new<'p>(egraph: &EGraph, patterns: impl Iterator<Item = &'p PatternAst<Lambda>>) -> Heads {
        let (mut heads, mut classes) = (Vec::new(), vec![0; egraph.nodes().len()]);
        let mut bit = |head| 1 << (number_in(&mut heads, head) % 64);
        let patterns = patterns.map(|pattern| head(pattern).map_or(0, &mut bit)).collect();
        for (number, &(symbol, arguments)) in heads.iter().enumerate() {
            let mut level = Vec::from_iter(egraph.lookup(Lambda::Sym(symbol)));
            for _ in 0..arguments {
                let applies = |function: Id| {
                    let is_call = move |&parent: &Id| matches!(*egraph.id_to_node(parent), Lambda::App([f, _]) if egraph.find(f) == function);
                    egraph[function].parents().filter(is_call).map(|parent| egraph.find(parent))
                };
                level = level.into_iter().flat_map(applies).sorted_unstable().dedup().collect();
            }
            for class in level {
                classes[usize::from(class)] |= 1 << (number % 64);
            }
        }
        Heads { classes, patterns }
    }

    pub(super) fn allows(&self, pattern: usize, class: Id) -> bool {
        self.patterns[pattern] & !self.classes[usize::from(class)] == 0
    }
}

/// The symbol at the head of `pattern`, and the number of its arguments.
fn head(pattern: &PatternAst<Lambda>) -> Option<(Symbol, usize)> {
    let (mut part, mut arguments) = (pattern.root(), 0);
    while let ENodeOrVar::ENode(Lambda::App([function, _])) = pattern[part] {
        (part, arguments) = (function, arguments + 1);
    }
    if let ENodeOrVar::ENode(Lambda::Sym(symbol)) = pattern[part] { Some((symbol, arguments)) } else { None }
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
