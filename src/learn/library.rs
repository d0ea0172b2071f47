//! A library as the public API has it.

use std::fmt;

use super::commands::{learn_from, rewrite};
use super::options::Options;
use super::outcome::{Abstraction, FORMAT_VERSION, Outcome};
use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::term::{Definition, Dialect, Expr, Node, Syntax, Term, Terms};

/// Abstractions without the programs that they were learned from. Each comes after those that it calls.
///
/// [`Outcome::library`] gives a learned one, and [`Library::define`] adds to one by hand:
///
/// ```
/// use hemstitch::{Corpus, Expr, Library, Options};
///
/// let mut library = Library::default();
/// library.define("square", &Expr::symbol("*").apply([Expr::param(0), Expr::param(0)]))?;
///
/// let corpus = Corpus::from_programs(["(+ (* a a) (* b b))"])?;
/// let outcome = library.rewrite(&corpus, &Options::default())?;
/// assert_eq!(outcome.rewritten, ["(+ (square a) (square b))"]);
/// # Ok::<(), hemstitch::Error>(())
/// ```
#[derive(Clone)]
pub struct Library {
    /// The abstractions and the options that they were learned with, as a result without programs.
    record: Outcome,
    terms: Terms,
    definitions: Vec<Definition>,
}

/// One abstraction of a [`Library`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Function<'a> {
    /// The symbol that calls it.
    pub name: &'a str,
    /// The number of its parameters.
    pub arity: usize,
    /// Its body, in which `#0` stands for a call's first argument.
    pub body: Term<'a>,
}

impl Outcome {
    /// Its abstractions, to be read as terms or applied to other programs.
    ///
    /// ```
    /// let corpus = hemstitch::Corpus::from_programs(["(f a b x)", "(f a b y)"])?;
    /// let library = hemstitch::learn(&corpus, &Default::default())?.library()?;
    /// let learned = library.get("fn_0").unwrap();
    /// assert_eq!((learned.arity, learned.body.to_string().as_str()), (0, "(f a b)"));
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If its `abstractions` were changed so that they are malformed.
    pub fn library(&self) -> Result<Library> {
        let without_programs = |entry: &Abstraction| Abstraction {
            uses: Vec::new(),
            rewritten: None,
            rewritten_dreamcoder: None,
            ..entry.clone()
        };
        // A result says that it has tags or strings only if it uses them. So they stay allowed for what is defined later,
        // unless a body has a word that they would read differently.
        let mut as_written = Terms::new(self.syntax());
        self.definitions(&mut as_written)?;
        let syntax = Syntax {
            tags: self.syntax().tags || !as_written.has_tags(),
            strings: self.syntax().strings || self.abstractions.iter().all(|entry| !entry.body.contains('"')),
        };
        let record = Outcome {
            format_version: FORMAT_VERSION,
            tagged_binders: syntax.tags,
            quoted_strings: syntax.strings,
            abstractions: self.abstractions.iter().map(without_programs).collect(),
            options: self.options.clone(),
            objective_settings: self.objective_settings.clone(),
            production_weights: self.production_weights.clone(),
            ..Outcome::default()
        };
        let mut terms = Terms::new(syntax).with_costs(&self.options.costs);
        Ok(Library { definitions: record.definitions(&mut terms)?, record, terms })
    }

    /// Its rewritten programs with their tasks and weights, to be read as terms or learned from again.
    ///
    /// # Errors
    ///
    /// If its `rewritten`, `tasks` or `weights` are malformed.
    pub fn rewritten_corpus(&self) -> Result<Corpus> {
        let mut corpus = self.corpus_of(&self.rewritten, self.syntax())?;
        corpus.terms = corpus.terms.with_costs(&self.options.costs);
        Ok(corpus)
    }
}

impl Default for Library {
    /// The empty library.
    fn default() -> Library {
        let terms = Terms::default();
        let (tagged_binders, quoted_strings) = (terms.syntax().tags, terms.syntax().strings);
        let record =
            Outcome { format_version: FORMAT_VERSION, tagged_binders, quoted_strings, ..Outcome::default() };
        Library { record, terms, definitions: Vec::new() }
    }
}

