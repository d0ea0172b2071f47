//! Takes abstractions out of a library, and writes their calls out.

use super::Edit;
use super::restate::restate;
use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::infix::{self, Infix};
use crate::learn::outcome::{Abstraction, Outcome};
use crate::learn::written_out::{Expander, has_redex, too_large};
use crate::term::{Definition, Dialect, Map, Node, TermId, Terms};

/// A library with its programs.
struct Version {
    library: Vec<Definition>,
    /// The programs as they came, which may have called the library already.
    originals: Vec<TermId>,
    programs: Vec<TermId>,
}

struct Remover<'a> {
    result: &'a Outcome,
    corpus: &'a Corpus,
    terms: Terms,
    reduces_lambdas: bool,
}

impl Remover<'_> {
    /// `version` without the abstraction at `position`. `None` if a term would get too large.
    fn without(&mut self, version: &Version, position: usize) -> Option<Version> {
        let (mut library, terms) = (version.library.clone(), &mut self.terms);
        let mut expander = Expander::new(self.result, self.reduces_lambdas);
        expander.add(terms, library.remove(position));
        let library =
            library.into_iter().map(|own| expander.definition(terms, own)).collect::<Option<_>>()?;
        let mut write =
            |all: &[TermId]| all.iter().map(|&term| expander.term(terms, term)).collect::<Option<_>>();
        Some(Version { library, originals: write(&version.originals)?, programs: write(&version.programs)? })
    }

    /// What the size objective charges for `version`.
    fn cost(&self, Version { library, programs, .. }: &Version) -> f64 {
        let bodies: f64 = library.iter().map(|definition| self.terms.cost(definition.body) as f64).sum();
        self.corpus.tasks.cost(&self.terms, programs) as f64 + self.result.options.structure_penalty * bodies
    }

    /// `version` without each abstraction that does not pay for itself. Callers go first, as a helper may pay only through
    /// one of those. Taking one out changes what the others save, so this goes on until all that are left pay.
    fn pruned(&mut self, mut version: Version) -> Version {
        loop {
            let length = version.library.len();
            for position in (0..length).rev() {
                let shorter = self
                    .without(&version, position)
                    .filter(|shorter| self.cost(shorter) <= self.cost(&version));
                version = shorter.unwrap_or(version);
            }
            if version.library.len() == length {
                return version;
            }
        }
    }

    /// Gives each program that has no call left the spelling that it came in, unless rules may have made it smaller.
    fn restore_spelling(&self, version: &mut Version) {
        for (program, &original) in version.programs.iter_mut().zip(&version.originals) {
            let is_simplified = self.result.options.rules.has_equations()
                && self.terms.cost(*program) < self.terms.cost(original);
            if !is_simplified && !self.terms.has_call(*program, &version.library) {
                *program = original;
            }
        }
    }

    /// The formulas for the originals of `version`. One that called an abstraction which is now gone has another text, and
    /// so its variables may have other numbers. `version` gets those numbers too.
    fn formulas(&mut self, stated: &Infix, version: &mut Version) -> Result<Infix> {
        let programs = [&self.corpus.programs[..], &version.originals];
        let mut infix = Infix::new(&self.terms, &stated.formulas, programs, (&[], &Map::default()));
        for (index, formula) in
            infix.formulas.iter_mut().enumerate().filter(|(_, own)| own.rewritten != own.original)
        {
            let text = formula.rewritten.clone();
            let read =
                infix::read(&mut self.terms, &text).map_err(|fault| fault.locate("a formula", &text))?;
            let (new, original, _) =
                read.into_iter().next().ok_or_else(|| Error::new("a formula is empty"))?;
            let renumber = |node| match node {
                Node::Var(old, _) => {
                    let name = formula.variables.get(old as usize)?;
                    Some(Node::var(new.variables.iter().position(|own| own == name)? as u32))
                }
                node => Some(node),
            };
            let code: Option<Vec<_>> =
                self.terms.code(version.programs[index]).into_iter().map(renumber).collect();
            version.programs[index] = code.map_or(original, |code| self.terms.decode(&code));
            (version.originals[index], *formula) = (original, new);
        }
        Ok(infix)
    }
}

/// `result` without the abstractions that `edit` drops or prunes. `None` if there are none.
pub(super) fn remove(result: &Outcome, edit: &Edit) -> Result<Option<Outcome>> {
    if edit.prune && result.original.is_empty() && !result.abstractions.is_empty() {
        return Err(Error::new("there are no programs, so it is not known which abstractions pay")
            .hint("first apply the library to some, with `hemstitch rewrite`"));
    }
    let corpus = result.corpus(result.syntax())?;
    let mut terms = corpus.terms.with_costs(&result.options.costs);
    corpus.check_costs(&terms)?;
    let mut version = Version {
        library: result.definitions(&mut terms)?,
        originals: corpus.programs.clone(),
        programs: Corpus::parse_each(&mut terms, &result.rewritten, Dialect::Program, "rewritten program")?,
    };
    // With `fn_0 = (#0 a)`, writing out `(fn_0 (lam (g $0)))` can give `(g a)` or `((lam (g $0)) a)`. The second is
    // right if the program came with that redex. So it is kept if there was no beta-inversion and some original has a redex.
    let reduces_lambdas = result.options.beta_steps.is_some_and(|steps| steps > 0)
        && !result.fell_back_to_syntactic
        || !corpus.programs.iter().any(|&program| has_redex(&terms, program));
    let mut remover = Remover { result, corpus: &corpus, terms, reduces_lambdas };

    for entry in result.abstractions.iter().rev().filter(|entry| edit.drop.contains(&entry.name)) {
        let position = version.library.iter().position(|own| remover.terms.name(own.symbol) == entry.name);
        let shorter = position.and_then(|position| remover.without(&version, position));
        version = shorter.ok_or_else(|| {
            too_large("a term").context(format_args!("cannot drop `{}`", escaped(&entry.name)))
        })?;
    }
    if edit.prune {
        version = remover.pruned(version);
    }
    if version.library.len() == result.abstractions.len() {
        return Ok(None);
    }
    remover.restore_spelling(&mut version);
    let infix = result.infix.as_ref().map(|stated| remover.formulas(stated, &mut version)).transpose()?;

    let terms = &remover.terms;
    let changed = |entry: &Abstraction| {
        let own = version.library.iter().find(|own| terms.name(own.symbol) == entry.name)?;
        Some(Abstraction { arity: own.arity, body: terms.show(own.body), ..entry.clone() })
    };
    let smaller = Outcome {
        abstractions: result.abstractions.iter().filter_map(changed).collect(),
        original: terms.show_all(<_>::default(), &version.originals),
        rewritten: terms.show_all(<_>::default(), &version.programs),
        infix,
        ..result.clone()
    };
    restate(result, &smaller).map(Some)
}
