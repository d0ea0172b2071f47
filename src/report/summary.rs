//! The summary of one result.

use std::fmt::{self, Write};

use comfy_table::{CellAlignment, Table, presets};
use itertools::Itertools;

use super::{Speller, calls, counted, grouped, layout};
use crate::budget::Ending;
use crate::error::{abridge, escaped, printable};
use crate::learn::{Abstraction, Options, Outcome};
use crate::refactor::FrontStageEnding;
use crate::scheme::Scheme;

/// The most characters of a definition and of an example.
const DEFINITION: usize = 2_000;
const EXAMPLE: usize = 160;
/// The columns of a summary, unless its formatter has a width; and the fewest that it is fitted to.
const WIDTH: usize = 100;
const LEAST_WIDTH: usize = 30;

/// A table without rules, whose columns after the first hold numbers.
pub(super) fn figures(header: Vec<&str>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    table.column_iter_mut().skip(1).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    table.trim_fmt()
}

impl Outcome {
    /// The uses of `abstraction`, its saving, and whether it is proved best. If not, a remark says so once.
    pub(super) fn facts(&self, abstraction: &Abstraction) -> String {
        let &Abstraction { score_gain, ending, num_uses, utility, .. } = abstraction;
        if abstraction.given {
            // The programs may have come with its calls, so what this run has saved by it would mislead.
            return format!("given; {}", counted(num_uses, "use"));
        }
        let gain = score_gain.map(|gain| format!(", score {gain:+.3}")).unwrap_or_default();
        let proof = match ending {
            Some(Ending::Complete) if self.fell_back_to_syntactic => "; the syntactic search ran to its end",
            Some(Ending::Complete) => "; the search ran to its end",
            _ => "",
        };
        format!("{}, saves {}{gain}{proof}", counted(num_uses, "use"), grouped(utility))
    }

    /// What cut the run short, and what to raise.
    fn shortfall(&self) -> Option<String> {
        let stage = self.front_stage.as_ref();
        let (what, flag) = match self.ending {
            Ending::Complete => return None,
            Ending::MatchLimit if self.sampled_programs > 0 => return None,
            Ending::MatchLimit | Ending::StepLimit if stage.is_some_and(|own| own.unlisted_groupings) => (
                "Long chains have more groupings than a search can try",
                Some(if self.options.max_steps.is_none() { "--effort" } else { "--max-steps" }),
            ),
            Ending::MatchLimit if stage.is_some_and(|own| own.flat_programs > 0) => {
                ("A search only estimates what flat forms cost", None)
            }
            Ending::MatchLimit => ("A search had to drop matches", Some("--effort")),
            Ending::StepLimit if self.options.max_steps.is_none() => {
                ("A search used up its budget", Some("--effort"))
            }
            Ending::StepLimit => ("A search stopped at the step limit", Some("--max-steps")),
            Ending::TimeLimit => ("The run stopped at the time limit", Some("--time-limit")),
            Ending::Interrupted => ("The run was interrupted", None),
        };
        let advice = flag.map(|flag| format!(" A higher {flag} may find more.")).unwrap_or_default();
        Some(format!("{what}, so this is the best found so far.{advice}"))
    }

    pub(super) fn headline(&self) -> String {
        let [before, after, library] = [self.original_cost, self.final_cost, self.library_cost].map(grouped);
        let (programs, count) =
            (counted(self.original.len(), "program"), counted(self.abstractions.len(), "abstraction"));
        let given = self.abstractions.iter().filter(|entry| entry.given).count();
        let count = if given > 0 { format!("{count} ({} given)", grouped(given as u64)) } else { count };
        format!("{programs}, {count}: cost {before} → {after} + library {library}, ratio {:.2}", self.ratio())
    }

    /// Whether it ended before it could tell what rewrites do.
    pub(super) fn is_cut_short(&self) -> bool {
        self.ending >= Ending::TimeLimit || self.front_stage.as_ref().is_some_and(|stage| !stage.has_run())
    }

