//! Computes a result's figures and spellings again, and lists those that the file does not determine.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::{Parsed, Verdict};
use crate::corpus::Corpus;
use crate::error::Result;
use crate::learn::{Abstraction, Outcome, ratio};
use crate::library::{Inventions, census, earlier_forms};
use crate::term::{
    Definition, Definitions, Dialect, Map, Node, Normal, Style, Symbol, TermId, Terms, is_blank, parse,
};

/// How far a fraction may be from its value, in proportion. JSON writers round the last digit.
const TOLERANCE: f64 = 1e-12;

/// The factor by which the length that is worked out for a spelling may exceed the true one.
const LENGTH_TOLERANCE: u64 = 4;

/// Compares the keys of a result, or of one of its abstractions, with their values.
struct Keys<'a> {
    owner: String,
    faults: &'a mut Vec<String>,
}

impl<'a> Keys<'a> {
    fn of(abstraction: Option<&Abstraction>, verdict: &'a mut Verdict) -> Self {
        let owner = abstraction.map(|entry| format!(" of `{}`", entry.name)).unwrap_or_default();
        Keys { owner, faults: &mut verdict.faults }
    }

    fn require(&mut self, key: &str, holds: bool, otherwise: impl Display) {
        if !holds {
            self.faults.push(format!("`{key}`{} {otherwise}", self.owner));
        }
    }

    fn exact<T: PartialEq + Display + Copy>(&mut self, key: &str, stated: T, actual: T) {
        self.require(key, stated == actual, format_args!("says {stated}, but is {actual}"));
    }

    fn fraction(&mut self, key: &str, stated: f64, actual: f64) {
        let is_close = (stated - actual).abs() <= TOLERANCE * actual.abs();
        self.require(key, is_close, format_args!("says {stated}, but is {actual}"));
    }
}

pub(super) fn check(parsed: &mut Parsed, verdict: &mut Verdict) -> Result<()> {
    let outcome = parsed.outcome;
    // Inlining a program that is wrong proves nothing, and need not end soon.
    let steps = if verdict.is_ok() && outcome.format_version > 0 {
        step_programs(parsed)
    } else {
        vec![None; parsed.library.len()]
    };
    let spellings = inline(parsed);
    if let Some(texts) = &outcome.rewritten_dreamcoder {
        let programs = parsed.rewritten.clone();
        inline_programs(parsed, &spellings, (texts, &programs), &mut Keys::of(None, verdict))?;
    }
    if outcome.format_version == 0 {
        stitchs_figures(outcome, verdict);
        return Ok(());
    }
    for (abstraction, Definition { symbol, .. }) in outcome.abstractions.iter().zip(&parsed.library) {
        let is_right =
            spellings.invention(*symbol).is_some_and(|text| is_same_text(&abstraction.dreamcoder, text))
                || abstraction.dreamcoder.is_empty() && spellings.may_leave_out(*symbol);
        Keys::of(Some(abstraction), verdict).require(
            "dreamcoder",
            is_right,
            "is not its body in DreamCoder's spelling",
        );
    }
    totals(parsed, verdict);
    let is_due = |parsed: &Parsed, programs: &[TermId]| spellings.can_spell(&parsed.terms, programs, 0);
    let is_missing = outcome.options.rewritten_dreamcoder && outcome.rewritten_dreamcoder.is_none();
    Keys::of(None, verdict).require(
        "rewritten_dreamcoder",
        !(is_missing && is_due(parsed, &parsed.rewritten)),
        "is missing",
    );
    step_ratios(parsed, verdict);
    for (position, (abstraction, programs)) in outcome.abstractions.iter().zip(&steps).enumerate() {
        let (definition, mut keys) = (parsed.library[position], Keys::of(Some(abstraction), verdict));
        let is_listed = outcome.options.rewritten_intermediates;
        keys.require("rewritten", abstraction.rewritten.is_some() || !is_listed, "is missing");
        let is_right = if abstraction.rewritten_dreamcoder.is_some() {
            is_listed && (outcome.rewritten_dreamcoder.is_some() || !is_due(parsed, &parsed.rewritten))
        } else {
            let listed = parsed.intermediates[position].as_ref().filter(|_| is_listed);
            outcome.rewritten_dreamcoder.is_none() || !listed.is_some_and(|programs| is_due(parsed, programs))
        };
        keys.require("rewritten_dreamcoder", is_right, "is missing, or has no place in this result");
        let Some(programs) = programs else {
            keys.require(
                "uses",
                are_calls(parsed, definition, abstraction),
                "has a call that does not mean what it says",
            );
            continue;
        };
        let census = census(&parsed.terms, definition, programs);
        let (count, listed) = (census.count, census.uses(&mut parsed.terms, Style::default()));
        keys.exact("final_cost", abstraction.final_cost, parsed.corpus.tasks.cost(&parsed.terms, programs));
        keys.exact("num_uses", abstraction.num_uses, count);
        keys.require(
            "uses",
            are_same_uses(&abstraction.uses, &listed),
            "is not the list of its smallest calls",
        );
        let stated = parsed.intermediates[position].as_ref();
        keys.require(
            "rewritten",
            stated.is_none_or(|stated| stated == programs),
            "is not what the later steps started from",
        );
        if let Some(texts) = &abstraction.rewritten_dreamcoder {
            inline_programs(parsed, &spellings, (texts, programs), &mut keys)?;
        }
    }
    if steps.contains(&None) {
        verdict.leave(
            "except against each other, before the last step",
            &["final_cost", "utility", "num_uses", "uses"],
        );
    }
    leave_the_rest(outcome, verdict);
    Ok(())
}

