//! RewriteUnify for a finished body: every way in which a pattern matches a class.
//!
//! This is the plain form, by backtracking, of the relation that the top-down search computes one hole at a time. A
//! *goal* is a part of the pattern together with what it must match. The matcher takes a goal from a stack, tries
//! each node of its class, and pushes goals for the children. When the stack is empty, it has found a call.
//!
//! A parameter with operands, such as `(#0 x)`, can match a class in three ways:
//!
//! - through a node of the class: at `(f x)`, `#0` is `f`;
//! - through beta-inversion: at `(g x y)`, `#0` is the new lambda `(lam (g $0 y))`;
//! - through a call of another abstraction: where `(step 4 x)` could stand, `#0` is the partial call `(step 4)`.

use smallvec::SmallVec;

use super::calls::{Argument, Binding, CallId, Calls, CallsBySite};
use super::hooks::{Demand, Hook};
use super::pattern::{Part, Pattern};
use super::shape::Shape;
use crate::budget::rewrite::PASSED_OPERANDS;
use crate::budget::{MATCHES_PER_CLASS, STEPS_PER_MATCH};
use crate::space::{ClassId, Kind, Space};
use crate::term::{Node, TermId, Terms, deep};

/// The number of a part of the pattern, and what it must match.
type Goal = (usize, Argument);

/// The calls of a library that a pattern may match through.
#[derive(Clone, Copy)]
pub(super) struct OtherCalls<'a> {
    pub(super) calls: &'a Calls,
    pub(super) by_site: &'a CallsBySite,
    /// A match counts only if it goes through this call or a later one. The others were found before.
    pub(super) first_new: CallId,
}

/// What [`Matcher::trace`] asks for, and what it has found so far.
struct Trace {
    /// What the first parameters must be bound to.
    values: SmallVec<[ClassId; 8]>,
    /// The class that each part matches.
    classes: Vec<ClassId>,
}

/// Matches one pattern in one space.
pub(crate) struct Matcher<'a> {
    terms: &'a Terms,
    space: &'a Space,
    shape: Shape,
    parts: Vec<Part>,
    /// For each part without a parameter, the term of the space that it is, if there is one.
    whole_terms: Vec<Option<TermId>>,
    other_calls: Option<OtherCalls<'a>>,
    trace: Option<Trace>,
    /// Also keep the calls that cost no less than their sites.
    pub(super) keeps_losses: bool,
    /// How many hooks it may leave.
    pub(super) most_hooks: usize,

    site: ClassId,
    goals: Vec<Goal>,
    bound: SmallVec<[Option<Argument>; 8]>,
    /// Arguments that each call gets after those for its own parameters.
    further_arguments: &'a [Argument],
    /// How many of the calls that the match so far goes through are [new](OtherCalls::first_new).
    new_calls_used: u32,
    /// What the current site may still take, and still give.
    steps_left: usize,
    calls_left: usize,

    pub(super) found: Calls,
    pub(super) hooks: Vec<Hook>,
}

impl<'a> Matcher<'a> {
    pub(crate) fn new(terms: &'a Terms, space: &'a Space, shape: Shape, pattern: &Pattern) -> Self {
        let parts = Part::all(&pattern.code);
        Matcher {
            terms,
            space,
            shape,
            whole_terms: whole_terms(terms, space, &parts),
            parts,
            other_calls: None,
            trace: None,
            keeps_losses: false,
            most_hooks: 0,
            site: ClassId(0),
            goals: Vec::new(),
            bound: SmallVec::from_elem(None, pattern.arity),
            further_arguments: &[],
            new_calls_used: 0,
            steps_left: 0,
            calls_left: 0,
            found: Calls::default(),
            hooks: Vec::new(),
        }
    }

    /// This matcher, which now finds only the calls that go through one of `other_calls`.
    pub(super) fn through(self, other_calls: OtherCalls<'a>) -> Self {
        Matcher { other_calls: Some(other_calls), keeps_losses: true, ..self }
    }

    /// The part that is the whole pattern.
    pub(super) fn root(&self) -> Part {
        self.parts[0]
    }

    /// Adds the calls at `site` to those found. It takes at most `most_steps`, and returns how many it took.
    pub(super) fn rewrite_unify(&mut self, site: ClassId, most_steps: usize) -> usize {
        let target = Argument::class(site, 0);
        if self.may_match((0, target)) { self.run(site, target, most_steps) } else { 0 }
    }

