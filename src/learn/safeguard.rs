//! The last check of a run under strict evaluation. A program that fails it is left as it came.
//!
//! Each call was found safe when it was made. This checks the finished programs as `verify` will, and reads the
//! exported Scheme again. So a fault anywhere else costs a rewrite, and never gives a wrong program.

use itertools::Itertools;

use super::job::Job;
use crate::error::{Error, Result};
use crate::scheme::{Rewrite, Scheme};
use crate::term::{Definition, Map, Style, Symbol, TermId, Terms};

/// Puts each of `programs` back to its original if it is not shown to be safe, or cannot be written as Scheme. Returns
/// the source if the corpus is Scheme, and the positions of those programs. `names` are those of the abstractions.
pub(super) fn check(
    job: &Job,
    (terms, names): (&mut Terms, &Map<Symbol, String>),
    programs: &mut [TermId],
    library: &[Definition],
) -> Result<(Option<Scheme>, Vec<usize>)> {
    if !job.options.strict {
        return Ok((None, Vec::new()));
    }
    let (mut evener, to_rules) = (job.evener(terms, library), job.options.rules.has_equations());
    let pairs = job.corpus.programs.iter().copied().zip(programs.iter().copied());
    let mut withdrawn =
        pairs.positions(|pair| !evener.shows_safe(terms, pair, library, to_rules)).collect_vec();
    let style = Style { spellings: Some(names), ..Style::default() };
    loop {
        for &index in &withdrawn {
            programs[index] = job.corpus.programs[index];
        }
        let Some(source) = &job.corpus.scheme else { return Ok((None, withdrawn)) };
        let entry =
            |own: &Definition| (names[&own.symbol].clone(), own.arity, terms.show_in(style, own.body));
        let texts = source.procedures.iter().copied().zip(terms.show_all(style, programs));
        let mut rewrite = Rewrite::new(&source.project, library.iter().map(entry), texts)?;
        let scheme = rewrite.export();
        let faults = rewrite.faults(&scheme);
        let unwritten = faults.iter().filter_map(|(program, _)| *program).collect_vec();
        match faults.first() {
            None => return Ok((Some(scheme), withdrawn)),
            Some((_, fault)) if unwritten.is_empty() => {
                return Err(Error::new(fault).hint("this is a fault of hemstitch's"));
            }
            Some(_) => withdrawn.extend(unwritten),
        }
    }
}
