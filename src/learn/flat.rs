//! Programs that give a variadic symbol more than two operands, as in `(+ a b c)`.
//!
//! The rules and the search read that as `(+ (+ a b) c)`. Afterwards a program that came flat is written flat again, and
//! so are the bodies. All figures are then measured anew.
//!
//! A flat sum has one `+` however long it is, where a nested one has a `+` for each operand but the first. So the search
//! would take `(+ (+ #0 #1) #2)` for a good abstraction, though it saves nothing. To prevent that, it charges for each `+`
//! only its share of those that the corpus has written.

use itertools::{Itertools, izip};

use super::front::Front;
use super::job::Job;
use super::scoring;
use super::state::{Addition, State};
use crate::error::Result;
use crate::space::Forms;
use crate::term::{Costs, Definition, Node, Symbol, TermId, Terms, deep};

#[derive(Clone)]
pub(super) struct Flat {
    /// The variadic symbols, and those of them that are associative.
    symbols: Vec<Symbol>,
    associative: Vec<Symbol>,
    /// For each program, whether it came with a flat form.
    programs: Vec<bool>,
}

impl Flat {
    /// `None` if neither the corpus nor the `given` library has a flat form.
    pub(super) fn new(job: &Job, terms: &mut Terms, given: &[Definition]) -> Option<Flat> {
        let symbols = job.options.rules.variadic_in(terms);
        let mut is_flat = |term| terms.nested(&symbols, term) != term;
        let came_flat = job.corpus.programs.iter().map(|&program| is_flat(program)).collect_vec();
        let is_any = came_flat.contains(&true) || given.iter().any(|definition| is_flat(definition.body));
        let associative =
            job.options.rules.operators().iter().filter_map(|own| terms.find_symbol(&own.name)).collect();
        is_any.then_some(Flat { symbols, associative, programs: came_flat })
    }

    pub(super) fn nested(&self, terms: &mut Terms, definition: Definition) -> Definition {
        Definition { body: terms.nested(&self.symbols, definition.body), ..definition }
    }

    /// The costs under which the nested programs cost about as much as they do as they came.
    pub(super) fn costs_of_search(&self, job: &Job, terms: &mut Terms) -> Costs {
        let (programs, mut costs) = (&job.corpus.programs, terms.costs().clone());
        let nested = programs.iter().map(|&program| terms.nested(&self.symbols, program)).collect_vec();
        for &symbol in &self.symbols {
            let [written, joins] = [programs, &nested].map(|programs| {
                let parts = programs.iter().flat_map(|&program| terms.walk(program));
                parts.filter(|&(part, _)| terms.node(part) == Node::Sym(symbol)).count() as u64
            });
            let share = (u64::from(terms.own_cost(Node::Sym(symbol))) * written).checked_div(joins);
            costs.symbols.extend(share.map(|share| (terms.name(symbol).to_owned(), share as u32)));
        }
        costs
    }

    /// `term` with its chains of variadic symbols flat. Unless the symbol is associative, only `(- (- a b) c)` is such a
    /// chain, and `(- a (- b c))` is not.
    pub(super) fn flattened(&self, terms: &mut Terms, term: TermId) -> TermId {
        let (head, operands) = terms.spine(term);
        let mut operands = operands.into_vec();
        match terms.node(head) {
            Node::Sym(symbol) if operands.len() != 2 || !self.symbols.contains(&symbol) => {}
            Node::Sym(symbol) if self.associative.contains(&symbol) => operands = terms.operands(head, term),
            Node::Sym(_) => {
                operands.reverse();
                while let Some([left, right]) = operands.last().and_then(|&first| terms.halves(head, first)) {
                    operands.pop();
                    operands.extend([right, left]);
                }
                operands.reverse();
            }
            _ => {}
        }
        for operand in &mut operands {
            *operand = deep(|| self.flattened(terms, *operand));
        }
        let node = terms.node(head).map(|body| deep(|| self.flattened(terms, body)));
        let head = terms.add(node);
        terms.apply(head, operands)
    }

    /// Turns the first and the last state of a run on the nested programs into those of `job`, whose corpus has the state
    /// `original`. Given abstractions keep their bodies. The last learned ones are left out if they do not pay.
    pub(super) fn restore(
        &self,
        job: &Job,
        (terms, front): (&mut Terms, &Front),
        [original, start, last]: [&State; 3],
    ) -> Result<[State; 2]> {
        let mut states = vec![original.clone()];
        let learned = [&start.forms.programs].into_iter().chain(last.steps.iter().map(|step| &step.programs));
        for (step, learned) in learned.enumerate() {
            let before = &states[step].forms.programs;
            let write = |(&original, &came_flat, &before, &program): (&TermId, &bool, &TermId, &TermId)| {
                if !came_flat {
                    return program;
                }
                let original = terms.nested(&self.symbols, original);
                let program = front.respelled(job, terms, original, program);
                std::cmp::min_by_key(before, self.flattened(terms, program), |&term| terms.cost(term))
            };
            let mut programs =
                izip!(&job.corpus.programs, &self.programs, before, learned).map(write).collect_vec();
            let addition = step.checked_sub(1).map(|position| {
                let own @ Addition { definition, .. } = last.steps[position].addition;
                let body = job
                    .given
                    .get(position)
                    .map_or_else(|| self.flattened(terms, definition.body), |given| given.body);
                Addition { definition: Definition { body, ..definition }, ..own }
            });
            job.keep_in_language(terms, &last.library(), &mut programs, before);
            let state = scoring::advance(job, terms, &states[step], Forms::written(&programs), addition)?;
            states.push(State { has_trailed: last.has_trailed, ..state });
        }
        Ok(State::first_and_last(&states[1..], job.given.len()))
    }
}
