//! Matches a template, where a parameter that it applies may take a partial call.
//!
//! With `step = (move #0 (turn #1))`, the term `(move 4 (turn (move 4 (turn x))))` is `(step 4 (step 4 x))`.
//! So `twice = (#0 (#0 #1))` matches it with `(step 4)` for `#0`, which no program has as a subterm.

use std::ops::Range;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Argument, Call, CallId, Calls, Joint, Matched};
use crate::budget::joint::{CALLS_PER_SITE, GOALS_PER_SITE, PASSED_OPERANDS, hooks, own_goals};
use crate::budget::{Clock, Reserve};
use crate::library::Template;
use crate::library::unify::Binding;
use crate::space::{ClassId, Kind, Space};
use crate::term::{Node, TermId, Terms, deep};

/// A node of the template. Its function or body is the next one.
#[derive(Clone, Copy)]
struct Part {
    node: Node,
    /// Where its argument is, and the lambdas above it.
    argument: u32,
    depth: u32,
    /// It is a parameter, or one with operands.
    has_open_head: bool,
    /// The number of its arguments, and its term if that names a class and has no parameter or variable.
    spine: u32,
    whole: Option<TermId>,
}

fn parts(terms: &Terms, space: &Space, code: &[Node]) -> Vec<Part> {
    let find = |node| terms.find(node).filter(|&term| space.class_of(term).is_some());
    let blank = |&node| Part { node, argument: 0, depth: 0, has_open_head: false, spine: 0, whole: None };
    let (mut parts, mut ends) = (code.iter().map(blank).collect::<Vec<_>>(), vec![0; code.len()]);
    for at in (0..code.len()).rev() {
        ends[at] = code[at].children().fold(at + 1, |child, _| ends[child]);
        match code[at] {
            Node::App(..) => {
                let (function, argument) = (parts[at + 1], ends[at + 1]);
                let sides = function.whole.zip(parts[argument].whole);
                parts[at] = Part {
                    node: Node::APP,
                    argument: argument as u32,
                    spine: function.spine + 1,
                    whole: sides.and_then(|(function, argument)| find(Node::App(function, argument))),
                    ..function
                };
            }
            Node::Sym(_) => parts[at].whole = find(code[at]),
            node => parts[at].has_open_head = matches!(node, Node::Param(_)),
        }
    }
    for at in 0..code.len() {
        let Part { node, argument, depth, .. } = parts[at];
        for child in [at + 1, argument as usize].into_iter().take(node.children().count()) {
            parts[child].depth = depth + u32::from(node.is_lambda());
        }
    }
    parts
}

/// A place where a match could go on through a call: from `site`, the template has got as far as an
/// applied parameter at `class`. It takes a call there whose last argument has this `mark`, and that has
/// an argument for each of the parameter's `operands`.
#[derive(Clone, Copy)]
pub(super) struct Hook {
    site: ClassId,
    class: ClassId,
    mark: u8,
    operands: u8,
}

/// The marks of an argument are bits of one word: this one, one for its number of arguments, and one for its class.
const ANY_MARK: u8 = 0;

fn spine_mark(spine: u32) -> u8 {
    1 + spine.min(6) as u8
}

fn class_mark(class: ClassId) -> u8 {
    8 + (class.0 % 56) as u8
}

/// For each class, the marks of the last arguments of its calls, and the most arguments of one.
pub(super) fn marks(Joint { space, calls, .. }: &Joint) -> Vec<(u64, u8)> {
    let mut marks = vec![(0, 0); space.len()];
    for call in calls.calls.iter().filter(|call| call.arity > 0) {
        let (marks, most) = &mut marks[call.site.index()];
        *most = call.arity.max(*most);
        *marks |= match calls.arguments[call.start as usize + usize::from(call.arity) - 1] {
            Argument::Value(Binding { value, .. }) if value.index() < space.len() => {
                1 << ANY_MARK | 1 << spine_mark(space.site(value).spine) | 1 << class_mark(value)
            }
            _ => 1 << ANY_MARK,
        };
    }
    marks
}

