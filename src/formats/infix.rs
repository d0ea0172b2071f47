//! Files of formulas: reading them as a corpus, and writing an export.

use itertools::Itertools;

use super::Source;
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::infix;
use crate::learn::Outcome;
use crate::term::{Dialect, Terms};

impl Corpus {
    /// A corpus of formulas in infix notation. Each is its own task.
    ///
    /// ```
    /// let corpus = hemstitch::Corpus::from_formulas(["a = sqrt(x**2 + y**2)", "1/sqrt(u**2 + v**2)"])?;
    /// let infix = hemstitch::learn(&corpus, &Default::default())?.infix.unwrap();
    /// assert_eq!(infix.definitions["fn_0"], "fn_0(x, y) = sqrt(x**2 + y**2)");
    /// assert_eq!(infix.formulas[1].rewritten, "1/fn_0(u, v)");
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a text does not parse, or has more or less than one formula.
    pub fn from_formulas(formulas: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Corpus> {
        let source =
            |(index, text): (usize, _)| Source::new(&format!("formula {index}"), AsRef::<str>::as_ref(&text));
        let sources = formulas.into_iter().enumerate().map(source).collect_vec();
        let (corpus, counts) = read(&sources)?;
        match counts.into_iter().find_position(|&count| count != 1) {
            Some((index, count)) => {
                Err(Error::new(format!("formula {index}: this text has {count} formulas, and not one")))
            }
            None => Ok(Corpus { lines: Vec::new(), ..corpus }),
        }
    }
}

/// The formulas of `sources` as one corpus, and how many each has.
pub(super) fn read(sources: &[Source]) -> Result<(Corpus, Vec<usize>)> {
    let (mut terms, mut formulas, mut programs) = (Terms::default(), Vec::new(), Vec::new());
    let (mut lines, mut counts) = (Vec::new(), Vec::new());
    for source in sources {
        let own = infix::read(&mut terms, &source.text).map_err(|fault| source.locate(fault))?;
        lines.extend(source.lines_at(own.iter().map(|&(.., start)| start)));
        counts.push(own.len());
        programs.extend(own.iter().map(|&(_, term, _)| term));
        formulas.extend(own.into_iter().map(|(formula, ..)| formula));
    }
    Ok((Corpus { lines, formulas: Some(formulas), ..Corpus::new(terms, programs) }, counts))
}

impl Outcome {
    /// The library and the rewritten formulas as a Python module, as `--export` writes it.
    ///
    /// # Errors
    ///
    /// If the corpus was not of formulas, or this result is malformed.
    pub fn to_python(&self) -> Result<String> {
        let infix =
            self.infix.as_ref().ok_or_else(|| Error::new("only formulas can be written as Python"))?;
        let mut terms = Terms::new(self.syntax());
        let library = self.definitions(&mut terms)?;
        let programs =
            Corpus::parse_each(&mut terms, &self.rewritten, Dialect::Program, "rewritten program")?;
        Ok(infix::module(&terms, &library, &infix.formulas, &programs))
    }
}
