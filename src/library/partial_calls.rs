//! Finds the calls that pass a partial call of another abstraction.
//!
//! With `step = (move #0 (turn #1))`, the term `(move 4 (turn (move 4 (turn x))))` is `(step 4 (step 4 x))`.
//! So `twice = (#0 (#0 #1))` matches it with `(step 4)` for `#0`, although no program has that as a subterm.
//!
//! Such a call can itself be passed. So they are found level by level: each level matches the patterns through the
//! calls that the level before has added.

use itertools::Itertools;

use super::calls::{CallId, Calls, CallsBySite};
use super::hooks::HookFilter;
use super::matcher::{Matcher, OtherCalls};
use super::matches::Matches;
use super::shape::Shape;
use crate::budget::rewrite::PARTIAL_CALL_DEPTH;
use crate::budget::{self, Clock, Reserve};
use crate::space::Space;
use crate::term::Terms;

/// How far partial calls are looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PartialCalls {
    /// Only as arguments, and not inside each other. That is enough to tell a good library from a bad one.
    Quick,
    /// Also inside each other, and at the head of a call. With `on_one = (#0 1)`, the call `(step 1 x)` can be
    /// written as `(on_one step x)`.
    Thorough,
}

/// The steps that all levels may still take, and the calls that they may still add.
struct Allowance<'a> {
    steps: Reserve<'a>,
    calls: usize,
}

impl Allowance<'_> {
    /// Runs `attempt` on each of `items`, with the steps that it may take. It returns the steps that it took.
    ///
    /// Half of the steps are left to the later patterns, so that one with no end of matches cannot starve them.
    fn spend_on<'m, T>(
        &mut self,
        mut matcher: Matcher<'m>,
        items: impl Iterator<Item = T>,
        attempt: impl Fn(&mut Matcher<'m>, T, usize) -> usize,
    ) -> Calls {
        let spared = self.steps.left() / 2;
        for item in items {
            if self.steps.left() <= spared || matcher.found.len() >= self.calls {
                break;
            }
            self.steps.spend(attempt(&mut matcher, item, self.steps.left() - spared));
        }
        self.calls = self.calls.saturating_sub(matcher.found.len());
        matcher.found
    }
}

/// Every call that `members` can make in `space`, alone and with each other's help, and those calls by their sites.
/// Once the clock has run out, it has only some of them.
pub(super) fn all_calls(
    terms: &Terms,
    space: &Space,
    members: &[&Matches],
    extent: PartialCalls,
    clock: &Clock,
) -> (Calls, CallsBySite) {
    let mut calls = Calls::default();
    for (position, member) in members.iter().enumerate() {
        calls.append(&member.calls, position);
    }
    let mut by_site = calls.by_site(space);
    let takers = members.iter().enumerate().filter(|(_, member)| !member.hooks.is_empty()).collect_vec();
    if takers.is_empty() {
        return (calls, by_site);
    }

    let nodes = space.node_count();
    let (levels, steps) = match extent {
        PartialCalls::Quick => (1, budget::rewrite::quick_partial_call_steps(nodes)),
        PartialCalls::Thorough => {
            (PARTIAL_CALL_DEPTH, budget::rewrite::partial_call_steps(nodes, members.len()))
        }
    };
    let mut allowance =
        Allowance { steps: Reserve::new(steps, clock), calls: budget::rewrite::partial_calls(nodes) };
    let mut first_new = CallId(0);
    for _ in 0..levels {
        let (filter, mut added) = (HookFilter::new(space, &calls), Vec::new());
        let others = OtherCalls { calls: &calls, by_site: &by_site, first_new };
        for &(position, member) in &takers {
            let matcher = || Matcher::new(terms, space, Shape::default(), &member.pattern).through(others);
            let hooks = member.hooks.iter().filter(|hook| filter.may_serve(hook));
            let mut sites = hooks.map(|hook| hook.site).dedup().peekable();
            if sites.peek().is_some() {
                added.push((position, allowance.spend_on(matcher(), sites, Matcher::rewrite_unify)));
            }
            if extent == PartialCalls::Thorough {
                added.push((position, at_heads_of_calls(matcher(), others, &mut allowance)));
            }
        }
        first_new = CallId(calls.len() as u32);
        for (position, found) in added {
            calls.append(&found, position);
        }
        if calls.len() == first_new.index() {
            break;
        }
        by_site = calls.by_site(space);
    }
    (calls, by_site)
}

/// The calls that replace the first arguments of a new one of `others`, and pass its remaining arguments on.
fn at_heads_of_calls(matcher: Matcher, others: OtherCalls, allowance: &mut Allowance) -> Calls {
    let root = matcher.root();
    if !root.has_parameter_as_head {
        return Calls::default();
    }
    let heads = others.calls.ids().skip(others.first_new.index()).flat_map(|call| {
        let counts =
            (1..others.calls.get(call).arity).filter(move |&taken| u32::from(taken) >= root.operands);
        counts.map(move |taken| (call, taken))
    });
    allowance.spend_on(matcher, heads, |matcher, (call, taken), steps| {
        matcher.unify_with_partial_call(call, taken, steps)
    })
}