impl Library {
    /// Adds the abstraction `name`. It has as many parameters as `body` uses, and may call those defined before it.
    ///
    /// # Errors
    ///
    /// If `name` is no plain symbol or is in use here, or if `body` has a free variable or skips a parameter's number.
    /// The library is then unchanged.
    pub fn define(&mut self, name: &str, body: &Expr) -> Result<()> {
        let in_context = |error: Error| error.context(format_args!("abstraction `{}`", escaped(name)));
        let body = body.add_to(&mut self.terms, Dialect::Body).map_err(in_context)?;
        let entry = Abstraction {
            name: name.into(),
            arity: Node::arity(&self.terms.code(body)),
            body: self.terms.show(body),
            ..Abstraction::default()
        };
        let definition = entry.definition(&mut self.terms)?;
        let mentions_name = |earlier: &Definition| {
            self.terms
                .walk(earlier.body)
                .any(|(term, _)| self.terms.node(term) == Node::Sym(definition.symbol))
        };
        if self.get(name).is_some() {
            return Err(entry.refusal("is defined twice"));
        } else if self.definitions.iter().chain([&definition]).any(mentions_name) {
            return Err(entry
                .refusal("is used before it is defined")
                .hint("define each abstraction before its callers"));
        }
        self.record.abstractions.push(entry);
        self.definitions.push(definition);
        Ok(())
    }

    /// The number of abstractions.
    #[must_use]
    pub fn len(&self) -> usize {
        self.definitions.len()
    }

    /// Whether there are no abstractions.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.definitions.is_empty()
    }

    /// The abstractions, each after those that it calls.
    #[must_use]
    pub fn functions(&self) -> impl ExactSizeIterator<Item = Function<'_>> {
        self.definitions.iter().map(|definition| Function {
            name: self.terms.name(definition.symbol),
            arity: definition.arity,
            body: Term { terms: &self.terms, id: definition.body },
        })
    }

    /// The abstraction of this name.
    #[must_use]
    pub fn get(&self, name: &str) -> Option<Function<'_>> {
        self.functions().find(|function| function.name == name)
    }

    /// Writes each program of `corpus` in the cheapest way that these abstractions allow together.
    /// It reads the options as [`rewrite`](crate::rewrite()) does.
    ///
    /// # Errors
    ///
    /// If an option is out of range, or the corpus uses one of the library's names.
    pub fn rewrite(&self, corpus: &Corpus, options: &Options) -> Result<Outcome> {
        rewrite(corpus, &self.record, options)
    }

    /// Rewrites `corpus` with these abstractions, and learns more on top of them. The programs may call them already.
    ///
    /// The result has these abstractions first, with their names and bodies unchanged. If the options have no types, those
    /// that this library was learned with apply.
    ///
    /// ```
    /// use hemstitch::{Corpus, Options};
    ///
    /// let first = Corpus::from_programs(["(f a b x)", "(f a b y)"])?;
    /// let library = hemstitch::learn(&first, &Options::default())?.library()?;
    ///
    /// let more = Corpus::from_programs(["(g (f a b z) c x)", "(g (fn_0 z) c y)"])?;
    /// let outcome = library.learn(&more, &library.options())?;
    /// assert_eq!(outcome.abstractions[1].body, "(g (fn_0 z) c)");
    /// assert_eq!(outcome.rewritten, ["(fn_1 x)", "(fn_1 y)"]);
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`learn`](crate::learn()). Also if one of these names means something else in the corpus, or if there are types
    /// and one of these abstractions has none.
    pub fn learn(&self, corpus: &Corpus, options: &Options) -> Result<Outcome> {
        learn_from(&self.record, corpus, options)
    }

    /// The default options, but with the costs, the shape, the grammar, the types and the prefix of names that this library
    /// was learned with. The commands start from these. They have no rules.
    #[must_use]
    pub fn options(&self) -> Options {
        let learned_with = &self.record.options;
        Options {
            abstraction_prefix: learned_with.abstraction_prefix.clone(),
            name_mapping: learned_with.name_mapping.clone(),
            ..learned_with.for_rewriting()
        }
    }

    pub(crate) fn record(&self) -> &Outcome {
        &self.record
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_map().entries(self.functions().map(|function| (function.name, function.body))).finish()
    }
}
