//! What the rules did, and warnings about those that cannot do what their author meant.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::error::escaped;
use crate::rules::{AssociativeOperator, EVAL, Folding, Rule, Rules, number};
use crate::term::is_zero;
use crate::term::{Map, Node, TermId, Terms};

/// What the rules made of the corpus, before any abstraction.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FrontStage {
    /// Rounds that added something.
    pub rounds: usize,
    /// Nodes that the e-graph stores, which is what `max_nodes` counts.
    pub nodes: usize,
    /// Why it stopped.
    pub ending: FrontStageEnding,
    /// What the programs cost in their cheapest forms.
    pub cost: u64,
    /// Rewritten programs that [`RuleUse::relied_on`] leaves out, as the derivations were too long to read.
    pub unexplained: usize,
    /// The symbols that the rules make associative.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub operators: Vec<AssociativeOperator>,
    /// Some chains of those operators were too long for all their groupings to be listed. Rules and abstractions still
    /// match any of their operands, but no search of them is complete.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unlisted_groupings: bool,
    /// How many programs give a variadic symbol more than two operands. The search only estimates what those cost.
    #[serde(skip_serializing_if = "is_zero")]
    pub flat_programs: usize,
}

/// Why the rules stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FrontStageEnding {
    /// No rule had more to add.
    #[default]
    Saturated,
    /// `rewrite_steps` was reached.
    RoundLimit,
    /// `max_nodes` was reached.
    NodeLimit,
    /// The time limit passed, or the run was interrupted.
    Interrupted,
    /// No rule had more to add, but a class had too many nodes for all to be matched.
    ClassLimit,
    /// No rule had more to add, but one had too many ways to match some class for all to be tried.
    MatchLimit,
    /// The next round would have made terms equal that cannot be, such as `0` and `1`.
    Collapse,
}

/// One rule's part in a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RuleUse {
    /// The rule's name.
    pub name: String,
    /// Whether it applied anywhere.
    pub matched: bool,
    /// How many new equalities it added; for a one-way rule, at how many terms it applied; for a step of style, in how
    /// many programs.
    pub fired: usize,
    /// How many rewritten programs have it in their derivation.
    pub relied_on: usize,
}

impl RuleUse {
    /// An entry for each of `rules`, which has done nothing yet.
    pub(crate) fn none_of(rules: &Rules) -> Vec<RuleUse> {
        rules
            .list
            .iter()
            .map(|rule| RuleUse { name: rule.name.clone(), matched: false, fired: 0, relied_on: 0 })
            .collect()
    }
}

impl FrontStage {
    /// Takes in what the rules did in a later part of the corpus, but for its `cost`. The ending is the one that says most.
    pub(crate) fn absorb(&mut self, later: &FrontStage) {
        use FrontStageEnding::{ClassLimit, Collapse, Interrupted, MatchLimit, NodeLimit, RoundLimit};
        let endings = [Interrupted, Collapse, NodeLimit, RoundLimit, ClassLimit, MatchLimit];
        let ending = endings.into_iter().find(|ending| [self.ending, later.ending].contains(ending));
        (self.ending, self.rounds) = (ending.unwrap_or_default(), self.rounds.max(later.rounds));
        self.nodes += later.nodes;
        self.unexplained += later.unexplained;
        self.unlisted_groupings |= later.unlisted_groupings;
        self.flat_programs += later.flat_programs;
    }

    /// Whether the rules had their turn, so that something can be said of what they did not do.
    pub(crate) fn has_run(&self) -> bool {
        match self.ending {
            FrontStageEnding::RoundLimit | FrontStageEnding::NodeLimit => self.rounds > 0,
            FrontStageEnding::Interrupted => false,
            _ => true,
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
    let are_spellings_equal = rules.list.iter().any(|rule| rule.folding == Some(Folding::IntegersAreFloats));
    let near_miss = |name: &str, has_matched: bool| match number(name) {
        _ if name == EVAL || corpus.contains(&name) => None,
        Some(value) => numbers.get(&value).copied().filter(|_| !are_spellings_equal),
        None if has_matched => None,
        None => corpus.iter().copied().filter(|other| !known.contains(other)).find(|other| {
            let is_close = name.len() > 3 && strsim::osa_distance(name, other) == 1;
            is_close || other.eq_ignore_ascii_case(name) || other.strip_suffix(['.', '?']) == Some(name)
        }),
    };
    let mut warnings = Vec::new();
    let mut misses: Vec<((&str, &str), &str)> = Vec::new();
    for (rule @ Rule { name, .. }, used) in
        rules.list.iter().zip(uses).filter(|(rule, _)| !rule.is_shipped && rule.variadic.is_empty())
    {
        for own in symbols(&rule.terms, rule.terms.subterms(rule.sides.as_flattened()))
            .into_iter()
            .filter(|_| rule.folding.is_none())
        {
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
