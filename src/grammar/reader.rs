//! Runs an automaton down curried terms.
//!
//! The automaton sees `(f a b)` as a symbol with two arguments. As a term that is `((f a) b)`, whose function
//! `(f a)` is only a *part* of a form, and can be neither site nor argument. In a list it is a whole list of its own.
//! The transition of an abstraction is read off its body. If that applies a parameter, as in `(#0 a b)`, then a call must
//! pass a lambda of two variables, whose body has the state of that application.

use std::rc::Rc;

use super::automaton::States;
use super::{Annotation, Constraint};
use crate::budget::search::SHORT_SPINE;
use crate::error::{Error, Result, abridge, escaped};
use crate::term::{Definition, Map, Node, StateId, Symbol, Term, TermId, Terms, deep};

/// Where a subterm stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Context {
    Whole(StateId),
    /// It is a form in this state without its last arguments.
    Part(StateId),
    /// It is a function of this many operands, which gives a term in this state.
    Function(StateId, u32),
    /// It is such a function without its first lambdas.
    FunctionPart(StateId, u32),
    /// Inside an operand that a body gives such a function. It was accepted where it was cut out, and has no parameter.
    Operand,
    /// Below a form that the automaton rejects.
    Outside,
}

/// The arguments of one head in one state.
#[derive(Clone)]
struct Signature {
    states: Rc<[Context]>,
    /// What any further arguments are.
    rest: Rest,
}

#[derive(Clone, Copy)]
enum Rest {
    Nothing,
    /// The states of its arguments repeat, any number of times.
    Repeated,
    Items(StateId),
}

impl Signature {
    fn takes(&self, count: usize) -> bool {
        match self.rest {
            Rest::Nothing => count == self.states.len(),
            Rest::Repeated => count.is_multiple_of(self.states.len()),
            Rest::Items(_) => count >= self.states.len(),
        }
    }

    fn context_at(&self, position: usize) -> Option<Context> {
        match self.rest {
            Rest::Nothing => self.states.get(position).copied(),
            Rest::Repeated => Some(self.states[position % self.states.len()]),
            Rest::Items(item) => Some(self.states.get(position).copied().unwrap_or(Context::Whole(item))),
        }
    }

    /// Whether the head with `count` arguments is a list, which can take more.
    fn is_list(&self, count: usize) -> bool {
        matches!(self.rest, Rest::Items(_)) && self.takes(count)
    }
}

pub(crate) struct Reader<'a> {
    terms: &'a Terms,
    states: &'a States,
    library: Map<Symbol, &'a Definition>,
    signatures: Map<(StateId, Node), Option<Signature>>,
    /// The head and the number of arguments of long applications.
    heads: Map<TermId, (Node, usize)>,
    /// For each term that was read, its first subterm that is rejected.
    verdicts: Map<(TermId, Context), Option<(TermId, Context)>>,
}

impl<'a> Reader<'a> {
    /// Of two definitions of a symbol, the first holds.
    pub(super) fn new(terms: &'a Terms, states: &'a States, library: &'a [Definition]) -> Self {
        let library = library.iter().rev().map(|definition| (definition.symbol, definition)).collect();
        let (signatures, heads, verdicts) = Default::default();
        Reader { terms, states, library, signatures, heads, verdicts }
    }

    /// The context of a whole program.
    pub(crate) fn root(&self) -> Context {
        self.states.find(&self.states.automaton.root).map_or(Context::Outside, Context::Whole)
    }

    /// The head of `node` in prefix code, and the number of its arguments.
    fn head(&mut self, mut node: Node) -> (Node, usize) {
        let mut functions = smallvec::SmallVec::<[TermId; SHORT_SPINE as usize]>::new();
        let (head, below) = loop {
            let Node::App(function, _) = node else { break (node.bare(), 0) };
            functions.push(function);
            match self.heads.get(&function) {
                Some(&known) => break known,
                None => node = self.terms.node(function),
            }
        };
        // A short spine is walked sooner than it is looked up.
        let long = (below..).zip(functions.iter().rev()).filter(|&(count, _)| count > SHORT_SPINE as usize);
        self.heads.extend(long.map(|(count, &function)| (function, (head, count))));
        (head, below + functions.len())
    }

