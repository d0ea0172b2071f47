//! Replaces calls by the bodies that they stand for.
//!
//! With `step = (move #0 (turn #1))`, inlining `step` in `(draw (step 4 home))` gives `(draw (move 4 (turn home)))`.
//! A *partial call* such as `(step 4)` lacks arguments, and cannot be inlined where it stands. But if it is passed to
//! `twice = (#0 (#0 #1))`, then inlining that call of `twice` completes it.

use super::{Definition, Definitions, Map, Node, Symbol, TermId, Terms, deep};

impl Terms {
    /// Whether `term` has the name of one of `library`.
    pub(crate) fn has_call(&self, term: TermId, library: &[Definition]) -> bool {
        let is_defined = |symbol| library.iter().any(|definition| definition.symbol == symbol);
        self.walk(term).any(|(part, _)| matches!(self.node(part), Node::Sym(symbol) if is_defined(symbol)))
    }

    /// `term` with all its calls inlined, and with its own redexes kept. `reduces_lambdas` is as for an [`Inliner`].
    /// `None` if that takes more than `most_nodes`.
    pub(crate) fn without_calls(
        &mut self,
        mut term: TermId,
        definitions: &Definitions,
        (reduces_lambdas, most_nodes): (bool, usize),
    ) -> Option<TermId> {
        // Each pass brings in the calls of the bodies that it inlines, and those are of earlier abstractions.
        for _ in 0..=definitions.len() {
            let find = |symbol| definitions.get(symbol).map(Callee::Wanted);
            let inlined =
                Inliner::new(find, reduces_lambdas).with_most_nodes(most_nodes).inline(self, term)?;
            if std::mem::replace(&mut term, inlined) == inlined {
                break;
            }
        }
        Some(term)
    }
}

/// An abstraction that an [`Inliner`] meets.
#[derive(Clone, Copy)]
pub(crate) enum Callee {
    /// Every call of it is inlined.
    Wanted(Definition),
    /// A call of it is inlined only if that completes a partial call of a wanted abstraction.
    Other(Definition),
}

/// A term after inlining.
#[derive(Clone, Copy)]
struct Inlined {
    term: TermId,
    /// It still has a partial call of a wanted abstraction.
    has_partial_call: bool,
}

/// Inlines calls from the innermost out. It remembers each subterm, so one inliner serves many programs.
///
/// The calls in the body of a wanted abstraction stay calls.
pub(crate) struct Inliner<F> {
    /// Tells which symbols are abstractions.
    find: F,
    /// A lambda that is passed for an applied parameter takes its operands at once, which undoes beta-inversion.
    reduces_lambdas: bool,
    known: Map<TermId, Inlined>,
    /// How many more times it may go over a body again, to inline the partial calls that the body has completed.
    /// With a body such as `(#0 #0)` that would have no end.
    repeats: usize,
    /// The most nodes of any term that it makes, and how many nodes it may still copy.
    most_nodes: usize,
    copies_left: usize,
}

impl<F: Fn(Symbol) -> Option<Callee>> Inliner<F> {
    pub(crate) fn new(find: F, reduces_lambdas: bool) -> Self {
        let (most_nodes, copies_left) = (usize::MAX, usize::MAX);
        Inliner { find, reduces_lambdas, known: Map::default(), repeats: 0, most_nodes, copies_left }
    }

    /// This inliner, which gives up at a term of more than `nodes` nodes, or once it has copied twice as many.
    pub(crate) fn with_most_nodes(self, nodes: usize) -> Self {
        Inliner { most_nodes: nodes, copies_left: 2 * nodes, ..self }
    }

    /// Lets it complete partial calls this many times from now on.
    pub(crate) fn allow_repeats(&mut self, repeats: usize) {
        self.repeats = repeats;
    }

    /// `term` with the calls of the wanted abstractions inlined, as far as they have all their arguments.
    /// `None` if that takes [too many nodes](Self::with_most_nodes).
    pub(crate) fn inline(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        Some(self.visit(terms, term)?.term)
    }

    fn visit(&mut self, terms: &mut Terms, term: TermId) -> Option<Inlined> {
        if let Some(&known) = self.known.get(&term) {
            return Some(known);
        }
        let (mut head, mut arguments) = terms.spine(term);
        let mut has_partial_call = false;
        for argument in &mut arguments {
            let inlined = deep(|| self.visit(terms, *argument))?;
            *argument = inlined.term;
            has_partial_call |= inlined.has_partial_call;
        }
        if let Node::Lam(body, tag) = terms.node(head) {
            let inlined = deep(|| self.visit(terms, body))?;
            head = terms.add(Node::Lam(inlined.term, tag));
            has_partial_call |= inlined.has_partial_call;
        }

        let callee = if let Node::Sym(symbol) = terms.node(head) { (self.find)(symbol) } else { None };
        let opened = match callee {
            Some(Callee::Wanted(definition)) if definition.arity <= arguments.len() => {
                Some(self.open(terms, definition, &arguments, has_partial_call)?)
            }
            Some(Callee::Other(definition)) if definition.arity <= arguments.len() && has_partial_call => {
                Some(self.open(terms, definition, &arguments, true)?).filter(|body| !body.has_partial_call)
            }
            _ => None,
        };
        let result = opened.unwrap_or_else(|| Inlined {
            term: terms.apply(head, arguments),
            has_partial_call: has_partial_call || matches!(callee, Some(Callee::Wanted(_))),
        });
        (terms.size(result.term) as usize <= self.most_nodes)
            .then(|| *self.known.entry(term).or_insert(result))
    }

    /// What the call of `definition` stands for. Its `arguments` are inlined already.
    fn open(
        &mut self,
        terms: &mut Terms,
        definition: Definition,
        arguments: &[TermId],
        has_partial_call: bool,
    ) -> Option<Inlined> {
        // An argument with a free variable is copied when it moves under a lambda of the body.
        let shifted = arguments.iter().filter(|&&argument| !terms.free(argument).is_closed());
        let copied = shifted.chain([&definition.body]).map(|&term| terms.size(term) as usize).sum();
        self.copies_left = self.copies_left.checked_sub(copied)?;

        let term = definition.open(terms, arguments, self.reduces_lambdas);
        if has_partial_call && self.repeats > 0 {
            self.repeats -= 1;
            return deep(|| self.visit(terms, term));
        }
        Some(Inlined { term, has_partial_call })
    }
}
