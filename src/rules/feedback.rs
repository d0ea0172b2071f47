//! Warnings about rules that cannot do what their author meant.

use itertools::Itertools;

use super::{EVAL, Rule, Rules, number};
use crate::RuleUse;
use crate::term::{Map, Node, TermId, Terms};

/// Warns of each rule that never matched, and of each symbol that nearly is one of the corpus's.
pub(crate) fn warnings(rules: &Rules, uses: &[RuleUse], terms: &Terms, programs: &[TermId]) -> Vec<String> {
    let corpus = symbols(terms, terms.subterms(programs));
    let numbers: Map<_, _> = corpus.iter().rev().filter_map(|&name| Some((number(name)?, name))).collect();
    let near_miss = |name: &str, has_matched: bool| match number(name) {
        _ if name == EVAL || corpus.contains(&name) => None,
        Some(value) => numbers.get(&value).copied(),
        None if has_matched => None,
        None => corpus.iter().copied().find(|other| {
            let is_close = name.len() > 3 && strsim::osa_distance(name, other) == 1;
            is_close || other.eq_ignore_ascii_case(name) || other.strip_suffix(['.', '?']) == Some(name)
        }),
    };
    let mut warnings = Vec::new();
    let mut misses: Vec<((&str, &str), &str)> = Vec::new();
    for (rule @ Rule { name, .. }, used) in rules.list.iter().zip(uses) {
        for own in symbols(&rule.terms, rule.terms.subterms(&[rule.left, rule.right])) {
            misses.extend(near_miss(own, used.matched).map(|theirs| ((own, theirs), name.as_str())));
        }
        if !used.matched && !rule.is_shipped {
            warnings.push(format!("rule `{name}` never matched"));
        }
    }
    misses.sort_by_key(|&(pair, _)| pair);
    for group in misses.chunk_by(|a, b| a.0 == b.0) {
        let ((own, theirs), names) =
            (group[0].0, group.iter().map(|(_, name)| format!("`{name}`")).join(", "));
        let subject =
            if group.len() == 1 { format!("rule {names} has") } else { format!("rules {names} have") };
        warnings
            .push(format!("{subject} `{own}` where the corpus has `{theirs}`; symbols are compared as text"));
    }
    let shipped = || rules.list.iter().zip(uses).filter(|(rule, _)| rule.is_shipped);
    if shipped().next().is_some() && shipped().all(|(_, used)| !used.matched) {
        warnings.push(
            "the shipped rules never matched; `hemstitch rules NAME` shows the symbols that they expect"
                .into(),
        );
    }
    warnings
}

fn symbols(terms: &Terms, subterms: Vec<TermId>) -> Vec<&str> {
    let name = |term| if let Node::Sym(symbol) = terms.node(term) { Some(terms.name(symbol)) } else { None };
    subterms.into_iter().filter_map(name).collect()
}
