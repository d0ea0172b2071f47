//! A library while it changes.
//!
//! A *draft* is a set of [templates](crate::library::Templates), in no order and without names. No template calls
//! another. So any *member* of a draft can leave, and those that called it are then written another way.

use std::sync::{Arc, Mutex};

use crate::budget::CACHE_BYTES;
use crate::learn::job::Job;
use crate::library::{Matches, Pattern, Purpose, Templates};
use crate::space::{ClassId, Space};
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
    /// Its template, with the calls that it can make in the corpus.
    pub(super) matches: Arc<Matches>,
    pub(super) found_as: Option<Arc<FoundBody>>,
}

/// The body that a search found for a member. It is kept because it may pass a new lambda of beta-inversion to another
/// abstraction. Rewriting the template would not find that body again.
pub(super) struct FoundBody {
    pub(super) pattern: Pattern,
    pub(super) cost: u64,
    /// The names that it calls, each with its template.
    pub(super) callees: Vec<(Symbol, Pattern)>,
}

impl Member {
    pub(super) fn template(&self) -> &Pattern {
        &self.matches.pattern
    }

    /// This member with another order of parameters. `order` lists the old parameters, the new first one first.
    pub(super) fn reordered(&self, order: &[usize]) -> Member {
        if order.is_sorted() {
            return self.clone();
        }
        // A body that is a partial call lacks the last parameters of its template, so those cannot move.
        let keeps_last =
            |found: &&FoundBody| (found.pattern.arity..order.len()).all(|last| order[last] == last);
        let reorder = |found: &FoundBody| FoundBody {
            pattern: found.pattern.reordered(&order[..found.pattern.arity]),
            cost: found.cost,
            callees: found.callees.clone(),
        };
        let found_as = self.found_as.as_deref().filter(keeps_last).map(reorder).map(Arc::new);
        Member { matches: Arc::new(self.matches.reordered(order)), found_as }
    }
}

/// The corpus as it came, in which the members of all drafts are matched.
pub(super) struct Ground<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) space: Space,
    sites: Vec<ClassId>,
    /// Trials find the same templates again and again, so their matches are kept while there is room.
    cache: Mutex<Cache>,
}

#[derive(Default)]
struct Cache {
    matches: Map<Pattern, Arc<Matches>>,
    bytes: usize,
}

impl<'a> Ground<'a> {
    /// `sites` are the classes of `space` that a call may replace.
    pub(super) fn new(job: &'a Job, space: Space, sites: Vec<ClassId>) -> Self {
        Ground { job, space, sites, cache: Mutex::default() }
    }

    /// `definition` as a member, unless it has no template. It may call `others` by their `names`.
    pub(super) fn member(
        &self,
        terms: &mut Terms,
        definition: Definition,
        others: &[Member],
        names: &[Symbol],
    ) -> Option<Member> {
        let pattern = Pattern::of(terms, definition);
        let is_called = |(name, _): &(&Symbol, &Member)| pattern.code.contains(&Node::Sym(**name));
        let callees = names.iter().zip(others).filter(is_called);
        let callees: Vec<_> = callees.map(|(&name, callee)| (name, callee.template().clone())).collect();
        let mut templates = Templates::new(self.space.rounds > 0);
        for (name, template) in &callees {
            templates.insert(terms, *name, Some(template));
        }
        let template = templates.of(terms, definition)?;
        let calls_only_lower_ranks = callees.iter().all(|(_, callee)| callee.rank() < template.rank());
        let found_as = FoundBody { pattern, cost: terms.cost(definition.body), callees };
        Some(Member {
            matches: self.matches(terms, template),
            found_as: calls_only_lower_ranks.then(|| Arc::new(found_as)),
        })
    }

    fn matches(&self, terms: &Terms, template: Pattern) -> Arc<Matches> {
        let lock = || self.cache.lock().expect("no trial panics while it holds the lock");
        if let Some(known) = lock().matches.get(&template) {
            return Arc::clone(known);
        }
        let target = self.job.target(&self.space, &self.sites);
        let matches = Arc::new(Matches::find(terms, target, template.clone(), Purpose::Together));
        let mut cache = lock();
        if cache.bytes > CACHE_BYTES {
            *cache = Cache::default();
        }
        cache.bytes += matches.bytes();
        cache.matches.insert(template, Arc::clone(&matches));
        matches
    }
}
