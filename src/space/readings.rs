//! The ways to read a class as a function applied to operands.
//!
//! Each is a *reading*. With the one operand `(car xs)`, the term `(+ (car xs) 1)` reads as the function
//! `(lam (+ $0 1))`, which beta-inversion finds. With the operand `1` it has the *plain* reading
//! `(+ (car xs))`, its own function. And it reads as `(lam (+ (car xs) 1))`, with any operand at all.
//!
//! A new lambda is only ever an argument, so the space keeps its cost and its scope and builds the term when a rewrite uses it.

use itertools::Itertools;
use smallvec::SmallVec;

use super::{ClassId, Kind, Space, Value};
use crate::limits::BETA_STEPS;
use crate::strict::{Binder, Context, Meanings, NewLambda};
use crate::term::{Node, TermId, Terms};

/// A term with every occurrence of some of its subterms abstracted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inversion {
    /// The term, in the spelling that has those subterms.
    pub(crate) origin: TermId,
    /// The abstracted subterms, in a canonical order, each with the cost that abstracting it saves.
    pub(crate) operands: SmallVec<[(TermId, u32); 2]>,
    /// The cost of the new lambdas' body.
    pub(crate) cost: u64,
    /// How many enclosing lambdas the new function can be moved out of.
    pub(crate) clearance: u32,
    /// Its operands hold every use of the variables of the lambda around the term.
    pub(crate) is_closing: bool,
    /// Under strict evaluation, what it takes to evaluate the operands first.
    pub(crate) lambda: NewLambda,
}

impl Inversion {
    /// Notes what it takes to evaluate its operands first, and returns whether that can be safe in the `best` context.
    pub(crate) fn check(&mut self, terms: &Terms, meanings: &Meanings, best: Context) -> bool {
        let operands: SmallVec<[_; BETA_STEPS]> =
            self.operands.iter().map(|&(operand, _)| Some(operand)).collect();
        let code = abstracted(terms, self.origin, &operands).map(|(node, _)| node).collect_vec();
        meanings.new_lambda(terms, &code, &operands, best).inspect(|&lambda| self.lambda = lambda).is_some()
    }
}

/// The prefix code of `term` with a parameter for each of `operands`. Each node has the number of lambdas above it.
fn abstracted(terms: &Terms, term: TermId, operands: &[Option<TermId>]) -> impl Iterator<Item = (Node, u32)> {
    let mut stack = vec![(term, 0)];
    std::iter::from_fn(move || {
        let (term, depth) = stack.pop()?;
        let is_here =
            |operand: &Option<TermId>| operand.is_some_and(|own| terms.same_after_shift(term, depth, own, 0));
        let node =
            operands.iter().position(is_here).map_or(terms.node(term), |slot| Node::Param(slot as u32));
        stack.extend(node.children().rev().map(|child| (child, depth + u32::from(node.is_lambda()))));
        Some((node.bare(), depth))
    })
}

/// How many operands the readings of a space have.
#[derive(Clone, Copy)]
pub(crate) struct Rounds {
    pub(crate) most: usize,
    /// A reading with more operands than this needs an inversion that [is closing](Inversion::is_closing).
    pub(crate) open: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// The term that the operands are abstracted from or, if `is_plain`, the function itself.
    origin: TermId,
    /// The class of that term.
    class: ClassId,
    /// The class is an application already, and this is its own function.
    pub(crate) is_plain: bool,
    /// The function only returns one of its operands, or ignores them all.
    pub(crate) is_trivial: bool,
    count: u8,
    operands: [ClassId; BETA_STEPS],
    /// For each operand, the cost that abstracting it saves.
    pub(crate) savings: [u32; BETA_STEPS],
}

impl Reading {
    #[inline]
    pub(crate) fn operands(&self) -> &[ClassId] {
        &self.operands[..self.count as usize]
    }
}