/// DreamCoder's spelling of the library. An abstraction that this release would not spell is spelled all the
/// same if the file has about as long a text for it.
fn inline(parsed: &mut Parsed) -> Inventions {
    let Parsed { outcome, terms, library, corpus, .. } = parsed;
    let room = |position: usize| LENGTH_TOLERANCE * outcome.abstractions[position].dreamcoder.len() as u64;
    Inventions::with_room(
        terms,
        library,
        &outcome.options.name_mapping,
        (&corpus.terms, &corpus.programs),
        room,
    )
}

/// The programs after each step, where the file determines them. Inlining the later abstractions gives
/// them, unless rules or steps of style let those match other forms than the step wrote.
fn step_programs(parsed: &mut Parsed) -> Vec<Option<Vec<TermId>>> {
    let Parsed { outcome, terms, library, corpus, rewritten, intermediates, options, .. } = parsed;
    let has_rules =
        options.rules.has_equations() && !outcome.fell_back_to_syntactic || outcome.evened_programs > 0;
    let exact = |(forms, &original): (Option<Vec<_>>, &TermId)| forms.filter(|forms| forms[0] == original);
    let forms: Option<Vec<_>> = if has_rules {
        None
    } else {
        earlier_forms(terms, library, &corpus.programs, rewritten)
            .into_iter()
            .zip(&corpus.programs)
            .map(exact)
            .collect()
    };
    let after = |step: usize| match &forms {
        _ if step + 1 == library.len() => Some(rewritten.clone()),
        Some(forms) => Some(forms.iter().map(|forms| forms[step + 1]).collect()),
        None => intermediates[step].clone(),
    };
    (0..library.len()).map(after).collect()
}

fn totals(parsed: &Parsed, verdict: &mut Verdict) {
    let (Parsed { outcome, terms, corpus, .. }, mut keys) = (parsed, Keys::of(None, verdict));
    let (before, after) =
        (corpus.tasks.cost(terms, &corpus.programs), corpus.tasks.cost(terms, &parsed.rewritten));
    let bodies = parsed.library.iter().map(|definition| terms.cost(definition.body));
    keys.exact("original_cost", outcome.original_cost, before);
    keys.exact("final_cost", outcome.final_cost, after);
    keys.exact("library_cost", outcome.library_cost, bodies.fold(0, u64::saturating_add));
    keys.fraction("compression_ratio", outcome.compression_ratio, ratio(before, after));
    keys.exact("num_abstractions", outcome.num_abstractions, outcome.abstractions.len());
    verdict.has_checked_costs = true;
}

