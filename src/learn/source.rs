//! The Scheme or the formulas of a finished result: reading them again, and writing them for a changed library.

use std::sync::Arc;

use super::outcome::Outcome;
use crate::corpus::{Corpus, SchemeSource};
use crate::error::{Error, Result};
use crate::infix::Infix;
use crate::scheme::Rewrite;
use crate::term::{Dialect, Map, Terms};

impl Outcome {
    /// The original programs with all that they were read from: the files of Scheme, or the formulas.
    pub(super) fn corpus_with_source(&self) -> Result<Corpus> {
        let mut corpus = self.corpus(self.syntax())?;
        corpus.formulas = self.infix.as_ref().map(|infix| infix.formulas.clone());
        if let Some(scheme) = &self.scheme {
            let procedures = scheme.procedures.iter().map(|procedure| procedure.position).collect();
            corpus.scheme = Some(SchemeSource { project: Arc::new(scheme.project(false)?), procedures });
        }
        Ok(corpus)
    }

    /// Writes the library and the programs as Scheme or as formulas, if `source` was learned from those. This result must
    /// have the programs of `source`, or none.
    pub(super) fn spell_in_source_of(&mut self, source: &Outcome) -> Result<()> {
        if let Some(scheme) = &source.scheme {
            let project = scheme.project(false)?;
            let library =
                self.abstractions.iter().map(|entry| (entry.name.clone(), entry.arity, entry.body.clone()));
            let positions = scheme.procedures.iter().map(|procedure| procedure.position);
            let mut rewrite = Rewrite::new(&project, library, positions.zip(self.rewritten.iter().cloned()))?;
            let export = rewrite.export();
            let faults = if self.rewritten.is_empty() { Vec::new() } else { rewrite.faults(&export) };
            if let Some((_, fault)) = faults.first() {
                return Err(Error::new(fault).context("the library cannot be written as Scheme"));
            }
            self.scheme = Some(export);
        }
        if let Some(infix) = &source.infix {
            let mut terms = Terms::new(self.syntax());
            let library = self.definitions(&mut terms)?;
            let originals = Corpus::parse_each(&mut terms, &self.original, Dialect::Program, "program")?;
            let programs =
                Corpus::parse_each(&mut terms, &self.rewritten, Dialect::Program, "rewritten program")?;
            self.infix = Some(Infix::new(
                &terms,
                &infix.formulas,
                [&originals, &programs],
                (&library, &Map::default()),
            ));
        }
        Ok(())
    }
}