impl Space {
    /// Adds the readings of each class.
    ///
    /// The search needs the operands of an inversion in their canonical order only. A library from
    /// elsewhere may need `every_order`. With `eta_long`, a plain function costs its eta-expansion.
    pub(crate) fn add_readings<'a, I: Iterator<Item = &'a Inversion>>(
        &mut self,
        terms: &Terms,
        inversions: impl Fn(TermId) -> I,
        Rounds { most: rounds, open }: Rounds,
        (every_order, eta_long): (bool, bool),
    ) {
        let corpus_classes = self.classes();
        self.add_operands(
            terms,
            corpus_classes.clone().flat_map(|class| inversions(self.term(class))).collect(),
        );
        let (any, costs) = (self.any(), terms.costs());
        (self.rounds, self.open_rounds) = (rounds, open);
        self.values.push(Value { cost: 0, clearance: u32::MAX, first_part: any });
        self.reading_starts.push(0);
        // For each number of slots, and of operands to put in them, where they can go.
        let placements = |slots: usize, real: usize| -> Vec<Vec<usize>> {
            if every_order {
                (0..slots).permutations(real).collect()
            } else {
                (0..slots).combinations(real).collect()
            }
        };
        let placements: Vec<Vec<_>> =
            (0..=rounds).map(|k| (0..=rounds).map(|m| placements(k, m)).collect()).collect();
        for class in self.classes() {
            let term = self.term(class);
            let whole = Inversion {
                origin: term,
                cost: terms.cost(term),
                clearance: self.value(class).clearance,
                ..<_>::default()
            };
            for (count, placements) in placements.iter().enumerate().skip(1) {
                let blank = Reading {
                    origin: term,
                    class,
                    is_plain: false,
                    is_trivial: false,
                    count: count as u8,
                    operands: [any; BETA_STEPS],
                    savings: [0; BETA_STEPS],
                };
                if self.is_invertible(terms, class) {
                    let own = inversions(term).filter(|own| count <= open || own.is_closing).map(Some);
                    for inversion in [None].into_iter().chain(own).map(|own| own.unwrap_or(&whole)) {
                        if !self.may_cut(terms, class, inversion) {
                            continue;
                        }
                        for slots in &placements[inversion.operands.len()] {
                            let is_trivial = inversion.operands.iter().all(|&(operand, _)| operand == term);
                            let mut reading = Reading { origin: inversion.origin, is_trivial, ..blank };
                            for (&slot, &(operand, saving)) in slots.iter().zip(&inversion.operands) {
                                reading.operands[slot] = self.class_of(operand).unwrap_or(any);
                                reading.savings[slot] = saving;
                            }
                            let cost = inversion.cost + u64::from(costs.lam) * count as u64;
                            let clearance = self.clearance_within(class, inversion.clearance);
                            self.push_reading(reading, (cost, clearance), inversion.lambda);
                        }
                    }
                }
                let eta = if eta_long { costs.of_eta_expansion(count as u32) } else { 0 };
                self.push_plain_readings(Reading { is_plain: true, ..blank }, class, count, eta);
                self.reading_starts.push(self.readings.len() as u32);
            }
        }
    }

    /// Whether each of its inversions [is closing](Inversion::is_closing).
    pub(crate) fn only_closes(&self) -> bool {
        self.meanings().is_some_and(|meanings| meanings.is_scheme)
    }

    /// Partial applications and lambdas are functions already, and are not inverted.
    pub(crate) fn is_invertible(&self, terms: &Terms, class: ClassId) -> bool {
        self.site(class).is_operand
            && self.may_be_inverted(class)
            && !terms.node(self.term(class)).is_lambda()
    }

    /// An operand that was moved out of a lambda may be a term that no program has.
    fn add_operands(&mut self, terms: &Terms, inversions: Vec<&Inversion>) {
        let operands =
            inversions.into_iter().flat_map(|inversion| &inversion.operands).map(|&(operand, _)| operand);
        let missing: Vec<_> = operands.filter(|&operand| self.class_of(operand).is_none()).collect();
        self.class_of.resize(terms.len(), 0);
        for term in terms.subterms(&missing) {
            if self.class_of(term).is_none() {
                self.class_of[term.index()] = self.len() as u32 + 1;
                self.push_class(terms, term, [(terms.node(term), None)].into_iter());
            }
        }
        self.assign_roles(terms);
        self.restrict_roles(terms);
    }

