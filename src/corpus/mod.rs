//! The programs to learn from, as plain data. `formats` reads them from files.

mod parts;
mod request;
mod tasks;
mod types;

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::Arc;

pub(crate) use request::{Frontier, Request, Settings};
pub(crate) use tasks::{TaskId, TaskSet, Tasks};
pub(crate) use types::{ARROW, Type};

use crate::error::{Error, Result};
use crate::infix::Formula;
use crate::limits;
use crate::scheme::Project;
use crate::term::{Dialect, Expr, Map, Node, Term, TermId, Terms, parse};

/// Programs, grouped into tasks. A task costs as much as its cheapest program.
///
/// ```
/// let corpus = hemstitch::Corpus::from_programs(["(f a)", "(lambda (x) (f x))"])?;
/// assert_eq!(corpus.programs().collect::<Vec<_>>(), ["(f a)", "(lam (f $0))"]);
/// # Ok::<(), hemstitch::Error>(())
/// ```
#[derive(Clone)]
pub struct Corpus {
    pub(crate) terms: Terms,
    pub(crate) programs: Vec<TermId>,
    pub(crate) tasks: Tasks,
    pub(crate) request: Option<Request>,
    /// The line of its file that each program starts on. It is empty if that is not known.
    pub(crate) lines: Vec<u32>,
    /// If it is a part of a larger corpus, the position of its first program there.
    pub(crate) first: usize,
    pub(crate) scheme: Option<SchemeSource>,
    /// The formula that each program stands for, if they were read from infix notation.
    pub(crate) formulas: Option<Vec<Formula>>,
}

/// The files that the programs of a corpus stand for.
#[derive(Clone)]
pub(crate) struct SchemeSource {
    pub(crate) project: Arc<Project>,
    /// The position of each program among the project's procedures.
    pub(crate) procedures: Vec<usize>,
}

impl Corpus {
    pub(crate) fn new(mut terms: Terms, programs: Vec<TermId>) -> Corpus {
        terms.settle_syntax();
        Corpus {
            tasks: Tasks::one_each(programs.len()),
            terms,
            programs,
            request: None,
            lines: Vec::new(),
            first: 0,
            scheme: None,
            formulas: None,
        }
    }

    /// A corpus in which each procedure of `project` is a program.
    pub(crate) fn of_project(project: Project) -> Result<Corpus> {
        let corpus = Corpus::from_programs(project.programs())?;
        let scheme = SchemeSource { project: Arc::new(project), procedures: (0..corpus.len()).collect() };
        Ok(Corpus { scheme: Some(scheme), ..corpus })
    }

    /// One corpus with the programs of all `parts`, which must be plain terms. No task has programs of two parts.
    pub(crate) fn joined(parts: &[Corpus]) -> Result<Corpus> {
        let tasks = parts
            .iter()
            .enumerate()
            .flat_map(|(number, part)| part.tasks.of.iter().map(move |&task| (number, task)));
        Corpus::from_programs(parts.iter().flat_map(Corpus::programs))?.with_tasks(tasks)
    }

    /// A corpus in which each program is its own task.
    ///
    /// # Errors
    ///
    /// If a program is malformed.
    pub fn from_programs(programs: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Corpus> {
        let mut terms = Terms::default();
        let programs = Corpus::parse_each(&mut terms, programs, Dialect::Program, "program")?;
        Ok(Corpus::new(terms, programs))
    }

    /// A corpus of programs that were built as [`Expr`]s. Each is its own task.
    ///
    /// ```
    /// use hemstitch::{Corpus, Expr};
    ///
    /// let double = |name| Expr::symbol("*").apply([Expr::symbol("2"), Expr::symbol(name)]);
    /// let corpus = Corpus::from_terms([double("x"), double("y")])?;
    /// assert!(corpus.programs().eq(["(* 2 x)", "(* 2 y)"]));
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a program has a parameter or a malformed symbol, or exceeds a limit that a corpus file has.
    pub fn from_terms(programs: impl IntoIterator<Item = impl Borrow<Expr>>) -> Result<Corpus> {
        let (mut terms, mut added) = (Terms::default(), Vec::new());
        for (index, program) in programs.into_iter().enumerate() {
            let program = program.borrow().add_to(&mut terms, Dialect::Program);
            added.push(program.map_err(|error| error.context(format_args!("program {index}")))?);
        }
        Ok(Corpus::new(terms, added))
    }

    /// Parses each of `texts`. Errors call them `what`, by number.
    pub(crate) fn parse_each(
        terms: &mut Terms,
        texts: impl IntoIterator<Item = impl AsRef<str>>,
        dialect: Dialect,
        what: &str,
    ) -> Result<Vec<TermId>> {
        let one = |(index, text): (usize, &str), terms: &mut Terms| {
            parse(terms, text, dialect).map_err(|fault| fault.locate(&format!("{what} {index}"), text))
        };
        texts.into_iter().enumerate().map(|(index, text)| one((index, text.as_ref()), terms)).collect()
    }

    /// Gives each program a task. Programs with equal labels are rival solutions of one task.
    ///
    /// # Errors
    ///
    /// If there is not one label for each program, or a DreamCoder file has set the tasks.
    pub fn with_tasks(mut self, labels: impl IntoIterator<Item = impl Hash + Eq>) -> Result<Corpus> {
        let mut ids = Map::default();
        let id = |label| {
            let next = TaskId(ids.len() as u32);
            *ids.entry(label).or_insert(next)
        };
        let of: Vec<_> = labels.into_iter().map(id).collect();
        self.check_count(of.len(), "tasks")?;
        if self.request.is_some() {
            return Err(Error::new("the tasks of a DreamCoder file are its frontiers"));
        }
        self.tasks = Tasks { weights: self.tasks.weights, ..Tasks::new(of) };
        Ok(self)
    }

    /// Multiplies each program's cost by a weight.
    ///
    /// # Errors
    ///
    /// If there is not one weight for each program, or one is negative or not finite.
    pub fn with_weights(mut self, weights: impl IntoIterator<Item = f64>) -> Result<Corpus> {
        let weights: Vec<_> = weights.into_iter().collect();
        self.check_count(weights.len(), "weights")?;
        if let Some(index) = weights.iter().position(|weight| !(weight.is_finite() && *weight >= 0.0)) {
            return Err(Error::new(format!(
                "weight {index} is {}, and must be finite and not negative",
                weights[index]
            )));
        }
        self.tasks.weights = Some(weights);
        Ok(self)
    }

    fn check_count(&self, count: usize, what: &str) -> Result<()> {
        if count == self.len() {
            Ok(())
        } else {
            Err(Error::new(format!("there are {} programs but {count} {what}", self.len())))
        }
    }

    /// The number of programs.
    #[must_use]
    pub fn len(&self) -> usize {
        self.programs.len()
    }

    /// Whether there are no programs.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.programs.is_empty()
    }

