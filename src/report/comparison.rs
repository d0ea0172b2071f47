//! The tables of a comparison.

use std::cmp::Ordering;
use std::fmt::{self, Write};

use comfy_table::{ColumnConstraint, ContentArrangement, Table, Width, presets};
use itertools::Itertools;

use super::summary::{display, figures};
use super::{Speller, grouped};
use crate::budget::Ending;
use crate::error::abridge;
use crate::learn::{Comparison, Outcome, Run, ratio};

/// The width of one library's column.
const COLUMN: u16 = 50;

impl Run {
    pub(super) fn label(&self) -> &str {
        let options = &self.outcome.options;
        match (self.name.as_str(), options.rules.is_empty(), options.beta_steps == Some(0)) {
            ("syntactic", ..) => "syntactic",
            ("syntactic_beam", ..) => "syntactic, beam 2",
            ("rules_only", ..) if self.outcome.abstractions.is_empty() => "rules, no library",
            ("rules_only", ..) => "rules, given library",
            (_, false, false) => "rules + beta-inversion",
            (_, false, true) => "rules",
            (_, true, false) => "beta-inversion",
            (_, true, true) => "no rewrite applies",
        }
    }
}

/// Says how much `after`, with rewrites, is below `before`.
fn difference(subject: &str, before: u64, after: u64) -> String {
    let percent = 100.0 * (1.0 - ratio(after, before)).abs();
    match after.cmp(&before) {
        Ordering::Less => format!("Rewrites made {subject} {percent:.1}% smaller."),
        Ordering::Equal => format!("Rewrites did not help with {subject}."),
        Ordering::Greater => format!("Rewrites did not help with {subject}: {percent:.1}% larger."),
    }
}

impl Comparison {
    pub(super) fn columns(&self) -> Vec<&'static str> {
        let has = |test: fn(&Run) -> bool| self.runs.iter().any(test);
        let mut columns = vec!["run", "corpus", "library", "ratio"];
        columns.extend(has(|run| run.outcome.final_score.is_some()).then_some("score"));
        columns.extend(
            has(|run| run.outcome.holdout.is_some())
                .then_some(["held out", "held-out ratio"])
                .into_iter()
                .flatten(),
        );
        columns.extend(has(|run| run.seconds.is_some()).then_some("time"));
        columns
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let has_holdout = self.runs.iter().any(|run| run.outcome.holdout.is_some());
        self.runs.iter().map(move |run @ Run { outcome, .. }| {
            let mut row = vec![
                run.label().into(),
                grouped(outcome.final_cost),
                grouped(outcome.library_cost),
                format!("{:.2}", outcome.ratio()),
            ];
            row.extend(outcome.final_score.map(|score| format!("{score:.2}")));
            if let Some(held) = &outcome.holdout {
                row.extend([
                    grouped(held.final_cost),
                    format!("{:.2}", ratio(held.original_cost, held.final_cost)),
                ]);
            } else if has_holdout {
                row.extend(["-".into(), "-".into()]);
            }
            row.extend(run.seconds.map(|seconds| format!("{seconds:.2} s")));
            row
        })
    }

    /// What was compared.
    pub(super) fn headline(&self) -> String {
        let Some(Run { outcome, .. }) = self.runs.first() else { return String::new() };
        let held = outcome
            .holdout
            .as_ref()
            .map(|held| format!("; the held-out ones cost {}", grouped(held.original_cost)));
        format!(
            "Learned from {} of cost {}{}",
            super::counted(outcome.original.len(), "program"),
            grouped(outcome.original_cost),
            held.unwrap_or_default()
        )
    }

    /// Whether rewrites helped, in sentences.
    pub(super) fn verdicts(&self) -> Vec<String> {
        let [Run { outcome: plain, .. }, .., Run { outcome: best, .. }] = &self.runs[..] else {
            return Vec::new();
        };
        let control = self.run("syntactic_beam").map(|run| &run.outcome);
        let control = control.filter(|control| control.total_cost() < plain.total_cost());
        let plain = control.unwrap_or(plain);
        if best.options.is_syntactic() {
            return vec![
                "Rewrites did not help: none applies, as there are no rules (-r) and beta-inversion is off."
                    .into(),
            ];
        }
        let has_gained = best
            .final_score
            .map_or(best.total_cost() < plain.total_cost(), |score| Some(score) > plain.final_score);
        if best.is_cut_short() && !has_gained || plain.ending >= Ending::TimeLimit {
            return vec!["The runs were cut short, so they do not tell whether rewrites help.".into()];
        }
        let mut verdicts = vec![match plain.final_score.zip(best.final_score) {
            Some((before, after)) if after > before => {
                format!("Rewrites raised the score by {:.3}.", after - before)
            }
            Some(_) => "Rewrites did not help with the score.".into(),
            None => difference("the corpus and its library", plain.total_cost(), best.total_cost()),
        }];
        if let (Some(before), Some(after)) = (&plain.holdout, &best.holdout)
            && (after.final_cost < before.final_cost || !best.is_cut_short())
        {
            verdicts.push(difference("the held-out programs", before.final_cost, after.final_cost));
        }
        verdicts.extend(
            control.map(|_| "That is beside the syntactic beam, as the rules' run looked ahead too.".into()),
        );
        verdicts
    }
}

/// The tables. With `{:#}`, each abstraction is shown with the calls of its helpers written out.
impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let writes_out = f.alternate();
        display(f, |text| self.write_tables(text, writes_out))
    }
}

impl Comparison {
    fn write_tables(&self, f: &mut String, writes_out: bool) -> fmt::Result {
        writeln!(
            f,
            "{}\n\n{}\n\n{}",
            self.headline(),
            figures(self.columns(), self.rows()),
            self.verdicts().join("\n")
        )?;
        let [plain, .., best] = &self.runs[..] else { return Ok(()) };
        let mut speller = Speller::default();
        let sides = [plain, best]
            .map(|run| (run, writes_out.then(|| run.outcome.with_helpers_written_out()).flatten()));
        let mut cell = |(run, written_out): &(&Run, Option<Outcome>), position: usize| {
            let abstraction = run.outcome.abstractions.get(position)?;
            let mark = if run.revealed.contains(&abstraction.name) { "* " } else { "" };
            let mut shown = written_out.iter().chain([&run.outcome]);
            let definition = shown.find_map(|outcome| speller.definition_in(outcome, &abstraction.name))?;
            let most = 4 * usize::from(COLUMN);
            Some(match run.outcome.source_noun() {
                Some(_) => format!("{mark}{}", abridge(&definition.split_whitespace().join(" "), most)),
                None => format!("{mark}{} = {}", abstraction.name, abridge(&definition, most)),
            })
        };
        let length = plain.outcome.abstractions.len().max(best.outcome.abstractions.len());
        if length > 0 {
            let mut table = Table::new();
            table.load_style(presets::NOTHING).set_content_arrangement(ContentArrangement::Disabled);
            table.set_header([plain.label(), best.label()]);
            table.add_rows(
                (0..length)
                    .map(|position| sides.each_ref().map(|side| cell(side, position).unwrap_or_default())),
            );
            table.set_constraints([ColumnConstraint::UpperBoundary(Width::Fixed(COLUMN)); 2]);
            writeln!(f, "\n{}", table.trim_fmt())?;
        }
        if !best.revealed.is_empty() {
            writeln!(f, " * only rewrites revealed it")?;
        }
        speller.write_legend(f)?;
        best.outcome.write_rule_table(f)?;
        let remarks = best.outcome.remarks();
        if remarks.is_empty() { Ok(()) } else { writeln!(f, "\n{}", remarks.join("\n")) }
    }
}
