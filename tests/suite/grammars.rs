//! Learning and rewriting within a grammar.

use std::sync::Arc;

use fastrand::Rng;
use hemstitch::{Automaton, Bayes, Options, Outcome, Rules};
use itertools::Itertools;
use serde_json::json;

use crate::common::command::{folder, run, run_in};
use crate::common::tree::Tree;
use crate::common::{automaton, bodies, corpus, learn, options, verified};

const ROBOT: &str = r#"--tdfa-json-path examples/robot-automaton.json --tdfa-root Block --symvar-prefix & --valid-roots ["Block","Step","Number"] --valid-metavars ["Block","Number"] --tdfa-non-eta-long-states {"Block":"Step"}"#;

/// Programs that share a few shapes, and options with their grammar.
fn language(seed: u64, commutes: bool) -> (Vec<String>, Options) {
    let mut rng = Rng::with_seed(seed);
    let (own, shapes) = (automaton::random(&mut rng, commutes), [(); 3].map(|()| rng.fork()));
    let program = |_| {
        let mut shape = shapes[rng.usize(..3)].clone();
        automaton::program(&own, &own.root, shape.usize(12..30), &mut shape, &mut rng).to_string()
    };
    let programs = (0..16).map(program).collect();
    let options = options(|options| {
        (options.grammar.automaton, options.grammar.symvar_prefix) = (Some(own), Some("&".into()));
        (options.iterations, options.max_arity, options.effort) = (4, Some(2), 0.2);
    });
    (programs, options)
}

fn check(outcome: &Outcome) {
    automaton::check(outcome);
    for (original, program) in
        outcome.original.iter().zip(&outcome.rewritten).filter(|_| outcome.options.rules.is_empty())
    {
        assert_eq!(Tree::parse(program).normal(outcome), Tree::parse(original));
    }
}

#[test]
fn every_site_and_argument_has_an_allowed_state_in_every_mode() {
    // The last rule makes forms that some states reject, and cycles.
    let rules = "(f ?a ?b) => (f ?b ?a)  (g (g ?a)) => (g ?a)  (g b) <=> (h b)";
    let modes: [&dyn Fn(&mut Options); 5] = [
        &|_| {},
        &|options| (options.beam, options.effort) = (2, 1.0),
        &|options| options.rules = Rules::parse(rules).unwrap(),
        &|options| (options.rules, options.beam) = (Rules::parse(rules).unwrap(), 3),
        &|options| (options.objective, options.beam) = (Arc::new(Bayes::default()), 2),
    ];
    for (mode, change) in modes.into_iter().enumerate() {
        let mut learned = 0;
        for seed in 0..14 {
            let (programs, mut options) = language(seed, seed % 2 == 0);
            change(&mut options);
            let outcome = learn(&programs[..12], &options);
            check(&outcome);
            let library = Outcome::from_json(&outcome.to_json()).unwrap();
            let again = verified(hemstitch::rewrite(&corpus(&programs), &library, &options).unwrap());
            check(&again);
            learned += outcome.abstractions.len();
        }
        assert!(learned > 14, "mode {mode} learned {learned}");
    }
}

#[test]
fn a_beam_and_a_rule_each_gain_within_a_grammar() {
    let (mut greedy, mut wide, mut ruled) = (0, 0, 0);
    for seed in 0..10 {
        let (programs, mut options) = language(seed, true);
        greedy += learn(&programs, &options).total_cost();
        (options.beam, options.effort) = (3, 1.0);
        wide += learn(&programs, &options).total_cost();
        (options.beam, options.rules) = (1, Rules::parse("(f ?a ?b) => (f ?b ?a)").unwrap());
        ruled += learn(&programs, &options).total_cost();
    }
    assert!(wide < greedy && ruled < greedy, "{greedy} {wide} {ruled}");
}

