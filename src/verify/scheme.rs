//! Checks the source of a result that was learned from Scheme.

use itertools::Itertools;

use super::{Parsed, Verdict};
use crate::error::{Result, escaped};
use crate::scheme::{Project, Rewrite, Scheme};

/// Checks that the originals are the terms of the files of `project`, and that the export has the rewritten programs.
pub(super) fn check(
    parsed: &Parsed,
    scheme: &Scheme,
    project: &Project,
    verdict: &mut Verdict,
) -> Result<()> {
    let (outcome, programs) = (parsed.outcome, project.programs().collect_vec());
    let positions = || scheme.procedures.iter().map(|procedure| procedure.position);
    if scheme.procedures.len() != outcome.original.len() || !positions().all_unique() {
        verdict.faults.push("`procedures` does not have one entry for each program".into());
        return Ok(());
    }
    for (procedure, original) in scheme.procedures.iter().zip(&outcome.original) {
        if programs.get(procedure.position) != Some(original) {
            verdict.faults.push(format!(
                "the original of `{}` is not the term of its source",
                escaped(&procedure.name)
            ));
        }
    }
    if verdict.is_ok() {
        let library =
            outcome.abstractions.iter().map(|entry| (entry.name.clone(), entry.arity, entry.body.clone()));
        let mut rewrite = Rewrite::new(project, library, positions().zip(outcome.rewritten.iter().cloned()))?;
        verdict.faults.extend(rewrite.faults(scheme).into_iter().map(|(_, fault)| fault));
    }
    verdict.leave("as excerpts of the files", &["definitions", "procedures", "left_alone"]);
    Ok(())
}