    fn signature(&mut self, state: StateId, head: Node) -> Option<Signature> {
        if let Some(known) = self.signatures.get(&(state, head)) {
            return known.clone();
        }
        let item = self.states.item(state);
        let fixed = |states: Vec<_>| Signature {
            states: states.into(),
            rest: item.map_or(Rest::Nothing, Rest::Items),
        };
        let signature = match head {
            Node::Sym(symbol) => match self.library.get(&symbol) {
                Some(&definition) => deep(|| self.parameters(definition, state)).map(fixed),
                None => self.states.arguments(state, self.terms.name(symbol)).map(|states| {
                    let contexts = states.iter().copied().map(Context::Whole);
                    match item {
                        Some(item) if states.iter().all(|&own| own == item) => fixed(Vec::new()),
                        None if !states.is_empty() => {
                            Signature { states: contexts.collect(), rest: Rest::Repeated }
                        }
                        _ => fixed(contexts.collect()),
                    }
                }),
            },
            Node::Param(_) => Some(fixed(Vec::new())),
            _ => None,
        };
        self.signatures.insert((state, head), signature.clone());
        signature
    }

    /// The context of each parameter of `definition`, if it may be called in `state`.
    fn parameters(&mut self, definition: &Definition, state: StateId) -> Option<Vec<Context>> {
        let (terms, states, Definition { arity, body, sort, .. }) = (self.terms, self.states, *definition);
        let is_allowed = states.automaton.allows_site(Term { terms, id: body }, Some(states.name(state)));
        (is_allowed && sort.state.is_none_or(|own| own == state)).then_some(())?;
        let (mut parameters, mut pending) = (vec![None; arity], vec![(body, Context::Whole(state))]);
        while let Some((id, context)) = pending.pop() {
            let node = terms.node(id);
            pending.extend(node.children().zip(self.children(node, context)?));
            match (node, context) {
                (Node::Param(number), Context::Whole(own) | Context::Function(own, _)) => {
                    let is_allowed = sort.is_name(number as usize)
                        || states.automaton.allows_argument(Term { terms, id }, Some(states.name(own)));
                    (is_allowed && *parameters[number as usize].get_or_insert(context) == context)
                        .then_some(())?;
                }
                (Node::Param(_), Context::Operand | Context::FunctionPart(..)) => return None,
                _ => {}
            }
        }
        parameters.into_iter().collect()
    }

    /// The contexts of the children of `node`. `None` if the automaton rejects it in `context`.
    pub(crate) fn children(&mut self, node: Node, context: Context) -> Option<[Context; 2]> {
        let state = match context {
            Context::Whole(state) | Context::Part(state) => state,
            Context::Function(state, count) | Context::FunctionPart(state, count) => {
                return self.in_function(node, state, count);
            }
            Context::Operand => return Some([context; 2]),
            Context::Outside => return None,
        };
        let is_whole = context == Context::Whole(state);
        match node {
            Node::App(..) => {
                let (head, count) = self.head(node);
                // In a state of lists, the parameter is the start of the list.
                if matches!(head, Node::Param(_)) && self.states.item(state).is_none() {
                    return self.in_function(node, state, 0);
                }
                let signature = self.signature(state, head).filter(|own| !is_whole || own.takes(count))?;
                // As in Stitch, the symbol that starts a list is no list on its own. But a run may come first.
                let is_bare = count == 1
                    && !self.states.has_runs(state)
                    && matches!(head, Node::Sym(symbol) if !self.library.contains_key(&symbol));
                let is_list = is_whole && signature.is_list(count - 1) && !is_bare;
                let function = if is_list { context } else { Context::Part(state) };
                Some([function, signature.context_at(count - 1)?])
            }
            Node::Lam(..) => match self.states.arguments(state, "lam")?[..] {
                [body] => Some([Context::Whole(body); 2]),
                _ => None,
            },
            Node::Sym(symbol) if is_whole && self.library.contains_key(&symbol) => {
                self.signature(state, node)?.takes(0).then_some([context; 2])
            }
            _ => Some([context; 2]),
        }
    }