    /// Matches the pattern against the first `taken` arguments of another abstraction's `call`. Each call that it
    /// finds gets the remaining arguments after its own. Returns the steps that it took.
    pub(super) fn unify_with_partial_call(&mut self, call: CallId, taken: u8, most_steps: usize) -> usize {
        let Some(OtherCalls { calls, .. }) = self.other_calls else { return 0 };
        (self.further_arguments, self.new_calls_used) = (&calls.arguments(call)[taken.into()..], 1);
        let steps = self.run(calls.get(call).site, Argument::Partial { call, taken, depth: 0 }, most_steps);
        (self.further_arguments, self.new_calls_used) = (&[], 0);
        steps
    }

    /// The class that each node of the pattern matches, in one match at `site` that binds the first parameters to
    /// `values`. `None` if there is no such match without beta-inversion.
    pub(crate) fn trace(
        &mut self,
        site: ClassId,
        values: impl Iterator<Item = ClassId>,
    ) -> Option<Vec<ClassId>> {
        self.trace = Some(Trace { values: values.collect(), classes: vec![site; self.parts.len()] });
        self.run(site, Argument::class(site, 0), usize::MAX);
        self.trace.take().filter(|_| self.calls_left == 0).map(|trace| trace.classes)
    }

    fn run(&mut self, site: ClassId, target: Argument, most_steps: usize) -> usize {
        let most_steps = most_steps.min(self.parts.len() + STEPS_PER_MATCH);
        (self.site, self.steps_left) = (site, most_steps);
        // On a long chain, calls through other calls multiply without end.
        self.calls_left = if self.other_calls.is_some() { MATCHES_PER_CLASS } else { usize::MAX };
        self.unify((0, target));
        most_steps - self.steps_left
    }

    /// Solves the waiting goals in every way, and leaves them as they were.
    fn solve(&mut self) {
        let Some(goal) = self.goals.pop() else { return self.record() };
        self.unify(goal);
        self.goals.push(goal);
    }

    /// Solves `goal` in every way, and after each of those the waiting goals.
    fn unify(&mut self, goal: Goal) {
        if self.steps_left > 0 && self.calls_left > 0 {
            self.steps_left -= 1;
            deep(|| self.step(goal));
        }
    }

    fn step(&mut self, (at, target): Goal) {
        let (space, part) = (self.space, self.parts[at]);
        if let Some((trace, binding)) = self.trace.as_mut().zip(target.binding()) {
            trace.classes[at] = binding.value;
        }
        match target {
            // A new lambda ignores this operand, so every term will do.
            Argument::Value(binding) if binding.value == space.any() => self.solve(),
            _ if matches!(part.node, Node::Param(_)) => self.bind(at, target, &[]),
            Argument::Partial { call, taken, depth } if part.has_parameter_as_head => {
                self.split_call(at, call, taken, depth);
            }
            Argument::Value(Binding { value, depth, .. }) if value.index() < space.len() => {
                let is_closed = depth > 0 && space.value(value).clearance == u32::MAX;
                self.unify_with_class(at, value, if is_closed { 0 } else { depth });
            }
            _ => {}
        }
    }

    /// Matches a part that is no parameter against `class`, which another call has moved out of `moved` lambdas.
    fn unify_with_class(&mut self, at: usize, class: ClassId, moved: u32) {
        let (space, part) = (self.space, self.parts[at]);
        if part.parameters == 0 && moved == 0 && self.trace.is_none() {
            if self.whole_terms[at] == Some(space.term(class)) {
                return self.solve();
            } else if !space.site(class).has_alternatives {
                return;
            }
        }
        for node in space.nodes(class) {
            match part.node {
                Node::App(..) if node.kind == Kind::APP => {
                    self.split(at, Argument::class(node.left, moved), Argument::class(node.right, moved));
                }
                // Moving a term out of lambdas has lowered the numbers of its free variables.
                Node::Var(index, tag) if space.bare_node(node.kind) == Node::Var(index + moved, tag) => {
                    self.solve();
                }
                Node::Lam(..) if moved == 0 && space.bare_node(node.kind) == part.node => {
                    self.unify((at + 1, Argument::class(node.left, 0)));
                }
                Node::Sym(_) if space.bare_node(node.kind) == part.node => self.solve(),
                _ => {}
            }
        }
        if part.has_parameter_as_head && self.trace.is_none() {
            if at > 0 && part.applied == 0 && moved == 0 && part.operands as usize <= space.rounds {
                self.unify_with_inversions(at, class);
            }
            if part.operands <= PASSED_OPERANDS {
                self.unify_with_calls(at, class, moved);
            }
        }
    }

    /// Matches a parameter with operands against each way that beta-inversion has found to write `class`.
    fn unify_with_inversions(&mut self, at: usize, class: ClassId) {
        let (space, count) = (self.space, self.parts[at].operands as usize);
        for (function, reading) in space.readings(class, count).filter(|(_, reading)| !reading.is_plain) {
            // The outermost application has the last operand.
            let operands = (at..).zip(reading.operands().iter().rev());
            let goals: SmallVec<[Goal; 4]> =
                operands.map(|(at, &operand)| (self.argument_of(at), Argument::class(operand, 0))).collect();
            self.bind(at + count, Argument::class(function, 0), &goals);
        }
    }

