//! On small corpora, the first abstraction is as good as the best of all bodies, in all groupings of all programs.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use hemstitch::Costs;
use itertools::Itertools;

use crate::brute_force::{generalize, unify};
use crate::chains::{LAWS, bracketed};
use crate::common::rational::same_values;
use crate::common::tree::{Tree, call, sym};
use crate::common::{learn, with_rules};

/// Every term that the laws of `operator` make of `tree`. Only `+` commutes.
fn groupings(tree: &Tree, operator: &str) -> BTreeSet<Tree> {
    fn operands<'a>(tree: &'a Tree, operator: &str) -> Vec<&'a Tree> {
        let (head, parts) = tree.spine();
        if *head == sym(operator) {
            parts.into_iter().flat_map(|part| operands(part, operator)).collect()
        } else {
            vec![tree]
        }
    }
    fn trees(parts: &[&Tree], operator: &str) -> Vec<Tree> {
        if let [only] = parts {
            let (head, inner) = only.spine();
            let choices = inner.into_iter().map(|part| groupings(part, operator).into_iter().collect_vec());
            return choices.multi_cartesian_product().map(|inner| call(head.clone(), inner)).collect();
        }
        let pairs = (1..parts.len()).flat_map(|cut| {
            itertools::iproduct!(trees(&parts[..cut], operator), trees(&parts[cut..], operator))
        });
        pairs.map(|(left, right)| call(sym(operator), [left, right])).collect()
    }
    let parts = operands(tree, operator);
    let orders =
        parts.iter().copied().permutations(parts.len()).take(if operator == "+" { usize::MAX } else { 1 });
    orders.flat_map(|order| trees(&order, operator)).collect()
}

/// The least that `tree` costs with calls of `body`, in this one grouping.
fn least_cost(body: &Tree, tree: &Tree, known: &mut BTreeMap<Tree, i64>) -> i64 {
    if let Some(&cost) = known.get(tree) {
        return cost;
    }
    let (costs, mut arguments, children) = (Costs::default(), Vec::new(), tree.children());
    let mut below =
        |parts: Vec<&Tree>| parts.into_iter().map(|part| least_cost(body, part, known)).sum::<i64>();
    let mut cost = if children.is_empty() { tree.cost(&costs) } else { 1 + below(children) };
    if unify(body, tree, 0, &mut arguments) {
        cost = cost.min(100 + arguments.len() as i64 + below(arguments.iter().collect()));
    }
    *known.entry(tree.clone()).or_insert(cost)
}

fn optimum(programs: &[Tree], operator: &str, arity: usize) -> i64 {
    let (costs, forms) =
        (Costs::default(), programs.iter().map(|own| groupings(own, operator)).collect_vec());
    let bodies_of = |forms: &BTreeSet<Tree>| -> BTreeSet<Tree> {
        let sites: BTreeSet<_> = forms.iter().flat_map(Tree::subterms).collect();
        sites.into_iter().flat_map(|site| generalize(site, 0, &[], arity)).map(|(body, _)| body).collect()
    };
    let shared = forms
        .iter()
        .flat_map(bodies_of)
        .counts()
        .into_iter()
        .filter(|(body, count)| *count > 1 && !body.children().is_empty() && !body.is_alias());
    let utility = |(body, _): (Tree, usize)| {
        let mut known = BTreeMap::new();
        let mut least = |forms: &BTreeSet<Tree>| {
            forms.iter().map(|form| least_cost(&body, form, &mut known)).min().unwrap()
        };
        let gains =
            programs.iter().zip(&forms).map(|(own, forms)| own.cost(&costs) - least(forms)).collect_vec();
        (gains.iter().filter(|&&gain| gain > 0).count() > 1)
            .then(|| gains.iter().sum::<i64>() - body.cost(&costs))
    };
    shared.filter_map(utility).max().unwrap_or(0).max(0)
}

#[test]
fn the_first_abstraction_is_the_best_over_all_groupings() {
    let mut paying = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (operator, rules, longest) = if seed % 2 == 0 {
            ("+", LAWS, 4)
        } else {
            ("then", "(then ?a (then ?b ?c)) => (then (then ?a ?b) ?c)", 5)
        };
        let pool = ["a", "b", "c", "(g a)", "(g b)"].map(Tree::parse);
        let program = |_| {
            let operands = (0..rng.usize(3..=longest)).map(|_| rng.choice(&pool).unwrap().clone()).collect();
            bracketed(&mut rng, operator, operands)
        };
        let (programs, arity) = ((0..4).map(program).collect_vec(), seed as usize % 3);
        let mut options = with_rules(rules);
        (options.iterations, options.max_arity) = (1, Some(arity));
        let outcome = same_values(learn(&programs.iter().map(Tree::to_string).collect_vec(), &options));
        let best = optimum(&programs, operator, arity);
        assert_eq!(
            outcome.original_cost as i64 - outcome.total_cost() as i64,
            best,
            "seed {seed}\n{outcome}"
        );
        paying += usize::from(best > 0);
    }
    assert!(paying > 20);
}