    /// The contexts of the children of `node`, which must be a function of `count` operands that gives a term in `state`.
    fn in_function(&mut self, node: Node, state: StateId, count: u32) -> Option<[Context; 2]> {
        match (self.head(node).0, count) {
            (Node::Param(_), _) => Some([Context::Function(state, count + 1), Context::Operand]),
            _ if !node.is_lambda() => None,
            (_, 1) => Some([Context::Whole(state); 2]),
            _ => Some([Context::FunctionPart(state, count - 1); 2]),
        }
    }

    /// The contexts of the children of `node`, if the automaton accepts `node` as another way to write `term` in
    /// `context`. All below it must be accepted, and whatever is applied to it must keep its state.
    pub(crate) fn alternative(&mut self, term: TermId, node: Node, context: Context) -> Option<[Context; 2]> {
        let (head, count) = self.head(node);
        let fits = match context {
            Context::Whole(state) if self.states.item(state).is_some() => {
                self.signature(state, head)?.is_list(count)
            }
            Context::Whole(_) => true,
            _ => self.head(self.terms.node(term)) == (head, count),
        };
        let contexts = self.children(node, context).filter(|_| fits)?;
        node.children()
            .zip(contexts)
            .all(|(child, context)| self.fault(child, context).is_none())
            .then_some(contexts)
    }

    /// The first subterm of `term` that is rejected.
    fn fault(&mut self, term: TermId, context: Context) -> Option<(TermId, Context)> {
        if let Some(&known) = self.verdicts.get(&(term, context)) {
            return known;
        }
        let node = self.terms.node(term);
        let fault = self.children(node, context).map_or(Some((term, context)), |contexts| {
            node.children().zip(contexts).find_map(|(child, context)| deep(|| self.fault(child, context)))
        });
        self.verdicts.insert((term, context), fault);
        fault
    }

    /// Says why, if the automaton rejects `program`.
    pub(crate) fn check(&mut self, program: TermId) -> Result<()> {
        let (term, state) = match self.fault(program, self.root()) {
            Some((term, Context::Whole(state) | Context::Part(state))) => (term, state),
            Some((term, Context::Function(..) | Context::FunctionPart(..))) => {
                let shown = abridge(&self.terms.show(term), 120);
                return Err(Error::new(format!(
                    "the automaton rejects `{shown}`: a call must have a lambda there"
                )));
            }
            _ => return Ok(()),
        };
        let (terms, (head, count)) = (self.terms, self.head(self.terms.node(term)));
        let cause = match (head, self.signature(state, head)) {
            (Node::Sym(symbol), signature) => {
                let name = escaped(terms.name(symbol));
                match signature.map(|own| own.states.len()) {
                    Some(1) => format!("`{name}` takes 1 argument there, and has {count}"),
                    Some(wanted) => format!("`{name}` takes {wanted} arguments there, and has {count}"),
                    None if self.library.contains_key(&symbol) => format!("`{name}` may not be called there"),
                    None => format!("that state has no transition for `{name}`"),
                }
            }
            _ if count == 0 => "that state has no transition for `lam` with one state, for the body".into(),
            _ => "only a symbol can be applied".into(),
        };
        let (shown, state) = (abridge(&terms.show(term), 120), escaped(self.states.name(state)));
        Err(Error::new(format!("the automaton rejects `{shown}` in state `{state}`: {cause}")))
    }

    pub(super) fn annotation(&mut self, definition: &Definition) -> Option<Annotation> {
        let (state, states) = (definition.sort.state?, self.states);
        let name = |state| states.name(state).to_owned();
        let of_parameter = |context| match context {
            Context::Function(state, count) => Some("_ -> ".repeat(count as usize) + states.name(state)),
            Context::Whole(state) => Some(name(state)),
            _ => None,
        };
        let metavariable_states =
            self.parameters(definition, state)?.into_iter().filter_map(of_parameter).collect();
        Some(Annotation { root_state: name(state), metavariable_states })
    }
}
