//! Changes the library of a finished result.
//!
//! | File | Its job |
//! | --- | --- |
//! | `remove` | Writes the calls of some abstractions out, and finds those that do not pay |
//! | `restate` | Measures the result again after that |
//! | `rename` | Gives abstractions other names |

mod remove;
mod rename;
mod restate;

use itertools::Itertools;

use super::outcome::Outcome;
use crate::error::{Error, Result, abridge, escaped};

/// Changes to a library, for [`Outcome::edit`]. All of them call an abstraction by the name that it has before the edit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Edit {
    /// Abstractions, each with its new name.
    pub rename: Vec<(String, String)>,
    /// Abstractions to take out. Their calls are written out, in the programs and in the other bodies.
    pub drop: Vec<String>,
    /// Then also take out each abstraction whose calls save no more than its body costs.
    pub prune: bool,
}

impl Outcome {
    /// [`Self::edit`] without its last check.
    pub(crate) fn edited(&self, edit: &Edit) -> Result<Outcome> {
        let named = || edit.rename.iter().map(|(old, _)| old).chain(&edit.drop);
        if let Some(name) = named().find(|&name| self.abstractions.iter().all(|entry| entry.name != *name)) {
            let known = self.abstractions.iter().map(|entry| escaped(&entry.name)).join(", ");
            let error = Error::new(format!("the library has no abstraction `{}`", escaped(name)));
            return Err(if known.is_empty() {
                error
            } else {
                error.hint(format!("it has {}", abridge(&known, 200)))
            });
        } else if let Some(name) = named().duplicates().next() {
            return Err(Error::new(format!("`{}` is to be changed in two ways", escaped(name))));
        }
        self.options.check()?;
        let result = self.with_callees_first()?;
        result.check_programs()?;
        let smaller = if edit.drop.is_empty() && !edit.prune { None } else { remove::remove(&result, edit)? };
        self.options
            .on_threads(|| rename::rename(smaller.unwrap_or_else(|| result.into_owned()), &edit.rename))
    }

    /// Refuses a result whose lists of programs do not belong together.
    fn check_programs(&self) -> Result<()> {
        let (formulas, scheme) = (self.infix.as_ref().map(|own| own.formulas.len()), self.scheme.as_ref());
        let mut lengths =
            formulas.into_iter().chain(scheme.map(|own| own.procedures.len())).chain([self.rewritten.len()]);
        let mut fits = lengths.all(|length| length == self.original.len());
        if let Some(scheme) = scheme {
            let programs = scheme.project(false)?.programs().collect_vec();
            fits &= scheme
                .procedures
                .iter()
                .zip(&self.original)
                .all(|(own, text)| programs.get(own.position) == Some(text));
        }
        if fits {
            Ok(())
        } else {
            Err(Error::new("its originals, its rewritten programs and their source do not belong together")
                .hint("`hemstitch verify` tells where they differ"))
        }
    }
}
