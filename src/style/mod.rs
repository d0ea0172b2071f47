//! Evens out style, so that programs which differ only in how they are spelled become the same term.
//!
//! People pass unchanging arguments through a recursion, name things with `let`, and write their tests either way
//! round. Each [`Step`] undoes one such choice. An [`Evener`] takes them from the leaves up until none applies, which
//! gives each program one *even form*. The search reads those forms, and `verify` compares them.
//!
//! Each step keeps a program's meaning. Under strict evaluation it is taken only where [`crate::strict`] allows it.

mod loops;
mod redexes;

use crate::budget::check::ANALYSED_NODES;
use crate::strict::{Binder, CALL, Context, Meanings};
use crate::term::{Definition, Definitions, Map, Node, Normal, TermId, Terms, deep};

/// One kind of rewrite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// `((lam (f $0)) a)` becomes `(f a)`.
    ReduceRedexes,
    /// An argument that a recursion passes on unchanged is bound outside of it.
    LiftArguments,
    /// The other arguments come in the order in which the recursion first uses them.
    OrderArguments,
    /// `(if (not c) a b)` becomes `(if c b a)`.
    TurnTests,
}

impl Step {
    /// Each step, with the word for it in a rule file.
    pub(crate) const ALL: [(&str, Step); 4] = [
        ("!reduce-redexes", Step::ReduceRedexes),
        ("!lift-arguments", Step::LiftArguments),
        ("!order-arguments", Step::OrderArguments),
        ("!turn-tests", Step::TurnTests),
    ];
}

/// A set of steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Steps(u8);

impl Steps {
    pub(crate) const ALL: Steps = Steps((1 << Step::ALL.len()) - 1);

    pub(crate) fn has(self, step: Step) -> bool {
        self.0 >> step as u8 & 1 == 1
    }

    pub(crate) fn with(self, step: Step) -> Steps {
        Steps(self.0 | 1 << step as u8)
    }

    pub(crate) fn union(self, other: Steps) -> Steps {
        Steps(self.0 | other.0)
    }
}

/// The even form of a term.
#[derive(Clone, Copy)]
pub(crate) struct Even {
    pub(crate) term: TermId,
    /// The steps that it took.
    pub(crate) steps: Steps,
    /// What the steps saved where they made a subterm cheaper. Where they made one dearer is not counted.
    pub(crate) saved: u64,
}

/// Gives terms their even forms, and remembers those.
pub(crate) struct Evener {
    steps: Steps,
    /// `None` unless evaluation is strict.
    meanings: Option<Meanings>,
    /// The corpus has `fix`, so that each `fix1` can be written with it.
    has_fix: bool,
    known: Map<(TermId, Context), Even>,
}

/// Whether `term` is the symbol `name`.
fn is_symbol(terms: &Terms, term: TermId, name: &str) -> bool {
    matches!(terms.node(term), Node::Sym(symbol) if terms.name(symbol) == name)
}

impl Evener {
    /// An evener for `programs` and for what is made of them.
    pub(crate) fn new(
        terms: &Terms,
        programs: &[TermId],
        steps: Steps,
        meanings: Option<Meanings>,
    ) -> Evener {
        let has_fix = terms.find_symbol(loops::FIX1).is_some()
            && terms.subterms(programs).into_iter().any(|term| is_symbol(terms, term, loops::FIX));
        Evener { steps, meanings, has_fix, known: Map::default() }
    }

    /// The meanings of the symbols, if the terms stand for Scheme.
    fn scheme(&self) -> Option<&Meanings> {
        self.meanings.as_ref().filter(|meanings| meanings.is_scheme)
    }

    /// The even form of `term`. It depends on `term` alone, and not on where that stands.
    pub(crate) fn even(&mut self, terms: &mut Terms, term: TermId) -> Even {
        self.even_in(terms, term, Context::Unknown)
    }

    /// The even form of each of `programs`, with the steps that it took.
    pub(crate) fn even_all(&mut self, terms: &mut Terms, programs: &[TermId]) -> Vec<(TermId, Steps)> {
        let is_redex =
            |term| matches!(terms.node(term), Node::App(function, _) if terms.node(function).is_lambda());
        // Most corpora have no redex, and that is told sooner.
        if self.steps == Steps::default().with(Step::ReduceRedexes)
            && !terms.subterms(programs).into_iter().any(is_redex)
        {
            return programs.iter().map(|&program| (program, Steps::default())).collect();
        }
        programs
            .iter()
            .map(|&program| self.even(terms, program))
            .map(|even| (even.term, even.steps))
            .collect()
    }

