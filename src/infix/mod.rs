//! Formulas as people write them, such as `E = m*v**2/2`: to terms, and rewritten terms back to formulas.
//!
//! That formula is the term `(/ (* $0 (pow $1 2)) 2)`. Its variables are numbered by their first occurrence. So the `m` of
//! one formula has nothing to do with the `m` of another, and an abstraction gets every variable as an argument.
//!
//! | File | Its job |
//! | --- | --- |
//! | `notation` | The operators, and how tightly each binds |
//! | `read` | Text to terms |
//! | `write` | Terms to text |
//! | `python` | A result as a Python module |

mod notation;
mod python;
mod read;
mod write;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) use notation::{is_formula, is_function_name, is_name};
pub(crate) use python::module;
pub(crate) use read::read;
use write::Writer;

use crate::term::{Definition, Map, Symbol, TermId, Terms};

/// The formulas of a result, in the notation that they came in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Infix {
    /// One for each program.
    pub formulas: Vec<Formula>,
    /// Each abstraction by its name, as in `fn_0(x, y) = x*y**2`.
    pub definitions: BTreeMap<String, String>,
}

/// One line of an infix corpus.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Formula {
    /// The name before its `=`, if it has one.
    pub name: Option<String>,
    /// The name of `$0`, of `$1` and so on.
    pub variables: Vec<String>,
    /// The line as it came, without its comment.
    pub original: String,
    /// The line with calls of the library.
    pub rewritten: String,
}

impl Formula {
    /// What it has before its right side, as in `f(x) = `.
    fn lead(&self) -> &str {
        let start = self.name.as_ref().and_then(|_| self.original.find('=')).map_or(0, |at| at + 1);
        &self.original[..self.original.len() - self.original[start..].trim_start().len()]
    }
}

impl Infix {
    /// These formulas, in whose original text each of `names` has given way to its new name.
    pub(crate) fn with_renamed_calls(mut self, names: &Map<&str, &str>) -> Infix {
        self.formulas
            .iter_mut()
            .for_each(|formula| formula.original = read::renamed(&formula.original, names));
        self
    }

    /// `formulas`, whose terms were `originals` and are now `programs`. These may call `library` under its `names`.
    pub(crate) fn new(
        terms: &Terms,
        formulas: &[Formula],
        [originals, programs]: [&[TermId]; 2],
        (library, names): (&[Definition], &Map<Symbol, String>),
    ) -> Infix {
        let has_caret = formulas.iter().any(|formula| formula.original.contains('^'));
        let writer = Writer { terms, names, power: if has_caret { "^" } else { "**" } };
        let rewrite = |(formula, &original, &program): (&Formula, &TermId, &TermId)| {
            let rewritten = if program == original {
                formula.original.clone()
            } else {
                formula.lead().to_owned() + &writer.formula(program, &formula.variables)
            };
            Formula { rewritten, ..formula.clone() }
        };
        let define = |definition: &Definition| {
            let (name, parameters) = (writer.name(definition.symbol), writer.parameters(definition));
            let body = writer.formula(definition.body, &parameters);
            (name.to_owned(), format!("{name}({}) = {body}", parameters.join(", ")))
        };
        Infix {
            formulas: itertools::izip!(formulas, originals, programs).map(rewrite).collect(),
            definitions: library.iter().map(define).collect(),
        }
    }
}
