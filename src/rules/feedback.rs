//! Warnings about rules that cannot do what their author meant.

use itertools::Itertools;

use super::{EVAL, Rule, Rules, number};
use crate::error::escaped;
use crate::term::{Map, Node, Set, TermId, Terms};
use crate::{FrontStage, FrontStageEnding, RuleUse};

impl FrontStage {
    /// Whether the rules had their turn, so that something can be said of what they did not do.
    pub(crate) fn has_run(&self) -> bool {
        match self.ending {
            FrontStageEnding::Saturated => true,
            FrontStageEnding::RoundLimit | FrontStageEnding::NodeLimit => self.rounds > 0,
            FrontStageEnding::Interrupted => false,
        }
    }

    /// What can be said of a rule without a match, if the rules [have run](Self::has_run).
    pub(crate) fn never_matched(&self) -> &'static str {
        if self.ending == FrontStageEnding::Saturated {
            "never matched"
        } else {
            "never matched within the limits"
        }
    }
}

impl Rules {
    /// Every symbol that the rules have.
    pub(crate) fn symbols(&self) -> Set<&str> {
        self.list.iter().flat_map(|rule| rule.terms.symbols().map(|symbol| rule.terms.name(symbol))).collect()
    }
}

/// Warns of each of the user's own rules that never matched, and of each of their symbols that nearly
/// is one of the corpus's. A shipped set has no typos, and most corpora need only a part of it.
pub(crate) fn warnings(
    rules: &Rules,
    stage: &FrontStage,
    uses: &[RuleUse],
    terms: &Terms,
    programs: &[TermId],
) -> Vec<String> {
    if !stage.has_run() {
        return Vec::new();
    }
    let (known, never) = (rules.symbols(), stage.never_matched());
    let corpus = symbols(terms, terms.subterms(programs));
    let numbers: Map<_, _> = corpus.iter().rev().filter_map(|&name| Some((number(name)?, name))).collect();
    let near_miss = |name: &str, has_matched: bool| match number(name) {
        _ if name == EVAL || corpus.contains(&name) => None,
        Some(value) => numbers.get(&value).copied(),
        None if has_matched => None,
        None => corpus.iter().copied().filter(|other| !known.contains(other)).find(|other| {
            let is_close = name.len() > 3 && strsim::osa_distance(name, other) == 1;
            is_close || other.eq_ignore_ascii_case(name) || other.strip_suffix(['.', '?']) == Some(name)
        }),
    };
    let mut warnings = Vec::new();
    let mut misses: Vec<((&str, &str), &str)> = Vec::new();
    for (rule @ Rule { name, .. }, used) in rules.list.iter().zip(uses).filter(|(rule, _)| !rule.is_shipped) {
        for own in symbols(&rule.terms, rule.terms.subterms(&[rule.left, rule.right])) {
            misses.extend(near_miss(own, used.matched).map(|theirs| ((own, theirs), name.as_str())));
        }
        if !used.matched {
            warnings.push(format!("rule `{}` {never}", escaped(name)));
        }
    }
    misses.sort_by_key(|&(pair, _)| pair);
    for group in misses.chunk_by(|a, b| a.0 == b.0) {
        let ((own, theirs), names) =
            (group[0].0, group.iter().map(|(_, name)| format!("`{}`", escaped(name))).join(", "));
        let subject =
            if group.len() == 1 { format!("rule {names} has") } else { format!("rules {names} have") };
        warnings
            .push(format!("{subject} `{own}` where the corpus has `{theirs}`; symbols are compared as text"));
    }
    let shipped = || rules.list.iter().zip(uses).filter(|(rule, _)| rule.is_shipped);
    if shipped().next().is_some() && shipped().all(|(_, used)| !used.matched) {
        warnings.push(format!(
            "the shipped rules {never}; `hemstitch rules NAME` shows the symbols that they expect"
        ));
    }
    warnings
}

fn symbols(terms: &Terms, subterms: Vec<TermId>) -> Vec<&str> {
    let name = |term| if let Node::Sym(symbol) = terms.node(term) { Some(terms.name(symbol)) } else { None };
    subterms.into_iter().filter_map(name).collect()
}