    fn push_reading(&mut self, reading: Reading, (cost, clearance): (u64, u32), lambda: NewLambda) {
        self.readings.push(reading);
        self.safety.iter_mut().for_each(|safety| safety.lambdas.push(lambda));
        let first_part = ClassId(self.values.len() as u32);
        self.values.push(Value { cost: cost.min(u32::MAX.into()) as u32, clearance, first_part });
    }

    /// Reads `class` as its own function applied to `left` more operands, before those in `reading`.
    fn push_plain_readings(&mut self, mut reading: Reading, class: ClassId, left: usize, eta: u64) {
        let Some(slot) = left.checked_sub(1) else {
            // Under an automaton a function is either a part of a form, or a list, which needs no reading.
            if self.has_states() || !self.may_be_argument(class) || !self.may_pass(class, 0, 1) {
                return;
            }
            let Value { cost, clearance, .. } = self.value(class);
            let reading = Reading { origin: self.term(class), class, ..reading };
            return self.push_reading(reading, (u64::from(cost) + eta, clearance), NewLambda::default());
        };
        for index in 0..self.nodes(class).len() {
            let node = self.nodes(class)[index];
            if node.kind == Kind::APP {
                (reading.operands[slot], reading.savings[slot]) = (node.right, self.value(node.right).cost);
                self.push_plain_readings(reading, node.left, slot, eta);
            }
        }
    }

    /// The readings of `class` with `count` operands, each with the value of its function.
    #[inline]
    pub(crate) fn readings(&self, class: ClassId, count: usize) -> impl Iterator<Item = (ClassId, &Reading)> {
        let at = class.index() * self.rounds + count;
        let (start, end) = (self.reading_starts[at - 1], self.reading_starts[at]);
        (self.any().0 + 1 + start..).map(ClassId).zip(&self.readings[start as usize..end as usize])
    }

    /// The reading whose function `value` is, if it is no class.
    #[inline]
    pub(crate) fn reading(&self, value: ClassId) -> Option<&Reading> {
        self.readings.get(value.index().checked_sub(self.len() + 1)?)
    }

    /// For a new lambda, the class that it was abstracted from.
    pub(crate) fn origin(&self, value: ClassId) -> Option<ClassId> {
        Some(self.reading(value)?.class)
    }

    /// Whether two values, bound under the given numbers of lambdas, are one argument.
    #[inline]
    pub(crate) fn same_argument(
        &self,
        terms: &Terms,
        (a, a_depth): (ClassId, u32),
        (b, b_depth): (ClassId, u32),
    ) -> bool {
        if a.index() < self.len() && b.index() < self.len() {
            return if a_depth == b_depth {
                a == b
            } else {
                self.context(a) == self.context(b)
                    && terms.same_after_shift(self.term(a), a_depth, self.term(b), b_depth)
            };
        }
        let (first, second) = (self.value(a), self.value(b));
        let context = |value| self.context(self.origin(value).unwrap_or(value));
        first.cost == second.cost
            && context(a) == context(b)
            && first.clearance >= a_depth
            && second.clearance >= b_depth
            && self.argument_code(terms, a, a_depth) == self.argument_code(terms, b, b_depth)
    }

    /// The term that `value` passes once it is moved out of `depth` lambdas, in prefix code.
    pub(crate) fn argument_code(&self, terms: &Terms, value: ClassId, depth: u32) -> Vec<Node> {
        let (origin, operands) = match self.reading(value) {
            Some(reading) => (reading.origin, if reading.is_plain { &[] } else { reading.operands() }),
            None => (self.term(value), &[][..]),
        };
        let binders = operands.len() as u32;
        let operands = operands.iter().map(|&own| (own != self.any()).then(|| self.term(own))).collect_vec();
        let is_scheme = self.meanings().is_some_and(|meanings| meanings.is_scheme);
        let lambda =
            |slot| if slot > 0 && is_scheme { Node::lambda(Binder::FURTHER.tag()) } else { Node::LAM };
        let body = abstracted(terms, origin, &operands).map(|(node, inner)| match node {
            Node::Param(slot) if slot < binders => Node::var(inner + binders - 1 - slot),
            Node::Var(index, tag) if index >= inner => Node::Var(index + binders - depth, tag),
            other => other,
        });
        (0..binders).map(lambda).chain(body).collect()
    }
}