    /// Matches a parameter with operands against each call at `class`. If those are not known yet, it leaves a hook.
    fn unify_with_calls(&mut self, at: usize, class: ClassId, moved: u32) {
        let operands = self.parts[at].operands as u8;
        if let Some(OtherCalls { calls, by_site, first_new }) = self.other_calls {
            for &call in by_site.get(class).iter().filter(|&&call| calls.get(call).arity >= operands) {
                self.new_calls_used += u32::from(call >= first_new);
                self.split_call(at, call, calls.get(call).arity, moved);
                self.new_calls_used -= u32::from(call >= first_new);
            }
        } else if self.hooks.len() < self.most_hooks {
            let last = self.parts[self.argument_of(at)];
            let closed_term = self.whole_terms[last.start].filter(|_| last.free.is_closed());
            let demand = match closed_term.and_then(|term| self.space.class_of(term)) {
                _ if last.has_parameter_as_head || self.space.has_alternatives() => Demand::NONE,
                Some(class) => Demand::class(class),
                None => Demand::operands(last.operands),
            };
            self.hooks.push(Hook { site: self.site, class, operands, demand });
        }
    }

    /// The part that is the argument of the application at `at`.
    fn argument_of(&self, at: usize) -> usize {
        self.parts[at + 1].end
    }

    /// Matches the application at `at` against `call` with its first `taken` arguments.
    fn split_call(&mut self, at: usize, call: CallId, taken: u8, depth: u32) {
        if let (Some(OtherCalls { calls, .. }), Some(taken)) = (self.other_calls, taken.checked_sub(1)) {
            let last = calls.arguments(call)[usize::from(taken)];
            self.split(at, Argument::Partial { call, taken, depth }, last.deeper(depth));
        }
    }

    /// Matches the two sides of the application at `at`, first the one that is likelier to fail soon.
    #[inline]
    fn split(&mut self, at: usize, function: Argument, argument: Argument) {
        let (function, argument) = ((at + 1, function), (self.argument_of(at), argument));
        if !self.may_match(function) || !self.may_match(argument) {
            return;
        }
        let (function_part, argument_part) = (&self.parts[function.0], &self.parts[argument.0]);
        let starts_with_argument = if function_part.has_parameter_as_head {
            // A partial call could be almost anything, so there the operand tells more.
            self.most_hooks > 0
                || self.other_calls.is_some()
                || argument_part.parameters < function_part.parameters
        } else {
            // Where each class has one node, the symbol at the head is reached at once.
            self.space.has_alternatives() && argument_part.parameters < function_part.parameters
        };
        let (first, second) = if starts_with_argument { (argument, function) } else { (function, argument) };
        self.goals.push(second);
        self.unify(first);
        self.goals.pop();
    }

    /// A quick test that every match passes. Where each class has one node, a closed part must be the class's term,
    /// and any other must have as many operands.
    #[inline]
    fn may_match(&self, (at, target): Goal) -> bool {
        let (space, part) = (self.space, &self.parts[at]);
        match target {
            _ if part.has_parameter_as_head => true,
            Argument::Value(Binding { value, .. }) if value.index() < space.len() => {
                space.has_alternatives()
                    || match self.whole_terms[at].filter(|_| part.free.is_closed()) {
                        Some(term) => space.term(value) == term,
                        None => space.site(value).spine == part.operands,
                    }
            }
            Argument::Value(Binding { value, .. }) => value == space.any(),
            Argument::Partial { .. } => false,
        }
    }

    /// Binds the parameter at `at` to `argument`, or checks that it is bound to an equal one. Then it solves `goals`.
    fn bind(&mut self, at: usize, argument: Argument, goals: &[Goal]) {
        let part = self.parts[at];
        let Node::Param(number) = part.node else { return };
        let Some(argument) = self.as_passed(part, argument.deeper(part.depth)) else { return };
        let before = self.bound[number as usize];
        let is_allowed = match before {
            Some(bound) => self.are_equal(bound, argument),
            None => self.can_be_passed(argument) && self.agrees_with_trace(number as usize, argument),
        };
        if is_allowed {
            let waiting = self.goals.len();
            self.bound[number as usize] = before.or(Some(argument));
            self.goals.extend(goals);
            self.solve();
            self.goals.truncate(waiting);
            self.bound[number as usize] = before;
        }
    }

