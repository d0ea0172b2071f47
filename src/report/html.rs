//! The report page: one file, with no script and nothing to fetch. All text is escaped as it is added.

use std::fmt::Write;

use html_escape::encode_text;

use super::summary::RULE_COLUMNS;
use super::{Speller, calls, chart, cost_curve, counted, graph, layout};
use crate::error::abridge;
use crate::learn::{Abstraction, Comparison, Outcome};

/// How many uses and programs one abstraction shows, and how many programs the whole page.
const EXAMPLES: usize = 5;
const PROGRAMS: usize = 300;
/// The most characters of one term.
const TERM: usize = 2_000;
/// The characters that fit on a line of a definition.
const COLUMNS: usize = 110;

struct Page(String);

impl Page {
    fn new(headline: &str) -> Page {
        let mut page = Page(format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width\"><title>hemstitch report</title>\n\
             <style>\n{}</style></head>\n<body><h1>hemstitch report</h1>\n",
            include_str!("page.css")
        ));
        page.element("p", headline);
        page
    }

    fn finish(self) -> String {
        self.0 + "</body></html>\n"
    }

    /// Adds `text` inside `tag`, which may have attributes.
    fn element(&mut self, tag: &str, text: &str) {
        _ = writeln!(self.0, "<{tag}>{}</{}>", encode_text(text), tag.split(' ').next().unwrap_or(tag));
    }

    fn table(&mut self, class: &str, header: &[&str], rows: impl Iterator<Item = Vec<String>>) {
        _ = write!(self.0, r#"<table class="{class}"><tr>"#);
        for title in header {
            self.element("th", title);
        }
        for row in rows {
            self.0.push_str("</tr><tr>");
            for cell in row {
                self.element("td", &abridge(&cell, TERM));
            }
        }
        self.0.push_str("</tr></table>\n");
    }

    /// A folded table of terms before and after.
    fn pairs(&mut self, title: &str, pairs: impl IntoIterator<Item = (String, String)>) {
        self.0.push_str("<details>");
        self.element("summary", title);
        self.table(
            "terms",
            &["before", "after"],
            pairs.into_iter().map(|(before, after)| vec![before, after]),
        );
        self.0.push_str("</details>\n");
    }

    fn programs<'a>(
        &mut self,
        title: &str,
        speller: &mut Speller,
        pairs: impl Iterator<Item = (&'a String, &'a String)>,
    ) {
        self.pairs(title, pairs.map(|(before, after)| (speller.term(before), speller.term(after))));
    }

    fn chart(&mut self, series: &[(&str, Vec<u64>)]) {
        self.element("h2", "Cost of the corpus and its library");
        self.0.push_str(&chart::svg(series));
    }

    fn abstraction(&mut self, outcome: &Outcome, abstraction: &Abstraction, speller: &mut Speller) {
        if let Some((definition, noun)) = outcome.source_definition(abstraction).zip(outcome.source_noun()) {
            self.element("code", &abridge(&definition, TERM));
            self.element(r#"p class="faint""#, &outcome.facts(abstraction));
            return self.pairs(
                &format!("The {noun} that call it"),
                outcome.callers(abstraction).into_iter().take(EXAMPLES),
            );
        }
        let definition = abridge(&speller.definition(abstraction), TERM);
        self.element("code", &layout::broken(&format!("{} = ", abstraction.name), &definition, 4, COLUMNS));
        if let Some(signature) = &abstraction.signature {
            self.0.push_str("<br>");
            self.element("code", &format!(": {signature}"));
        }
        self.element(r#"p class="faint""#, &outcome.facts(abstraction));
        self.pairs(
            "Uses",
            speller
                .examples(outcome, abstraction, EXAMPLES)
                .into_iter()
                .map(|(call, meaning)| (meaning, call)),
        );
        let programs = outcome.original.iter().zip(&outcome.rewritten);
        let mut callers =
            programs.filter(|(_, after)| calls(after, &abstraction.name)).take(EXAMPLES).peekable();
        if callers.peek().is_some() {
            self.programs("Programs that call it", speller, callers);
        }
    }

    fn library(&mut self, title: &str, outcome: &Outcome, revealed: &[String], anchor: &str) {
        let (mut speller, written_out) = (Speller::default(), outcome.with_helpers_written_out());
        self.element("h2", title);
        outcome.remarks().iter().for_each(|remark| self.element("p", remark));
        outcome.warnings.iter().for_each(|warning| self.element("p", &format!("Warning: {warning}")));
        if !outcome.abstractions.is_empty() {
            self.element("h3", "Which abstraction calls which");
            _ = writeln!(self.0, r#"<div class="scroll">{}</div>"#, graph::svg(outcome, revealed, anchor));
        }
        for (position, abstraction) in outcome.abstractions.iter().enumerate() {
            _ = write!(self.0, r#"<article id="{anchor}-{position}">"#);
            if revealed.contains(&abstraction.name) {
                self.element("mark", "only rewrites revealed it");
            }
            self.abstraction(outcome, abstraction, &mut speller);
            if let Some(text) =
                written_out.as_ref().and_then(|own| speller.definition_in(own, &abstraction.name))
            {
                self.0.push_str("<details>");
                self.element("summary", "With its helpers written out");
                let text = abridge(&text, TERM);
                self.element(
                    "code",
                    &if outcome.scheme.is_some() { text } else { layout::broken("", &text, 4, COLUMNS) },
                );
                self.0.push_str("</details>\n");
            }
            self.0.push_str("</article>\n");
        }
        if outcome.rule_rows().next().is_some() {
            self.table("figures", &RULE_COLUMNS, outcome.rule_rows());
        }
        if let Some(noun) = outcome.source_noun() {
            let changes = outcome.changes(|_| true);
            let which = if changes.len() > PROGRAMS { format!("The first {PROGRAMS}") } else { "All".into() };
            return self.pairs(&format!("{which} changed {noun}"), changes.into_iter().take(PROGRAMS));
        }
        let count = outcome.original.len();
        let title = if count > PROGRAMS {
            format!("The first {PROGRAMS} of {}", counted(count, "program"))
        } else {
            "All programs".into()
        };
        self.programs(&title, &mut speller, outcome.original.iter().zip(&outcome.rewritten).take(PROGRAMS));
        if speller.legend().next().is_some() {
            self.table(
                "terms",
                &["invention", "stands for"],
                speller.legend().map(|(alias, meaning)| vec![alias.into(), meaning]),
            );
        }
    }
}

impl Outcome {
    /// The report page.
    #[must_use]
    pub fn to_html(&self) -> String {
        let mut page = Page::new(&self.headline());
        page.chart(&[("corpus and library", cost_curve(self))]);
        page.library("Library", self, &[], "library");
        page.finish()
    }
}

impl Comparison {
    /// The report page, with the augmented library first.
    #[must_use]
    pub fn to_html(&self) -> String {
        let mut page = Page::new(&self.headline());
        page.table("figures", &self.columns(), self.rows());
        self.verdicts().iter().for_each(|verdict| page.element("p", verdict));
        page.chart(&self.runs.iter().map(|run| (run.label(), cost_curve(&run.outcome))).collect::<Vec<_>>());
        for (number, run) in self.runs.iter().enumerate().rev().filter(|(_, run)| run.name != "rules_only") {
            page.library(
                &format!("Library: {}", run.label()),
                &run.outcome,
                &run.revealed,
                &format!("run{number}"),
            );
        }
        page.finish()
    }
}