/// Holds each step's utility and ratios against the costs that the file gives.
fn step_ratios(parsed: &Parsed, verdict: &mut Verdict) {
    let outcome = parsed.outcome;
    let mut before = outcome.starting_cost();
    for (abstraction, definition) in outcome.abstractions.iter().zip(&parsed.library) {
        let (mut keys, after) = (Keys::of(Some(abstraction), verdict), abstraction.final_cost);
        let charge = (outcome.options.structure_penalty * parsed.terms.cost(definition.body) as f64) as i64;
        keys.exact(
            "utility",
            i128::from(abstraction.utility),
            i128::from(before) - i128::from(after) - i128::from(charge),
        );
        keys.fraction("compression_ratio", abstraction.compression_ratio, ratio(before, after));
        keys.fraction(
            "cumulative_compression_ratio",
            abstraction.cumulative_compression_ratio,
            ratio(outcome.original_cost, after),
        );
        before = after;
    }
}

/// A file of Stitch's records neither its tasks nor our cost model, and one made by hand may have no figures.
fn stitchs_figures(outcome: &Outcome, verdict: &mut Verdict) {
    let mut keys = Keys::of(None, verdict);
    if outcome.original_cost > 0 && outcome.final_cost > 0 {
        keys.exact("num_abstractions", outcome.num_abstractions, outcome.abstractions.len());
        keys.fraction(
            "compression_ratio",
            outcome.compression_ratio,
            ratio(outcome.original_cost, outcome.final_cost),
        );
    }
    verdict.leave("in a file of Stitch's, the costs", &["original_cost", "final_cost", "utility"]);
    verdict.unchecked.push(
        "in a file of Stitch's, any other key but the programs, the bodies, their number and the whole ratio"
            .into(),
    );
}

/// An editor may have changed the kind of white space.
fn is_same_text(a: &str, b: &str) -> bool {
    a == b || a.replace(is_blank, " ") == b.replace(is_blank, " ")
}

fn are_same_uses(a: &[BTreeMap<String, String>], b: &[BTreeMap<String, String>]) -> bool {
    let is_same =
        |(a, b): ((&String, &String), (&String, &String))| is_same_text(a.0, b.0) && is_same_text(a.1, b.1);
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.len() == b.len() && a.iter().zip(b).all(is_same))
}

/// Whether each listed use is a call of `definition`, beside what it stands for.
fn are_calls(parsed: &mut Parsed, definition: Definition, abstraction: &Abstraction) -> bool {
    let terms = &mut parsed.terms;
    abstraction.uses.iter().flatten().all(|(call, meaning)| {
        let [Ok(call), Ok(meaning)] = [call, meaning].map(|text| parse(terms, text, Dialect::Program)) else {
            return false;
        };
        let (head, arguments) = terms.spine(call);
        terms.node(head) == Node::Sym(definition.symbol)
            && arguments.len() == definition.arity
            && definition.instantiate(terms, &arguments) == meaning
    })
}

