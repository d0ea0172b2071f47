//! A grammar with weights, fitted to a corpus.
//!
//! ```text
//! score = Σ over tasks  log Σ over its best programs  likelihood · prior
//!         − aic · productions − structure penalty · their size
//! ```
//!
//! The best programs are chosen under the weights that the model has, and the prior is taken after
//! one inside-outside step from those weights.

use std::sync::Arc;

use serde::Serialize;

use super::grammar::{Grammar, LAMBDA, Summary, log_sum};
use crate::error::{Error, Result};
use crate::term::{Node, TermId, Terms};
use crate::types::{Constructors, Scheme};

/// DreamCoder's settings, all decided.
#[derive(Clone, Serialize)]
pub(super) struct Settings {
    pub(super) top_k: usize,
    pub(super) pseudo_counts: f64,
    pub(super) aic: f64,
    pub(super) structure_penalty: f64,
}

impl Settings {
    /// Refuses what is out of range.
    pub(super) fn check(&self) -> Result<()> {
        let numbers = [
            ("pseudoCounts", self.pseudo_counts),
            ("aic", self.aic),
            ("structurePenalty", self.structure_penalty),
        ];
        if let Some((name, value)) = numbers.into_iter().find(|(_, value)| !(0.0..=f64::MAX).contains(value))
        {
            Err(Error::new(format!("{name} is {value}, and must be finite and not negative")))
        } else if self.top_k == 0 {
            Err(Error::new("topK is 0, and must be at least 1"))
        } else {
            Ok(())
        }
    }
}

/// What no abstraction changes.
pub(super) struct Problem {
    pub(super) settings: Settings,
    pub(super) constructors: Constructors,
    /// For each program, the type that is asked of it, and its log-likelihood.
    pub(super) requests: Vec<Scheme>,
    pub(super) likelihoods: Vec<f64>,
    /// The programs of each task that has one of any likelihood.
    pub(super) frontiers: Vec<Vec<usize>>,
}

#[derive(Clone)]
pub(super) struct Model {
    pub(super) problem: Arc<Problem>,
    pub(super) grammar: Grammar,
    /// The log-weight of each production.
    pub(super) weights: Vec<f64>,
    /// The size of all productions together.
    pub(super) size: usize,
    /// How many abstractions the grammar has gained.
    pub(super) abstractions: usize,
    pub(super) summaries: Arc<[Arc<Summary>]>,
}

/// DreamCoder's size of an invention: its leaves, except `fix1` and its variable at the top.
pub(super) fn invention_size(terms: &Terms, mut body: TermId) -> usize {
    while let Node::Lam(inner, _) = terms.node(body) {
        body = inner;
    }
    let (head, arguments) = terms.spine(body);
    if let (Node::Sym(symbol), &[first, second]) = (terms.node(head), &arguments[..])
        && terms.name(symbol) == "fix1"
        && matches!(terms.node(first), Node::Var(..))
    {
        body = second;
    }
    terms.walk(body).filter(|&(term, _)| terms.node(term).children().next().is_none()).count()
}

impl Model {
    /// The score of programs with these summaries, and the weights that were fitted on the way.
    pub(super) fn score(&self, summaries: &[&Summary]) -> (f64, Vec<f64>) {
        let Problem { settings, likelihoods, frontiers, .. } = &*self.problem;
        let joint = |program: usize, weights: &[f64], normalizers: &[f64]| {
            likelihoods[program] + summaries[program].log_probability(weights, normalizers)
        };

        let normalizers = self.grammar.normalizers(&self.weights);
        let (mut used, mut visits) = (vec![0.0; self.weights.len()], vec![0.0; normalizers.len()]);
        let (mut best, mut ends) = (Vec::with_capacity(summaries.len()), Vec::with_capacity(frontiers.len()));
        for frontier in frontiers {
            let start = best.len();
            best.extend(
                frontier.iter().map(|&program| (joint(program, &self.weights, &normalizers), program)),
            );
            best[start..].sort_by(|a, b| b.0.total_cmp(&a.0));
            best.truncate(start + settings.top_k.min(frontier.len()));
            ends.push(start..best.len());
            let total = log_sum(best[start..].iter().map(|&(joint, _)| joint));
            for &(joint, program) in &best[start..] {
                let share = if total.is_finite() { (joint - total).exp() } else { 0.0 };
                for &(production, situation) in &summaries[program].choices {
                    used[production as usize] += share;
                    visits[situation as usize] += share;
                }
            }
        }

        let mut chances = vec![0.0; used.len()];
        for (eligible, visits) in self.grammar.eligible.iter().zip(visits) {
            for &number in eligible {
                chances[number as usize] += visits;
            }
        }
        // The least pseudo-count keeps every weight a number when the setting is 0.
        let pseudo = settings.pseudo_counts.max(1e-100);
        let fitted: Vec<f64> = used
            .iter()
            .zip(chances)
            .map(|(used, chances)| ((used + pseudo) / (chances + pseudo)).ln())
            .collect();
        let normalizers = self.grammar.normalizers(&fitted);
        for (value, program) in &mut best {
            *value = joint(*program, &fitted, &normalizers);
        }
        let evidence: f64 =
            ends.into_iter().map(|range| log_sum(best[range].iter().map(|&(joint, _)| joint))).sum();
        let penalty =
            settings.aic * self.grammar.symbols.len() as f64 + settings.structure_penalty * self.size as f64;
        (evidence - penalty, fitted)
    }
}

/// The weight that a new production starts from: the mean of the other symbols' `weights`.
pub(super) fn typical_weight(weights: &[f64]) -> f64 {
    let others = weights[LAMBDA + 1..].iter().filter(|weight| weight.abs() < 1e100);
    others.clone().sum::<f64>() / others.count().max(1) as f64
}
