//! Libraries as they are while they change.
//!
//! A *draft* is a library of templates, in no order and without names. Any of its *members* can leave, and
//! those that called it are then written another way.

use std::sync::{Arc, Mutex};

use itertools::Itertools;

use crate::budget::Reserve;
use crate::budget::trial::STOCKED_CALLS;
use crate::library::{Ground, Matched, Template};
use crate::term::{Definition, Map, Node, Symbol, Terms};

#[derive(Clone)]
pub(super) struct Draft {
    pub(super) members: Vec<Member>,
    /// What the bodies cost, less what the corpus saves, weighted.
    pub(super) cost: i64,
    /// For each member, how much more the draft would cost without it.
    pub(super) losses: Vec<i64>,
}

#[derive(Clone)]
pub(super) struct Member {
    pub(super) matched: Arc<Matched>,
    pub(super) spelling: Option<Arc<Spelling>>,
}

/// The body that a search found. Where beta-inversion gave it a lambda to pass, no other is as cheap.
pub(super) struct Spelling {
    pub(super) code: Vec<Node>,
    pub(super) arity: usize,
    pub(super) cost: u64,
    /// The abstractions that `code` calls.
    pub(super) callees: Vec<(Symbol, Template)>,
}

impl Member {
    pub(super) fn template(&self) -> &Template {
        &self.matched.template
    }

    /// This with each parameter `#i` renamed to `#order[i]`.
    pub(super) fn reordered(&self, order: &[usize]) -> Member {
        if order.is_sorted() {
            return self.clone();
        }
        let is_possible = |own: &&Spelling| (own.arity..order.len()).all(|last| order[last] == last);
        let reorder = |own: &Spelling| Spelling {
            code: Node::reorder(&own.code, order),
            callees: own.callees.clone(),
            ..*own
        };
        let spelling = self.spelling.as_deref().filter(is_possible).map(reorder).map(Arc::new);
        Member { matched: Arc::new(self.matched.reordered(order)), spelling }
    }
}

/// Makes members. Trials find the same templates again and again, so it keeps their calls while it has room.
pub(super) struct Stock<'a> {
    pub(super) ground: Ground<'a>,
    known: Mutex<(Map<Template, Arc<Matched>>, usize)>,
}

impl<'a> Stock<'a> {
    pub(super) fn new(ground: Ground<'a>) -> Self {
        Stock { ground, known: Mutex::default() }
    }

    /// `definition`, which may call `library`. That has templates for its bodies.
    pub(super) fn member(
        &self,
        terms: &mut Terms,
        definition: Definition,
        library: &[Definition],
    ) -> Option<Member> {
        let (by_name, Ground { space, clock, .. }) =
            (library.iter().map(|&entry| (entry.symbol, entry)).collect(), self.ground);
        let template = Template::of(
            terms,
            definition,
            &by_name,
            space.rounds > 0,
            &mut Reserve::new(usize::MAX, clock),
        )?;
        let code = terms.code(definition.body);
        let callees = library.iter().filter(|callee| code.contains(&Node::Sym(callee.symbol)));
        let callees = callees
            .map(|callee| {
                (
                    callee.symbol,
                    Template { code: terms.code(callee.body), arity: callee.arity, sort: callee.sort },
                )
            })
            .collect_vec();
        let is_ranked = callees.iter().all(|(_, callee)| callee.rank() < template.rank());
        let spelling = Spelling { code, arity: definition.arity, cost: terms.cost(definition.body), callees };
        Some(Member {
            matched: self.matched(terms, template),
            spelling: is_ranked.then(|| Arc::new(spelling)),
        })
    }

    /// The arena has `template` already, so it is the same afterwards whether or not another thread came first.
    fn matched(&self, terms: &mut Terms, template: Template) -> Arc<Matched> {
        let lock = || self.known.lock().expect("no trial panics while it holds the lock");
        let known = lock().0.get(&template).cloned();
        known.unwrap_or_else(|| {
            let (matched, mut known) = (Arc::new(Matched::new(terms, self.ground, template.clone())), lock());
            if known.1 > STOCKED_CALLS {
                *known = Default::default();
            }
            known.1 += matched.size();
            known.0.insert(template, matched.clone());
            matched
        })
    }
}