    /// The programs in input order, spelled as result files spell them.
    pub fn programs(&self) -> impl Iterator<Item = String> {
        self.programs.iter().map(|&program| self.terms.show(program))
    }

    /// The programs in input order, as terms that can be taken apart.
    #[must_use]
    pub fn terms(&self) -> impl ExactSizeIterator<Item = Term<'_>> {
        self.programs.iter().map(|&id| Term { terms: &self.terms, id })
    }

    /// The programs of the tasks that `keep` accepts.
    pub(crate) fn subset(&self, keep: impl Fn(TaskId) -> bool) -> Corpus {
        self.of_programs(
            self.terms.clone(),
            &(0..self.len()).filter(|&program| keep(self.tasks.of[program])).collect::<Vec<_>>(),
        )
    }

    /// The first `count` programs, or all.
    pub(crate) fn truncated(self, count: Option<usize>) -> Corpus {
        match count {
            Some(count) if count < self.len() => {
                self.of_programs(self.terms.clone(), &(0..count).collect::<Vec<_>>())
            }
            _ => self,
        }
    }

    /// The programs at the positions `kept`, with `terms` as their arena.
    fn of_programs(&self, terms: Terms, kept: &[usize]) -> Corpus {
        fn pick<T: Clone>(items: &[T], kept: &[usize]) -> Vec<T> {
            kept.iter().map(|&index| items[index].clone()).collect()
        }
        Corpus {
            terms,
            first: 0,
            programs: pick(&self.programs, kept),
            tasks: self.tasks.of_programs(kept),
            lines: kept.iter().filter_map(|&program| self.lines.get(program).copied()).collect(),
            scheme: self
                .scheme
                .clone()
                .map(|source| SchemeSource { procedures: pick(&source.procedures, kept), ..source }),
            formulas: self.formulas.as_ref().map(|formulas| pick(formulas, kept)),
            request: self.request.clone().map(|mut request| {
                request.likelihoods = pick(&request.likelihoods, kept);
                request
            }),
        }
    }

    /// Whether it was read as terms, and some program is a `define`.
    pub(crate) fn looks_like_scheme(&self) -> bool {
        let define = self
            .terms
            .find_symbol("define")
            .filter(|_| self.scheme.is_none() && self.formulas.is_none())
            .map(Node::Sym);
        define.is_some()
            && self
                .programs
                .iter()
                .any(|&program| Some(self.terms.node(self.terms.spine(program).0)) == define)
    }

    pub(crate) fn has_lambda(&self) -> bool {
        self.terms.has_lambdas()
            && self.terms.subterms(&self.programs).into_iter().any(|term| self.terms.node(term).is_lambda())
    }

    /// What an error calls the task of a program.
    pub(crate) fn name_of(&self, program: usize) -> String {
        match (&self.request, &self.scheme) {
            (Some(request), _) => request.task_name(self.tasks.of[program].index()),
            (_, Some(source)) => source.project.place_of(source.procedures[program]),
            _ => format!("program {}", self.first + program),
        }
    }

    /// What an error calls the task of a program, with its line in the file if that is known.
    pub(crate) fn place_of(&self, program: usize) -> String {
        let name = self.name_of(program);
        self.lines.get(program).map_or_else(|| name.clone(), |line| format!("line {line}, {name}"))
    }

    /// Checks that the costs in `terms`, this corpus's arena under some cost model, cannot overflow.
    pub(crate) fn check_costs(&self, terms: &Terms) -> Result<()> {
        const HINT: &str = "only the ratios of the costs matter, so scale them down";
        let mut total = 0.0;
        for (index, &program) in self.programs.iter().enumerate() {
            if terms.cost(program) > limits::PROGRAM_COST {
                let (name, cost) = (self.name_of(index), terms.cost(program));
                return Err(Error::new(format!(
                    "{name} costs {cost}, above the limit of {}",
                    limits::PROGRAM_COST
                ))
                .hint(HINT));
            }
            total += terms.cost(program).max(terms.size(program).into()) as f64 * self.tasks.weight(index);
        }
        if total * self.tasks.unit_weight() as f64 > limits::CORPUS_COST {
            return Err(Error::new(format!(
                "the corpus's weighted cost of {total:e} is too large to sum exactly"
            ))
            .hint(HINT));
        }
        Ok(())
    }
}

impl std::fmt::Debug for Corpus {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_list().entries(self.programs()).finish()
    }
}
