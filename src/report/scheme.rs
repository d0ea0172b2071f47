//! What a summary and a page show of a result that was learned from Scheme.

use std::fmt::{self, Write};

use super::{calls, counted, grouped};
use crate::error::escaped;
use crate::learn::{Abstraction, Outcome};
use crate::scheme::{Scheme, shown};

/// The most lines of a definition in a summary.
const LINES: usize = 24;

/// A procedure before and after.
type Change = (String, String);

impl Scheme {
    /// Each procedure that has changed, if `keep` accepts the number of its program.
    pub(super) fn changes(&self, keep: impl Fn(usize) -> bool) -> impl Iterator<Item = Change> {
        let kept = self.procedures.iter().enumerate().filter(move |&(number, _)| keep(number));
        kept.filter_map(|(_, own)| Some((shown(own.original.as_ref()?), shown(own.rewritten.as_ref()?))))
    }

    /// The procedures of `outcome` that call `abstraction`, the shortest first.
    pub(super) fn callers(&self, outcome: &Outcome, abstraction: &Abstraction) -> Vec<Change> {
        let is_caller = |number| {
            outcome.rewritten.get(number).is_some_and(|program: &String| calls(program, &abstraction.name))
        };
        let mut callers: Vec<_> = self.changes(is_caller).collect();
        callers.sort_by_key(|(before, _)| before.len());
        callers
    }

    pub(super) fn definition(&self, abstraction: &Abstraction) -> String {
        shown(self.definitions.get(&abstraction.name).unwrap_or(&abstraction.body))
    }

    /// Writes `abstraction` of `outcome` for a summary.
    pub(super) fn write_abstraction(
        &self,
        f: &mut String,
        outcome: &Outcome,
        abstraction: &Abstraction,
    ) -> fmt::Result {
        writeln!(f)?;
        write_block(f, "", &self.definition(abstraction))?;
        writeln!(f, "    {}", outcome.facts(abstraction))?;
        let callers = self.callers(outcome, abstraction);
        callers.first().into_iter().try_for_each(|(before, after)| {
            write_block(f, "    e.g. ", after).and_then(|()| write_block(f, "     for ", before))
        })
    }

    /// What has changed, and what was left alone.
    pub(super) fn remarks(&self) -> Vec<String> {
        let changed = self.changes(|_| true).count();
        let files = self.files.iter().filter(|file| file.original != file.rewritten).count();
        let mut remarks =
            vec![format!("Changed: {} in {}.", counted(changed, "procedure"), counted(files, "file"))];
        if self.recursive_before > 0 {
            let [before, after] =
                [self.recursive_before, self.recursive_after].map(|count| grouped(count as u64));
            remarks.push(format!("Procedures with a loop or a recursion of their own: {before} → {after}."));
        }
        let line = |(reason, &count): (&String, &usize)| {
            format!("Left alone, {}: {}.", escaped(reason), grouped(count as u64))
        };
        remarks.extend(self.left_alone.iter().map(line));
        remarks
    }
}

/// Writes the first lines of `text` after `lead`, and below each other.
fn write_block(f: &mut String, lead: &str, text: &str) -> fmt::Result {
    for (number, line) in text.lines().take(LINES + 1).enumerate() {
        let (lead, width) = (if number == 0 { lead } else { "" }, lead.len());
        writeln!(f, "{}", format!("{lead:width$}{}", if number == LINES { "…" } else { line }).trim_end())?;
    }
    Ok(())
}
