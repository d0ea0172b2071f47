//! Holds an edited result to the same check as any other.

use super::verify;
use crate::error::{Error, Result};
use crate::learn::{Edit, Outcome};

impl Outcome {
    /// This result with its library changed, and with its figures and its source brought up to date.
    ///
    /// Once an abstraction is taken out, the objective's scores are no longer known, and are left out. The edited result
    /// is [verified](crate::verify()). If this one does not pass that check either, there is only a warning.
    ///
    /// ```
    /// let corpus = hemstitch::Corpus::from_programs(["(f a b x)", "(f a b y)"])?;
    /// let mut edit = hemstitch::Edit::default();
    /// edit.rename.push(("fn_0".into(), "fab".into()));
    ///
    /// let edited = hemstitch::learn(&corpus, &Default::default())?.edit(&edit)?;
    /// assert_eq!(edited.rewritten, ["(fab x)", "(fab y)"]);
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If an abstraction is not in the library or is named twice, if a new name is no symbol or is in use, or if this
    /// result is malformed.
    pub fn edit(&self, edit: &Edit) -> Result<Outcome> {
        let mut edited = self.edited(edit)?;
        let first_fault = |result: &Outcome| Ok::<_, Error>(verify(result)?.faults.into_iter().next());
        if edited.original.is_empty() {
            return Ok(edited);
        }
        edited.options.interrupt.clone_from(&self.options.interrupt);
        if let Some(fault) = first_fault(&edited)? {
            let refusal = || Error::new(format!("after this edit, the result would not verify: {fault}"));
            let old = first_fault(self)?.ok_or_else(refusal)?;
            let old = old.lines().next().unwrap_or_default();
            edited.warnings.push(format!("this result does not verify, and did not before the edit: {old}"));
        }
        edited.options.interrupt = None;
        Ok(edited)
    }
}
