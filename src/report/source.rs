//! What a summary and a page show of a result that was learned from source: from Scheme, or from formulas.

use std::fmt::{self, Write};

use super::{calls, counted, grouped, layout};
use crate::error::escaped;
use crate::learn::{Abstraction, Outcome};
use crate::scheme::{Scheme, shown};

/// The most lines of a definition in a summary.
const LINES: usize = 24;

/// A procedure or a formula before and after.
type Change = (String, String);

impl Scheme {
    /// Each procedure that has changed, if `keep` accepts the number of its program.
    fn changes(&self, keep: impl Fn(usize) -> bool) -> impl Iterator<Item = Change> {
        let kept = self.procedures.iter().enumerate().filter(move |&(number, _)| keep(number));
        kept.filter_map(|(_, own)| Some((shown(own.original.as_ref()?), shown(own.rewritten.as_ref()?))))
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

impl Outcome {
    /// What its programs are called in their source. `None` if they came as terms.
    pub(super) fn source_noun(&self) -> Option<&'static str> {
        self.scheme.as_ref().map(|_| "procedures").or(self.infix.as_ref().map(|_| "formulas"))
    }

    /// Each program that has changed as its source spells it, if `keep` accepts its number.
    pub(super) fn changes(&self, keep: impl Fn(usize) -> bool) -> Vec<Change> {
        let formulas = self.infix.iter().flat_map(|infix| infix.formulas.iter().enumerate());
        let changed = formulas.filter(|(number, own)| keep(*number) && own.rewritten != own.original);
        let changed = changed.map(|(_, own)| (own.original.clone(), own.rewritten.clone()));
        self.scheme.iter().flat_map(|scheme| scheme.changes(&keep)).chain(changed).collect()
    }

    /// The programs that call `abstraction` as their source spells them, the shortest first.
    pub(super) fn callers(&self, abstraction: &Abstraction) -> Vec<Change> {
        let mut callers = self.changes(|number| {
            self.rewritten.get(number).is_some_and(|program| calls(program, &abstraction.name))
        });
        callers.sort_by_key(|(before, _)| before.len());
        callers
    }

    /// `abstraction` in the notation of the source. `None` if the programs came as terms.
    pub(super) fn source_definition(&self, abstraction: &Abstraction) -> Option<String> {
        let definitions = self
            .scheme
            .as_ref()
            .map(|own| &own.definitions)
            .or(self.infix.as_ref().map(|own| &own.definitions))?;
        Some(shown(definitions.get(&abstraction.name).unwrap_or(&abstraction.body)))
    }

    /// Writes `abstraction` for a summary of this `width`. It has this `definition`, and perhaps one without calls.
    pub(super) fn write_in_source(
        &self,
        f: &mut String,
        abstraction: &Abstraction,
        (definition, written_out): (&str, Option<String>),
        width: usize,
    ) -> fmt::Result {
        // Scheme has its line breaks already.
        let write = |f: &mut String, lead: &str, text: &str| match self.infix {
            Some(_) => write_block(f, lead, &layout::filled(text, width - lead.len())),
            None => write_block(f, lead, text),
        };
        writeln!(f)?;
        write(f, "", definition)?;
        written_out.iter().try_for_each(|text| write(f, "    = ", text))?;
        writeln!(f, "    {}", self.facts(abstraction))?;
        self.callers(abstraction).first().into_iter().try_for_each(|(before, after)| {
            write(f, "    e.g. ", after).and_then(|()| write(f, "     for ", before))
        })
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