/// Checks that `texts` are `programs` in DreamCoder's spelling, up to beta and eta.
fn inline_programs(
    parsed: &mut Parsed,
    spellings: &Inventions,
    (texts, programs): (&[String], &[TermId]),
    keys: &mut Keys,
) -> Result<()> {
    const KEY: &str = "rewritten_dreamcoder";
    let terms = &mut parsed.terms;
    keys.require(
        KEY,
        texts.len() == programs.len(),
        format_args!("has {} programs, not {}", texts.len(), programs.len()),
    );
    let room = LENGTH_TOLERANCE * texts.iter().map(|text| text.len() as u64).sum::<u64>();
    if !spellings.can_spell(terms, programs, room) {
        keys.require(KEY, false, "is far shorter than the rewritten programs with their calls written out");
        return Ok(());
    }
    let inline = Corpus::parse_each(terms, texts, Dialect::Program, "rewritten_dreamcoder program")?;
    let mut named = Vec::new();
    for (name, text) in parsed.options.name_mapping.iter().filter(|(_, text)| !text.is_empty()) {
        let body = Corpus::parse_each(terms, [text], Dialect::Program, "name_mapping entry")?[0];
        named.push(Definition { symbol: terms.symbol(name), arity: 0, body, sort: <_>::default() });
    }
    named.extend(&parsed.library);
    let definitions = Definitions::new(terms, &named);
    let mut renamed = Map::default();
    let style = spellings.style();
    for (index, (text, (&inline, &program))) in texts.iter().zip(inline.iter().zip(programs)).enumerate() {
        let ours = terms.show_in(style, program);
        let is_stitchs = parsed.outcome.format_version == 0
            && parse(terms, &ours, Dialect::Program)
                .is_ok_and(|ours| is_renamed(terms, ours, inline, &mut renamed));
        let is_same = is_stitchs || is_same_text(&ours, text) || {
            let [a, b] = [inline, program].map(|term| terms.normalize(term, &definitions, Normal::Eta));
            a.is_some() && a == b
        };
        keys.require(KEY, is_same, format_args!("differs from the rewritten program {index}"));
    }
    Ok(())
}

/// Whether `theirs` is `ours` with an invention for some symbols, the same one wherever `renamed` has
/// seen the symbol. Stitch gives the inventions of a DreamCoder file names, and does not record which.
fn is_renamed(terms: &Terms, ours: TermId, theirs: TermId, renamed: &mut Map<Symbol, Symbol>) -> bool {
    terms.walk(ours).zip(terms.walk(theirs)).all(|((a, _), (b, _))| match (terms.node(a), terms.node(b)) {
        (Node::Sym(a), Node::Sym(b)) if a != b => match (terms.definition(a), terms.definition(b)) {
            (Some(a), Some(b)) => is_renamed(terms, a, b, renamed),
            (None, Some(_)) => *renamed.entry(a).or_insert(b) == b,
            (_, None) => false,
        },
        (a, b) => a.bare() == b.bare(),
    })
}

/// Lists what only the run itself could tell.
fn leave_the_rest(outcome: &Outcome, verdict: &mut Verdict) {
    verdict.leave("as given", &["tasks", "weights", "options", "objective", "objective_settings"]);
    verdict.leave(
        "as reported",
        &[
            "ending",
            "steps",
            "front_stage",
            "rule_uses",
            "inversion_limit_hit",
            "fell_back_to_syntactic",
            "warnings",
        ],
    );
    if outcome.evened_programs > 0 {
        verdict.leave("as reported", &["evened_programs"]);
    }
    if outcome.sampled_programs > 0 {
        verdict.leave("as reported", &["sampled_programs"]);
    }
    if outcome.looked_ahead {
        verdict.leave("as reported", &["looked_ahead"]);
    }
    let has = |test: fn(&Abstraction) -> bool| outcome.abstractions.iter().any(test);
    if has(|entry| entry.given) {
        verdict.leave("as reported", &["given"]);
    }
    let is_scored = outcome.objective != "size"
        || outcome.original_score.or(outcome.final_score).is_some()
        || has(|entry| entry.score_gain.is_some())
        || outcome.options.types.is_none() && has(|entry| entry.signature.is_some());
    if is_scored {
        verdict.leave("without the objective", &["original_score", "final_score", "score_gain", "type"]);
    }
    if outcome.production_weights.is_some() {
        verdict.leave("without the objective", &["production_weights"]);
    }
    if outcome.holdout.is_some() {
        verdict.leave("without the held-out programs", &["holdout"]);
    }
}