    /// `argument` as a call passes it for `parameter`. In eta-long programs that is its eta-expansion. There is none
    /// if the expansion would hide some of the operands, or would have a function as one.
    fn as_passed(&self, parameter: Part, argument: Argument) -> Option<Argument> {
        let space = self.space;
        match argument {
            Argument::Value(binding) if self.shape.eta_long && space.reading(binding.value).is_none() => {
                let hides_operands = parameter.is_head && space.site(self.site).is_function;
                let takes_function = parameter.applied > 0 && space.site(binding.value).takes_function;
                let expanded = Binding { eta: parameter.applied, ..binding };
                (!hides_operands && !takes_function).then_some(Argument::Value(expanded))
            }
            _ => Some(argument),
        }
    }

    /// Whether `argument` uses no lambda of the body, and the grammar lets it be cut out. A grammar with
    /// [sorts](crate::term::Sort) is checked later, for the whole call.
    fn can_be_passed(&self, argument: Argument) -> bool {
        let space = self.space;
        match argument {
            Argument::Value(Binding { value, depth, .. }) => {
                space.value(value).clearance >= depth && (space.may_be_argument(value) || space.has_sorts())
            }
            Argument::Partial { call, taken, depth } => {
                self.arguments_of(call, taken, depth).all(|inner| self.can_be_passed(inner))
            }
        }
    }

    fn agrees_with_trace(&self, parameter: usize, argument: Argument) -> bool {
        let wanted = self.trace.as_ref().and_then(|trace| trace.values.get(parameter));
        let Some((&wanted, Binding { value, .. })) = wanted.zip(argument.binding()) else { return true };
        // Under other lambdas, an argument with free variables is another class of the same cost.
        let is_open = self.space.value(value).clearance != u32::MAX;
        value == wanted || is_open && self.space.value(value).cost == self.space.value(wanted).cost
    }

    /// The arguments of a partial call, as they are once it is moved out of `depth` lambdas.
    fn arguments_of(&self, call: CallId, taken: u8, depth: u32) -> impl Iterator<Item = Argument> {
        let all = self.other_calls.map_or(&[][..], |others| others.calls.arguments(call));
        all.iter().take(taken.into()).map(move |argument| argument.deeper(depth))
    }

    fn are_equal(&self, a: Argument, b: Argument) -> bool {
        match (a, b) {
            (Argument::Value(a), Argument::Value(b)) => {
                self.space.same_argument(self.terms, (a.value, a.depth), (b.value, b.depth))
            }
            (
                Argument::Partial { call: a, taken: a_taken, depth: a_depth },
                Argument::Partial { call: b, taken: b_taken, depth: b_depth },
            ) => {
                let member = |call| self.other_calls.map(|others| others.calls.get(call).member);
                let mut pairs =
                    self.arguments_of(a, a_taken, a_depth).zip(self.arguments_of(b, b_taken, b_depth));
                member(a) == member(b) && a_taken == b_taken && pairs.all(|(a, b)| self.are_equal(a, b))
            }
            _ => false,
        }
    }

    /// Keeps the match that the bindings describe, if it is wanted.
    fn record(&mut self) {
        if self.trace.is_some() {
            self.calls_left = 0;
            return;
        }
        let (space, costs, arguments) =
            (self.space, self.terms.costs(), self.bound.iter().flatten().copied());
        let pays = || {
            let bindings = arguments.clone().filter_map(Argument::binding);
            let cost =
                costs.of_call(self.bound.len()) + bindings.map(|bound| bound.cost(space, costs)).sum::<u64>();
            cost < space.value(self.site).cost.into()
        };
        let is_new = self.other_calls.is_none() || self.new_calls_used > 0;
        if is_new
            && self.calls_left > 0
            && self.bound.iter().all(Option::is_some)
            && (self.keeps_losses || pays())
        {
            self.calls_left -= 1;
            self.found.push(self.site, arguments.chain(self.further_arguments.iter().copied()));
        }
    }
}

/// For each of `parts` that has no parameter, the term that it is, if that names a class of `space`.
fn whole_terms(terms: &Terms, space: &Space, parts: &[Part]) -> Vec<Option<TermId>> {
    let mut found: Vec<Option<TermId>> = vec![None; parts.len()];
    for part in parts.iter().rev().filter(|part| part.parameters == 0) {
        let first_child = part.start + 1;
        let node = match part.node {
            Node::App(..) => {
                found[first_child].zip(found[parts[first_child].end]).map(|(f, x)| Node::App(f, x))
            }
            Node::Lam(_, tag) => found[first_child].map(|body| Node::Lam(body, tag)),
            leaf => Some(leaf),
        };
        found[part.start] =
            node.and_then(|node| terms.find(node)).filter(|&term| space.class_of(term).is_some());
    }
    found
}