/// The calls at `sites` that pass no partial call, the hooks for those that do, and whether the budget lasted
/// for all sites. Calls that gain nothing are among them, as they may be passed.
pub(super) fn plain_calls(
    terms: &Terms,
    space: &Space,
    template: &Template,
    sites: &[ClassId],
    clock: &Clock,
) -> (Calls, Vec<Hook>, bool) {
    let goals = Reserve::new(own_goals(space.node_count(), space.has_alternatives()), clock);
    let mut allowance = Allowance { goals, calls: usize::MAX };
    let mut unifier = Unifier::new(terms, space, template, None, &mut allowance);
    let is_whole = sites.iter().all(|&site| unifier.run(site));
    (unifier.found, unifier.hooks, is_whole)
}

/// What some matching may still take, and still find.
pub(super) struct Allowance<'a> {
    pub(super) goals: Reserve<'a>,
    pub(super) calls: usize,
}

/// The calls of `member` that match through some call of `joint` from `fresh` on.
pub(super) fn passing_calls(
    terms: &Terms,
    (joint, marks): (&Joint, &[(u64, u8)]),
    member: &Matched,
    fresh: CallId,
    allowance: &mut Allowance,
) -> Calls {
    let hooks = member.hooks.iter().filter(|hook| {
        let (marks, most) = marks[hook.class.index()];
        marks >> hook.mark & 1 == 1 && most >= hook.operands
    });
    let mut sites = hooks.map(|hook| hook.site).dedup().peekable();
    if sites.peek().is_none() {
        return Calls::default();
    }
    let mut unifier = Unifier::new(terms, joint.space, &member.template, Some((joint, fresh)), allowance);
    sites.all(|site| unifier.run(site));
    unifier.found
}

/// The calls of `member` that stand for a partial call at the head of one of `calls`. They pass its other
/// arguments on: with `on_one = (#0 1)`, the call `(step 1 x)` is also `(on_one step x)`.
pub(super) fn head_calls(
    terms: &Terms,
    joint: &Joint,
    member: &Matched,
    calls: Range<u32>,
    allowance: &mut Allowance,
) -> Calls {
    if member.hooks.is_empty() || calls.is_empty() {
        return Calls::default();
    }
    let mut unifier = Unifier::new(terms, joint.space, &member.template, Some((joint, CallId(0))), allowance);
    let Part { has_open_head, spine, .. } = unifier.parts[0];
    calls.map(CallId).take_while(|_| has_open_head).all(|call| {
        let Call { site, arity, .. } = joint.calls.get(call);
        (1..arity).filter(|&taken| u32::from(taken) >= spine).all(|taken| {
            (unifier.rest, unifier.fresh_steps) = (&joint.calls.arguments(call)[taken.into()..], 1);
            unifier.attempt(site, Argument::Partial { call, taken, depth: 0 })
        })
    });
    unifier.found
}

/// `class`, to be moved out of `depth` lambdas.
fn value(value: ClassId, depth: u32) -> Argument {
    Argument::Value(Binding { value, depth, eta: 0 })
}

impl Argument {
    /// This from under `more` lambdas as well.
    pub(super) fn deeper(mut self, more: u32) -> Argument {
        let (Argument::Value(Binding { depth, .. }) | Argument::Partial { depth, .. }) = &mut self;
        *depth += more;
        self
    }
}

struct Unifier<'a, 'c> {
    terms: &'a Terms,
    space: &'a Space,
    /// The calls to match through, and the first of which a match must use one.
    through: Option<(&'a Joint<'a>, CallId)>,
    parts: Vec<Part>,
    goals: Vec<(u32, Argument)>,
    bound: SmallVec<[Option<Argument>; 8]>,
    /// The arguments that the call is applied to beyond its own.
    rest: &'a [Argument],
    fresh_steps: u32,
    site: ClassId,
    /// The goals that this site may still take, and its matches so far.
    fuel: usize,
    matches: usize,
    /// What it shares with others, and the goals of that which it leaves to them.
    allowance: &'a mut Allowance<'c>,
    spared: usize,
    found: Calls,
    hooks: Vec<Hook>,
}