    fn even_in(&mut self, terms: &mut Terms, term: TermId, context: Context) -> Even {
        if let Some(&known) = self.known.get(&(term, context)) {
            return known;
        }
        let (mut steps, mut saved) = (Steps::default(), 0u64);
        let mut part = |terms: &mut Terms, part| {
            let even = deep(|| self.even_in(terms, part, context));
            (steps, saved) = (steps.union(even.steps), saved.saturating_add(even.saved));
            even.term
        };
        let (mut head, mut operands) = terms.spine(term);
        if let Node::Lam(body, tag) = terms.node(head) {
            let body = part(terms, body);
            head = terms.add(Node::Lam(body, tag));
        }
        operands.iter_mut().for_each(|operand| *operand = part(terms, *operand));

        let mut even = Even { term: terms.apply(head, operands.iter().copied()), steps, saved };
        let is_small = terms.size(even.term) <= ANALYSED_NODES;
        if let Some((next, taken)) = is_small.then(|| self.step(terms, head, &operands, context)).flatten() {
            let last = deep(|| self.even_in(terms, next, context));
            let saved = saved.saturating_add(terms.cost(even.term).saturating_sub(terms.cost(last.term)));
            even = Even { term: last.term, steps: steps.union(taken).union(last.steps), saved };
        }
        self.known.insert((term, context), even);
        even
    }

    /// What `head` with these `operands` becomes by a step at its root, if one applies. All of those are even.
    fn step(
        &mut self,
        terms: &mut Terms,
        head: TermId,
        operands: &[TermId],
        context: Context,
    ) -> Option<(TermId, Steps)> {
        let alone = |step| move |term| (term, Steps::default().with(step));
        match (terms.node(head), operands) {
            (_, []) => None,
            (Node::Lam(..), _) if self.steps.has(Step::ReduceRedexes) => {
                self.reduce(terms, head, operands, context).map(alone(Step::ReduceRedexes))
            }
            // `((lambda () body))`, which is what is left of a delayed operand once its call is inlined.
            (_, &[thunk]) if self.scheme().is_some() && is_symbol(terms, head, CALL) => {
                let body = self.steps.has(Step::ReduceRedexes).then(|| body_of_thunk(terms, thunk));
                body.flatten().map(alone(Step::ReduceRedexes))
            }
            (_, &[test, yes, no, ref rest @ ..]) if is_symbol(terms, head, "if") => {
                let Node::App(not, test) = terms.node(test) else { return None };
                (self.steps.has(Step::TurnTests) && is_symbol(terms, not, "not"))
                    .then(|| terms.apply(head, [test, no, yes].iter().chain(rest).copied()))
                    .map(alone(Step::TurnTests))
            }
            _ => self.even_loop(terms, head, operands, context),
        }
    }

    /// Whether `rewritten` has the even form of `original` once its calls of `library` are inlined. Under strict
    /// evaluation each of those calls must be safe, and the meanings must know `library`.
    pub(crate) fn shows_equal(
        &mut self,
        terms: &mut Terms,
        (original, rewritten): (TermId, TermId),
        library: &[Definition],
    ) -> bool {
        let sides = if let Some(meanings) = &self.meanings {
            meanings.inline_both(terms, (original, rewritten), library)
        } else {
            let definitions = Definitions::new(terms, library);
            let mut normal = |term| terms.normalize(term, &definitions, Normal::Beta);
            normal(rewritten).zip(normal(original))
        };
        sides.is_some_and(|(a, b)| a == b || self.even(terms, a).term == self.even(terms, b).term)
    }

    /// Whether the calls of `rewritten` are safe under strict evaluation. Unless the pair is left `to_rules`, this also
    /// [shows](Self::shows_equal) that it equals `original`.
    pub(crate) fn shows_safe(
        &mut self,
        terms: &mut Terms,
        (original, rewritten): (TermId, TermId),
        library: &[Definition],
        to_rules: bool,
    ) -> bool {
        match &self.meanings {
            _ if original == rewritten => true,
            Some(meanings) if to_rules => {
                meanings
                    .inline_both(terms, (original, rewritten), library)
                    // The rules would take a partial call for the lambda that it stands for, which evaluates nothing.
                    .is_some_and(|(_, inlined)| !terms.has_call(inlined, library))
            }
            _ => self.shows_equal(terms, (original, rewritten), library),
        }
    }
}

/// The `body` of Scheme's `(lambda () body)`, if `thunk` is that.
pub(crate) fn body_of_thunk(terms: &mut Terms, thunk: TermId) -> Option<TermId> {
    let Node::Lam(body, tag) = terms.node(thunk) else { return None };
    Binder::of(tag).has_any(Binder::NOTHING).then(|| terms.shift(body, 1, 0))
}