    /// What a reader must know beside the figures: the score, and each bound that was hit.
    pub(super) fn remarks(&self) -> Vec<String> {
        let mut remarks = self.scheme.as_ref().map(Scheme::remarks).unwrap_or_default();
        if let (Some(before), Some(after)) = (self.original_score, self.final_score) {
            remarks.push(format!(
                "Score ({}): {before:.3} → {after:.3}, a gain of {:.3}.",
                escaped(&self.objective),
                after - before
            ));
        }
        if let Some(stage) = &self.front_stage {
            let ending = match stage.ending {
                FrontStageEnding::Saturated if stage.unlisted_groupings => "had no more to add",
                FrontStageEnding::Saturated => "saturated",
                FrontStageEnding::RoundLimit => "hit the round limit (--rewrite-steps)",
                FrontStageEnding::NodeLimit => "hit the node limit (--max-nodes)",
                FrontStageEnding::Interrupted => "were cut short",
                FrontStageEnding::ClassLimit => "hit the fixed limit on the size of one e-class",
                FrontStageEnding::MatchLimit => "hit the fixed limit on the matches in one e-class",
                FrontStageEnding::Collapse => "stopped short of a collapse (--allow-collapse)",
            };
            let (rounds, nodes, cost) =
                (counted(stage.rounds, "round"), counted(stage.nodes, "node"), grouped(stage.cost));
            remarks.push(format!(
                "The rules {ending} after {rounds}, with {nodes}. They alone give cost {cost}."
            ));
            if let Some(size) = self.options.part_size() {
                remarks.push(format!(
                    "They ran on parts of {}, each with an e-graph of its own.",
                    counted(size, "program")
                ));
            }
            for (laws, is_commutative) in [("Associative and commutative", true), ("Associative", false)] {
                let operators = stage.operators.iter().filter(|own| own.commutative == is_commutative);
                let names = operators.map(|own| format!("`{}`", escaped(&own.name))).join(", ");
                remarks.extend((!names.is_empty()).then(|| format!("{laws}: {names}.")));
            }
            if !self.options.rule_arities.is_empty() {
                let wide = |(name, arity)| format!("`{name}` ({arity})");
                let forms = self.options.rule_arities.iter().map(wide).join(", ");
                remarks.push(format!(
                    "The shipped rules passed over forms with more operands than they expect: {forms}."
                ));
            }
            if stage.unexplained > 0 && !self.fell_back_to_syntactic {
                let why = if self.ending == Ending::Interrupted {
                    "There was no time"
                } else {
                    "The derivations are long or many"
                };
                remarks.push(format!(
                    "{why}, so the counts of who relies on a rule leave out {}.",
                    counted(stage.unexplained, "program")
                ));
            }
        }
        if self.sampled_programs > 0 {
            remarks.push(format!(
                "The search saw a sample of {}, and its best candidates were scored on all. --sample 0 searches all.",
                counted(self.sampled_programs, "program")
            ));
        }
        if self.looked_ahead {
            remarks.push("A close call went to the runner-up, as --beam would let it without rules.".into());
        }
        if self.inversion_limit_hit {
            remarks.push("Beta-inversion hit the node limit (--max-nodes), and left some terms out.".into());
        }
        if self.fell_back_to_syntactic && self.is_cut_short() {
            remarks.push("Rewrites were cut short: this is the syntactic result.".into());
        } else if self.fell_back_to_syntactic {
            remarks.push("Rewrites did not help: this is the syntactic result.".into());
        }
        if let Some(shortfall) = self.shortfall() {
            remarks.push(shortfall);
        } else if self.original.is_empty() {
            remarks.push("The corpus is empty.".into());
        } else if self.abstractions.iter().all(|entry| entry.given) && self.options.iterations > 0 {
            let tasks =
                self.tasks.as_ref().map_or(self.original.len(), |tasks| tasks.iter().unique().count());
            let is_lone = tasks == 1 && !self.options.allow_single_task;
            let why = if is_lone { " With one task, that takes --allow-single-task." } else { "" };
            let Options { min_saving, min_body, min_symbols, .. } = self.options;
            let within = match (min_saving > 1 || min_body > 0, min_symbols > 0) {
                (true, true) => " within --min-saving, --min-body and --min-symbols",
                (true, false) => " within --min-saving and --min-body",
                (false, true) => " within --min-symbols",
                (false, false) => "",
            };
            let new = if self.abstractions.is_empty() { "" } else { " new" };
            remarks.push(format!("No{new} abstraction pays for itself{within}.{why}"));
        }
        remarks
    }

    /// How often each rule that matched fired, and how many programs rely on it.
    pub(super) fn rule_rows(&self) -> impl Iterator<Item = Vec<String>> {
        let matched = self.rule_uses.iter().filter(|used| used.matched);
        matched.map(|used| {
            vec![escaped(&used.name).into(), grouped(used.fired as u64), grouped(used.relied_on as u64)]
        })
    }

