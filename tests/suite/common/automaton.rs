//! A second, plain reading of automata: random ones with their programs, and a checker of results.

use std::collections::BTreeSet;

use fastrand::Rng;
use hemstitch::{Automaton, Outcome};

use super::tree::{Tree, call, sym};

/// Two states in which the same symbols take arguments of random states, and one of lists. With `commutes`, both
/// arguments of `f` have one state.
pub fn random(rng: &mut Rng, commutes: bool) -> Automaton {
    let mut state = || ["A", "A", "B", "B", "L"][rng.usize(..5)];
    let mut symbols = || {
        let first = state();
        serde_json::json!({"f": [first, if commutes { first } else { state() }], "g": [state()]})
    };
    let transitions = serde_json::json!({"A": symbols(), "B": symbols(), "L": {"list": ["A"]}});
    let mut automaton = Automaton::parse(transitions.to_string()).unwrap();
    let mut some =
        || Some(["A", "B", "L"].into_iter().filter(|_| rng.u8(..4) > 0).map(String::from).collect());
    (automaton.valid_roots, automaton.valid_metavars) = (some(), some());
    automaton.root = ["A", "L"][rng.usize(..2)].into();
    automaton.non_eta_long_states.extend((rng.u8(..4) > 0).then(|| ("L".into(), "A".into())));
    automaton
}

/// A term of about `size` leaves in `state`. Its shape comes from `rng`, and some of its leaves from `noise`.
pub fn program(automaton: &Automaton, state: &str, size: usize, rng: &mut Rng, noise: &mut Rng) -> Tree {
    let (head, count) = match size {
        _ if state == "L" => ("list", rng.usize(1..=size.clamp(1, 3))),
        0 | 1 => {
            let (usual, other) = (rng.usize(..5), noise.usize(..12));
            return sym(["a", "a", "b", "&x", "&y"][if other < 5 { other } else { usual }]);
        }
        2 => ("g", 1),
        _ => ("f", 2),
    };
    let states = automaton.transitions[state][head].iter().cycle().take(count);
    call(sym(head), states.map(|state| program(automaton, state, size.saturating_sub(1) / count, rng, noise)))
}

pub fn is_among(valid: Option<&BTreeSet<String>>, state: &str) -> bool {
    valid.is_none_or(|valid| valid.contains(state))
}

pub fn is_name(tree: &Tree) -> bool {
    matches!(tree, Tree::Sym(name) if name.starts_with('&'))
}

/// Checks that the programs and the bodies of `outcome` are in its language, once that has the transitions that the
/// abstractions declare; that each site and argument has an allowed state; and that names are where they belong.
pub fn check(outcome: &Outcome) {
    let automaton = outcome.options.grammar.automaton.as_ref().unwrap();
    for entry in
        outcome.abstractions.iter().filter(|entry| entry.tdfa_annotation.is_some() || entry.num_uses > 0)
    {
        let (own, body) = (entry.tdfa_annotation.as_ref().unwrap(), Tree::parse(&entry.body));
        assert!(is_among(automaton.valid_roots.as_ref(), &own.root_state), "{outcome}");
        for (state, kind) in own.metavariable_states.iter().zip(&entry.variable_types) {
            assert!(kind == "S" || is_among(automaton.valid_metavars.as_ref(), state), "{outcome}");
        }
        let counted = entry.variable_types.iter().filter(|kind| *kind == "M").count();
        assert!(
            entry.steps == 0 && outcome.options.beam == 1 || counted <= outcome.options.max_arity.unwrap()
        );
        assert!(outcome.options.grammar.symvar_prefix.is_none() || !body.subterms().into_iter().any(is_name));
        walk(outcome, &body, &own.root_state, (&own.metavariable_states, &entry.variable_types));
    }
    for program in &outcome.rewritten {
        walk(outcome, &Tree::parse(program), &automaton.root, (&[], &[]));
    }
}

fn walk(outcome: &Outcome, tree: &Tree, state: &str, parameters: (&[String], &[String])) {
    let (automaton, (head, arguments)) = (outcome.options.grammar.automaton.as_ref().unwrap(), tree.spine());
    let (item, callee) = (
        automaton.non_eta_long_states.get(state),
        outcome.abstractions.iter().find(|own| sym(&own.name) == *head),
    );
    let states: Vec<_> = match (head, callee) {
        (_, Some(callee)) => {
            let own = callee.tdfa_annotation.as_ref().unwrap();
            assert!(
                own.root_state == state && arguments.len() >= callee.arity,
                "{tree} in {state}\n{outcome}"
            );
            for (argument, _) in arguments.iter().zip(&callee.variable_types).filter(|(_, kind)| *kind == "S")
            {
                let is_passed_on = matches!(argument, Tree::Param(number) if parameters.1[*number] == "S");
                assert!(is_name(argument) || is_passed_on, "{tree}\n{outcome}");
            }
            own.metavariable_states.iter().collect()
        }
        (Tree::Param(number), _) => {
            assert_eq!(parameters.0[*number], state, "{outcome}");
            Vec::new()
        }
        (Tree::Sym(name), _) if !arguments.is_empty() => {
            let own = &automaton.transitions[state][name];
            assert_eq!(arguments.len() % own.len(), 0, "{tree}");
            own.iter().cycle().take(arguments.len()).collect()
        }
        _ => Vec::new(),
    };
    for (position, argument) in arguments.iter().enumerate() {
        let state =
            states.get(position).copied().or(item).unwrap_or_else(|| panic!("{tree} in {state}\n{outcome}"));
        walk(outcome, argument, state, parameters);
    }
}