impl<'a, 'c> Unifier<'a, 'c> {
    fn new(
        terms: &'a Terms,
        space: &'a Space,
        template: &Template,
        through: Option<(&'a Joint, CallId)>,
        allowance: &'a mut Allowance<'c>,
    ) -> Self {
        Unifier {
            terms,
            space,
            through,
            parts: parts(terms, space, &template.code),
            goals: Vec::new(),
            bound: SmallVec::from_elem(None, template.arity),
            rest: &[],
            fresh_steps: 0,
            site: ClassId(0),
            fuel: 0,
            matches: 0,
            // One member with no end of matches must not starve the others.
            spared: if through.is_some() { allowance.goals.left() / 2 } else { 0 },
            allowance,
            found: Calls::default(),
            hooks: Vec::new(),
        }
    }

    /// Matches the template at `site`. Returns whether the allowance lasts for another.
    fn run(&mut self, site: ClassId) -> bool {
        !self.may_fit((0, value(site, 0))) || self.attempt(site, value(site, 0))
    }

    /// The same for `target`, which stands at `site`.
    fn attempt(&mut self, site: ClassId, target: Argument) -> bool {
        let most =
            self.allowance.goals.left().saturating_sub(self.spared).min(self.parts.len() + GOALS_PER_SITE);
        (self.site, self.fuel, self.matches) = (site, most, 0);
        self.unify(0, target);
        self.allowance.goals.spend(most - self.fuel);
        self.allowance.calls = self.allowance.calls.saturating_sub(self.matches);
        self.allowance.goals.left() > self.spared && self.allowance.calls > 0
    }

    /// Solves the goals that wait in every way, and leaves them as they were.
    fn solve(&mut self) {
        let Some((at, target)) = self.goals.pop() else { return self.record() };
        self.unify(at, target);
        self.goals.push((at, target));
    }

    /// Matches the application at `at` against these two sides. A head tells soonest that it fails,
    /// unless it is a parameter.
    #[inline]
    fn split(&mut self, at: u32, function: Argument, argument: Argument) {
        let part = self.parts[at as usize];
        let (function, argument) = ((at + 1, function), (part.argument, argument));
        let (first, second) = if part.has_open_head { (argument, function) } else { (function, argument) };
        if self.may_fit(first) && self.may_fit(second) {
            self.goals.push(second);
            self.unify(first.0, first.1);
            self.goals.pop();
        }
    }

    /// A quick test that a match implies. Without alternatives, the outlines of two terms tell much.
    #[inline]
    fn may_fit(&self, (at, target): (u32, Argument)) -> bool {
        let part = &self.parts[at as usize];
        match target {
            _ if part.has_open_head => true,
            Argument::Value(bound) if bound.value.index() < self.space.len() => {
                self.space.has_alternatives()
                    || part.whole.map_or_else(
                        || self.space.site(bound.value).spine == part.spine,
                        |whole| whole == self.space.term(bound.value),
                    )
            }
            _ => false,
        }
    }

    fn unify(&mut self, at: u32, target: Argument) {
        if self.fuel == 0 || self.matches == CALLS_PER_SITE {
            return;
        }
        self.fuel -= 1;
        deep(|| self.step(at, target));
    }

    fn step(&mut self, at: u32, target: Argument) {
        let (space, part) = (self.space, self.parts[at as usize]);
        if let Node::Param(number) = part.node {
            return self.bind(number as usize, target.deeper(part.depth));
        }
        let (class, depth) = match target {
            Argument::Partial { call, taken, depth } if part.node == Node::APP && part.has_open_head => {
                return self.take_apart(at, call, taken, depth);
            }
            Argument::Value(Binding { value, depth, .. }) if value.index() < space.len() => (value, depth),
            _ => return,
        };
        if part.whole == Some(space.term(class)) {
            return self.solve();
        }
        let depth = if depth > 0 && space.value(class).clearance == u32::MAX { 0 } else { depth };
        for node in space.nodes(class) {
            match part.node {
                Node::App(..) if node.kind == Kind::APP => {
                    self.split(at, value(node.left, depth), value(node.right, depth));
                }
                // In an argument that was moved out of lambdas, the free variables have other numbers.
                Node::Var(index, tag) if space.bare_node(node.kind) == Node::Var(index + depth, tag) => {
                    self.solve();
                }
                Node::App(..) | Node::Var(..) => {}
                Node::Lam(..) if depth > 0 => {}
                wanted if wanted != space.bare_node(node.kind) => {}
                Node::Lam(..) => self.unify(at + 1, value(node.left, 0)),
                _ => self.solve(),
            }
        }
        if !part.has_open_head || part.spine > PASSED_OPERANDS {
            return;
        }
        if let Some((joint, fresh)) = self.through {
            for &call in
                joint.at(class).iter().filter(|&&call| u32::from(joint.calls.get(call).arity) >= part.spine)
            {
                self.fresh_steps += u32::from(call >= fresh);
                self.take_apart(at, call, joint.calls.get(call).arity, depth);
                self.fresh_steps -= u32::from(call >= fresh);
            }
        } else if self.hooks.len() < hooks(space.node_count()) {
            let operand = self.parts[part.argument as usize];
            let mark = match operand.whole.and_then(|whole| space.class_of(whole)) {
                _ if operand.has_open_head || space.has_alternatives() => ANY_MARK,
                Some(whole) => class_mark(whole),
                None => spine_mark(operand.spine),
            };
            self.hooks.push(Hook { site: self.site, class, mark, operands: part.spine as u8 });
        }
    }

    /// Matches the application at `at` against `call` with its first `taken` arguments.
    fn take_apart(&mut self, at: u32, call: CallId, taken: u8, depth: u32) {
        if let (Some((joint, _)), Some(taken)) = (self.through, taken.checked_sub(1)) {
            let last = joint.calls.arguments(call)[usize::from(taken)];
            self.split(at, Argument::Partial { call, taken, depth }, last.deeper(depth));
        }
    }

    fn bind(&mut self, parameter: usize, argument: Argument) {
        match self.bound[parameter] {
            Some(bound) if self.is_same(bound, argument) => self.solve(),
            None if self.can_move(argument) => {
                self.bound[parameter] = Some(argument);
                self.solve();
                self.bound[parameter] = None;
            }
            _ => {}
        }
    }

    /// What a partial call passes.
    fn inside(&self, call: CallId, taken: u8, depth: u32) -> impl Iterator<Item = Argument> {
        let all = self.through.map_or(&[][..], |(joint, _)| joint.calls.arguments(call));
        all.iter().take(taken.into()).map(move |argument| argument.deeper(depth))
    }

    fn can_move(&self, argument: Argument) -> bool {
        match argument {
            Argument::Value(Binding { value, depth, .. }) => {
                self.space.value(value).clearance >= depth && self.space.may_be_argument(value)
            }
            Argument::Partial { call, taken, depth } => {
                self.inside(call, taken, depth).all(|inner| self.can_move(inner))
            }
        }
    }

    fn is_same(&self, a: Argument, b: Argument) -> bool {
        match (a, b) {
            (Argument::Value(a), Argument::Value(b)) => {
                self.space.same_argument(self.terms, (a.value, a.depth), (b.value, b.depth))
            }
            (
                Argument::Partial { call, taken, depth },
                Argument::Partial { call: other, taken: count, depth: there },
            ) => {
                let member = |call| self.through.map(|(joint, _)| joint.calls.get(call).member);
                (member(call), taken) == (member(other), count)
                    && self
                        .inside(call, taken, depth)
                        .zip(self.inside(other, taken, there))
                        .all(|(a, b)| self.is_same(a, b))
            }
            _ => false,
        }
    }

    fn record(&mut self) {
        if self.through.is_some() && self.fresh_steps == 0 || self.matches == CALLS_PER_SITE {
            return;
        }
        self.matches += 1;
        self.found.push(self.site, 0, self.bound.iter().flatten().chain(self.rest).copied());
    }
}