    pub(super) fn write_rule_table(&self, f: &mut String) -> fmt::Result {
        if self.rule_rows().next().is_some() {
            writeln!(f, "\n{}", figures(RULE_COLUMNS.into(), self.rule_rows()))?;
        }
        match (self.rule_uses.iter().filter(|used| !used.matched).count(), &self.front_stage) {
            (unmatched @ 1.., Some(stage)) if stage.has_run() => {
                writeln!(f, " {} {}", counted(unmatched, "rule"), stage.never_matched())
            }
            (unmatched @ 1.., None) if self.scheme.is_none() => {
                writeln!(f, " {} never matched", counted(unmatched, "rule"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) const RULE_COLUMNS: [&str; 3] = ["rule", "fired", "programs that rely on it"];

impl Speller {
    pub(super) fn write_legend(&self, f: &mut String) -> fmt::Result {
        for (index, (alias, meaning)) in self.legend().enumerate() {
            writeln!(
                f,
                "{} {alias} = {}",
                if index == 0 { "\nwhere" } else { "     " },
                abridge(&meaning, DEFINITION)
            )?;
        }
        Ok(())
    }
}

/// Shows what `write` writes, which may quote a file, with no control character for a terminal to obey.
pub(super) fn display(f: &mut fmt::Formatter, write: impl FnOnce(&mut String) -> fmt::Result) -> fmt::Result {
    let mut text = String::new();
    write(&mut text)?;
    f.write_str(&printable(&text))
}

/// The summary. Terms are broken to fit the width, as in `{:80}`, or else 100 columns. With `{:#}`, an
/// abstraction that calls others is also shown with those calls written out.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let width = f.width().unwrap_or(WIDTH).max(LEAST_WIDTH);
        let written_out = f.alternate().then(|| self.with_helpers_written_out()).flatten();
        display(f, |text| self.write_summary(text, written_out.as_ref(), width))
    }
}

impl Outcome {
    /// The abstractions that are worth their lines, and the rest: those that save less than a symbol costs,
    /// unless the objective has its own measure or one of the others calls them.
    fn by_worth(&self) -> (Vec<&Abstraction>, Vec<&Abstraction>) {
        let (mut shown, mut folded) = (Vec::<&Abstraction>::new(), Vec::new());
        for abstraction in self.abstractions.iter().rev() {
            // The body of an abstraction that was given is there anyway, so any call is a gain.
            let is_given = abstraction.ending.is_none() && self.options.beam == 1 && !self.looked_ahead;
            let is_slight = abstraction.utility < self.options.costs.prim.into()
                && !((is_given || abstraction.given) && abstraction.num_uses > 0)
                && (abstraction.score_gain.is_none() || abstraction.given)
                && !shown.iter().any(|other| calls(&other.body, &abstraction.name));
            if is_slight { &mut folded } else { &mut shown }.insert(0, abstraction);
        }
        (shown, folded)
    }

    fn write_abstraction(
        &self,
        f: &mut String,
        speller: &mut Speller,
        (abstraction, written_out): (&Abstraction, Option<&Outcome>),
        width: usize,
    ) -> fmt::Result {
        let written_out = written_out.and_then(|own| speller.definition_in(own, &abstraction.name));
        if let Some(definition) = self.source_definition(abstraction) {
            return self.write_in_source(f, abstraction, (&definition, written_out), width);
        }
        let definition = abridge(&speller.definition(abstraction), DEFINITION);
        writeln!(f, "\n{}", layout::broken(&format!("{} = ", abstraction.name), &definition, 8, width))?;
        if let Some(text) = written_out {
            writeln!(f, "{}", layout::broken("    = ", &abridge(&text, DEFINITION), 8, width))?;
        }
        if let Some(signature) = &abstraction.signature {
            writeln!(f, "    : {signature}")?;
        }
        writeln!(f, "    {}", self.facts(abstraction))?;
        for (call, meaning) in speller.examples(self, abstraction, 1) {
            let [call, meaning] = [call, meaning].map(|text| abridge(&text, EXAMPLE));
            let lines = [("    e.g. ", call), ("     for ", meaning)];
            lines
                .iter()
                .try_for_each(|(lead, text)| writeln!(f, "{}", layout::broken(lead, text, 11, width)))?;
        }
        Ok(())
    }

    fn write_summary(&self, f: &mut String, written_out: Option<&Outcome>, width: usize) -> fmt::Result {
        let (mut speller, (shown, folded)) = (Speller::default(), self.by_worth());
        writeln!(f, "{}", self.headline())?;
        for abstraction in shown {
            self.write_abstraction(f, &mut speller, (abstraction, written_out), width)?;
        }
        let (unused, folded): (Vec<_>, Vec<_>) = folded.into_iter().partition(|entry| entry.given);
        if !unused.is_empty() {
            let line = format!("Given and not used: {}", unused.iter().map(|entry| &entry.name).join(", "));
            writeln!(f, "\n{}", abridge(&line, width - 1))?;
        }
        if !folded.is_empty() {
            let (lead, names) = (
                if folded.len() == 1 { "saves" } else { "each save" },
                folded.iter().map(|entry| &entry.name).join(", "),
            );
            let line =
                format!("{} {lead} less than one symbol: {names}", counted(folded.len(), "abstraction"));
            writeln!(f, "\n{}", abridge(&line, width - 1))?;
        }
        speller.write_legend(f)?;
        self.write_rule_table(f)?;
        let remarks = self.remarks();
        if remarks.is_empty() { Ok(()) } else { writeln!(f, "\n{}", remarks.join("\n")) }
    }
}