#[test]
fn a_term_is_cut_out_only_where_its_state_allows() {
    let mut own =
        Automaton::parse(r#"{"S": {"w": ["A", "B"]}, "A": {"+": ["A", "A"]}, "B": {"+": ["B", "B"]}}"#)
            .unwrap();
    (own.root, own.valid_roots) = ("S".into(), Some(["A".into()].into()));
    let options = options(|options| options.grammar.automaton = Some(own));
    let outcome = learn(&["(w (+ 1 (+ 2 3)) (+ 1 (+ 2 3)))", "(w (+ 1 (+ 2 3)) c)"], &options);
    assert_eq!(outcome.rewritten, ["(w fn_0 (+ 1 (+ 2 3)))", "(w fn_0 c)"]);
}

#[test]
fn a_run_may_stand_anywhere_in_a_list_and_costs_no_arity() {
    let mut own = Automaton::load("examples/robot-automaton.json").unwrap();
    (own.root, own.valid_metavars, own.run_states) =
        ("Block".into(), Some([].into()), ["Block".into()].into());
    own.non_eta_long_states.insert("Block".into(), "Step".into());
    let programs = [
        "(do (move 1) (turn left) (move 2) (say a))",
        "(do (say b) (repeat 2 (do (say c) (move 1) (turn left) (move 2))))",
    ];
    let commutes = Rules::parse("(+ ?a ?b) => (+ ?b ?a)").unwrap();
    for (beam, rules) in [(1, Rules::default()), (2, commutes)] {
        let options = options(|options| {
            (options.grammar.automaton, options.max_arity) = (Some(own.clone()), Some(0));
            (options.beam, options.rules) = (beam, rules);
        });
        let outcome = learn(&programs, &options);
        assert_eq!(outcome.rewritten, ["(fn_0 do (say a))", "(do (say b) (repeat 2 (fn_0 (do (say c)))))"]);
        assert_eq!(
            hemstitch::rewrite(&corpus(&programs), &outcome, &options).unwrap().rewritten,
            outcome.rewritten
        );
    }
}

#[test]
fn a_suggestion_pays_the_callers_fees_and_keeps_names_apart() {
    let programs = corpus(&["(f a b c d &x &y (g u))", "(f a b c d &y &z (h v))", "(f a b c d &x &x w)"]);
    let options = options(|options| {
        (options.grammar.symvar_prefix, options.no_curried_bodies) = (Some("&".into()), true);
    });
    let best = |change: fn(&mut hemstitch::Demands)| {
        let mut demands = hemstitch::Demands::default();
        change(&mut demands);
        let first = hemstitch::suggest(&programs, &options, demands).unwrap().abstractions.remove(0);
        (first.utility, first.sites.len())
    };
    let plain = best(|_| {});
    assert_eq!(plain.1, 3);
    assert_eq!(best(|own| (own.leaf_fee, own.compound_fee) = (1, 10)), (plain.0 - 21, 3));
    assert_eq!(best(|own| own.distinct_names = true).1, 2);
}

#[test]
fn a_name_is_always_passed_and_is_no_part_of_the_arity() {
    let options =
        options(|options| (options.max_arity, options.grammar.symvar_prefix) = (Some(0), Some("&".into())));
    for second in ["&m", "&n"] {
        let programs = ["&m", second].map(|name| format!("(let {name} (sum 1 2 3) (show {name} {name}))"));
        let outcome = learn(&programs, &options);
        assert_eq!(bodies(&outcome), ["(let #0 (sum 1 2 3) (show #0 #0))"]);
        let more = corpus(&["(let q (sum 1 2 3) (show q q))", "(let &q (sum 1 2 3) (show &q &q))"]);
        assert_eq!(
            hemstitch::rewrite(&more, &outcome, &options).unwrap().rewritten,
            ["(let q (sum 1 2 3) (show q q))", "(fn_0 &q)"]
        );
    }
    let names = |letter| (0..150).map(|number| format!("&{letter}{number} k k")).join(" ");
    let outcome = learn(&[format!("(f {})", names('a')), format!("(f {})", names('b'))], &options);
    assert_eq!(outcome.abstractions[0].variable_types, ["S"; 128]);
}

#[test]
fn beta_inversion_and_the_beam_leave_fused_lambdas_in_place() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let text =
            |_| format!("(h (lam {}))", Tree::random(&mut rng, 7, 1, true)).replace("(lam ", "(lam_1 ");
        let programs = (0..12).map(text).collect_vec();
        let options = options(|options| {
            (options.grammar.fused_lambda_tags, options.iterations) = (vec![1], 3);
            (options.beam, options.no_curried_bodies) = (1 + seed as usize % 2, true);
        });
        let outcome = learn(&programs, &options);
        assert!(!outcome.abstractions.is_empty());
        for text in outcome.rewritten.iter().chain(outcome.abstractions.iter().map(|entry| &entry.body)) {
            // As a symbol with one argument, a fused lambda is told from those that inversion makes.
            let (tree, is_fused) = (Tree::parse(text), |tree: &Tree| tree.to_string().starts_with("(lam_1"));
            for (head, arguments) in tree.subterms().into_iter().map(Tree::spine) {
                let callee = outcome.abstractions.iter().find(|entry| head.to_string() == entry.name);
                assert!(
                    !arguments.into_iter().take(callee.map_or(0, |entry| entry.arity)).any(is_fused),
                    "{text}"
                );
            }
            assert!(!is_fused(&tree));
        }
    }
}

#[test]
fn the_command_writes_stitchs_keys_and_rewrite_keeps_the_grammar() {
    let result = run(&format!("learn examples/robot.txt {ROBOT} -o -"), "").json();
    check(&Outcome::from_json(&result.to_string()).unwrap());
    assert_eq!(result["abstractions"][0]["tdfa_annotation"]["root_state"], "Block");
    let folder = folder(&[("result.json", result.to_string().as_bytes())]);
    let program = "(do (say hi) (set &z 1) (move (get &z)) (turn left) (move (* 2 (get &z))) (turn left))";
    let again = run_in(folder.path(), "rewrite - -l result.json -o -", program).json();
    check(&Outcome::from_json(&again.to_string()).unwrap());
    assert!(again["final_cost"].as_u64() < again["original_cost"].as_u64());
    run_in(folder.path(), "rewrite - -l result.json", "(do (jump 1))")
        .refused(&["line 1", "`jump`", "`Step`"]);

    let calls = again["rewritten"].to_string();
    assert_eq!(
        run_in(folder.path(), "rewrite - -l result.json --calls-library -o -", calls).json()["rewritten"],
        again["rewritten"]
    );
    let comparison =
        run(&format!("compare examples/robot.txt {ROBOT} -r arithmetic --holdout 0.3 -o -"), "").json();
    check(&Outcome::from_json(&comparison["runs"]["augmented"].to_string()).unwrap());
}

#[test]
fn verify_holds_a_result_to_its_grammar() {
    let result = run(&format!("learn examples/robot.txt {ROBOT} -o -"), "").json();
    for (pointer, value, fault) in [
        ("/options/grammar/automaton/valid_roots", json!(["Number"]), "may not be called there"),
        ("/options/grammar/automaton/valid_metavars", json!([]), "may not be called there"),
        ("/abstractions/0/tdfa_annotation/metavariable_states/0", json!("Side"), "another `tdfa_annotation`"),
        ("/options/grammar/symvar_prefix", json!("mo"), "has a name in its body"),
    ] {
        let mut changed = result.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        let ran = run("verify -", changed.to_string());
        assert!(ran.status == Some(1) && ran.stdout.contains(fault), "{pointer}: {ran:?}");
    }
}
