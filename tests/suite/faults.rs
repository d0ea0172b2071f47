//! Kinds of fault that library learners are known for. Malformed programs are in `tests/cases`.

use hemstitch::{Options, Outcome};

use crate::common::command::{folder, run, run_in};
use crate::common::tree::Tree;
use crate::common::{bodies, corpus, learn, library, options, syntactic, verified, with_rules};

fn rewrite(programs: &[&str], entries: &[(usize, &str)], options: &Options) -> Vec<String> {
    verified(hemstitch::rewrite(&corpus(programs), &library(entries), options).unwrap()).rewritten
}

#[test]
fn a_library_that_matches_nothing_changes_nothing() {
    let programs = ["(f a b)", "(lam (g $0))"];
    assert_eq!(rewrite(&programs, &[], &Options::default()), programs);
    assert_eq!(rewrite(&programs, &[(1, "(p q #0 r)")], &Options::default()), programs);
}

#[test]
fn the_searchs_pruning_does_not_apply_to_a_given_library() {
    assert_eq!(rewrite(&["(f a a a)"], &[(2, "(f #0 #0 #1)")], &Options::default()), ["(fn_0 a a)"]);
}

#[test]
fn a_match_inside_an_argument_keeps_its_indices() {
    let body = [(1, "(f (lam (g #0)))")];
    for options in [syntactic(), Options::default()] {
        assert_eq!(
            rewrite(&["(lam (f (lam (g (f (lam (g $2)))))))"], &body, &options),
            ["(lam (fn_0 (fn_0 $0)))"]
        );
        assert_eq!(rewrite(&["(f (lam (g $0)))"], &body, &options), ["(f (lam (g $0)))"]);
    }
}

#[test]
fn a_repeated_parameter_is_compared_after_shifting() {
    let programs =
        ["(lam (p $0 (lam (q $1))))", "(lam (p $0 (lam (q $0))))", "(lam (lam (p $1 (lam (q $1)))))"];
    assert_eq!(
        rewrite(&programs, &[(1, "(p #0 (lam (q #0)))")], &syntactic()),
        ["(lam (fn_0 $0))", programs[1], programs[2]]
    );
}

#[test]
fn a_call_that_costs_more_is_not_made() {
    let programs = ["(g a a)", "(g (h b) (h b))"];
    assert_eq!(rewrite(&programs, &[(2, "(#0 #1 #1)")], &syntactic()), ["(g a a)", "(fn_0 g (h b))"]);
}

#[test]
fn one_open_subterm_in_two_programs() {
    let outcome = learn(&["(lam (p (f a b $0)))", "(lam (q (f a b $0)))"], &syntactic());
    // `(f a b)` alone has utility 102.
    assert!(bodies(&outcome)[0].contains("(f a b") && outcome.abstractions[0].utility >= 102);
}

#[test]
fn a_tie_goes_the_same_way_on_every_run() {
    let programs = ["(p (f a b c))", "(q (f a b c))", "(r (g d e h))", "(s (g d e h))"];
    for threads in [1, 2, 3, 8, 1] {
        assert_eq!(
            bodies(&learn(&programs, &options(|options| options.threads = threads))),
            ["(f a b c)", "(g d e h)"]
        );
    }
}

#[test]
fn extreme_costs_give_the_optimum_or_a_refusal() {
    let programs = r#"["(f a b c x)", "(f a b c y)"]"#;
    let free = run("learn - -o - --cost-app 0 --cost-lam 0 --cost-var 0 --cost-prim 0", programs).json();
    assert_eq!((&free["num_abstractions"], &free["compression_ratio"]), (&0.into(), &1.0.into()));
    let large = run("learn - -o - --cost-prim 400000000 --cost-app 0", programs).json();
    assert_eq!(large["abstractions"][0]["utility"], 800_000_000);
    run("learn - --cost-prim 4000000000", programs).refused(&["program 0", "limit", "scale them down"]);
    run("learn - --cost-prim 99999999999", programs).refused(&["whole number"]);
    assert_eq!(
        run(
            "learn - -o - --cost-param 4294967295 --cost-lam 4294967295 --cost-var 4294967295 --beta-steps 2",
            programs
        )
        .json()["final_cost"],
        402
    );
    let dear =
        run("learn - -o - --syntactic --cost-prim dear=1000", r#"["(p dear)", "(q dear)", "(dear r)"]"#)
            .json();
    assert_eq!(
        (&dear["abstractions"][0]["body"], &dear["abstractions"][0]["utility"]),
        (&"dear".into(), &1700.into())
    );
}

#[test]
fn a_free_variable_is_passed_and_never_captured() {
    let outcome = learn(
        &["(f a b $3 (lam (g $4)))", "(f a b $3 (lam (g $4)))", "(f a b $1 (lam (g $2)))"],
        &Options::default(),
    );
    assert_eq!(bodies(&outcome), ["(f a b #0 (lam (g #0)))"]);
    assert_eq!(outcome.rewritten, ["(fn_0 $3)", "(fn_0 $3)", "(fn_0 $1)"]);
}

#[test]
fn a_second_run_takes_new_names() {
    let programs = ["(p (f a b c))", "(q (f a b c))", "(r (f a b c))", "(s (g 1 2 3))", "(t (g 1 2 3))"];
    let first = learn(&programs, &options(|options| options.iterations = 1));
    let second = learn(&first.rewritten, &Options::default());
    assert_eq!((first.abstractions[0].name.as_str(), second.abstractions[0].name.as_str()), ("fn_0", "fn_1"));
    let clash = hemstitch::rewrite(&corpus(&first.rewritten), &first, &Options::default());
    assert!(clash.unwrap_err().to_string().contains("`fn_0`"));
    let calling = options(|options| options.calls_library = true);
    assert_eq!(
        verified(hemstitch::rewrite(&corpus(&first.rewritten), &first, &calling).unwrap()).rewritten,
        first.rewritten
    );
}

#[test]
fn tiny_corpora_get_a_plain_answer() {
    assert!(run("learn -", "[]").success().contains("The corpus is empty"));
    assert!(run("learn -", "").success().contains("The corpus is empty"));
    assert!(run("learn -", "(f (g a b) (g a b))").success().contains("--allow-single-task"));
    assert_eq!(learn(&["(f a b c)"; 3], &Options::default()).rewritten, ["fn_0"; 3]);
    for command in
        ["compare -", "compare - -r arithmetic", "learn - --objective bayes --beam 2", "learn - --html -"]
    {
        assert!(!run(command, "[]").success().is_empty());
    }
}

#[test]
fn programs_with_redexes_or_no_normal_form_still_verify() {
    let omega = "((lam ($0 $0)) (lam ($0 $0)))";
    let programs =
        [format!("(p {omega} (* a 2))"), format!("(q {omega} (* 2 a))"), "((lam (* $0 2)) (* a 2))".into()];
    for options in [Options::default(), with_rules("(* ?a ?b) => (* ?b ?a)")] {
        assert!(!learn(&programs, &options).abstractions.is_empty());
    }
}

#[test]
fn rewrite_is_never_dearer_than_the_result_that_it_is_given() {
    let folder = folder(&[("corpus", include_bytes!("../inputs/rewrite-dearer.json"))]);
    let run = |arguments: &str| run_in(folder.path(), arguments, "").success();
    run("learn corpus -r lists --beta-steps 0 -i 4 -o result");
    let [learned, again] = [
        Outcome::load(folder.path().join("result")),
        Outcome::from_json(&run("rewrite corpus -l result -r lists -o -")),
    ]
    .map(Result::unwrap);
    assert!(again.final_cost <= learned.final_cost && again.options.beta_steps == Some(0));

    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let programs: Vec<_> = (0..12).map(|_| Tree::random(&mut rng, 10, 0, true).to_string()).collect();
        let given = with_rules(
            ["", "(f ?a ?b) => (f ?b ?a)", "(f ?a ?b) => (f ?b ?a)  (f ?x b) ~> ?x  (g (g ?x)) => ?x"]
                [seed as usize % 3],
        );
        let mut options = given.clone();
        (options.beta_steps, options.beam, options.iterations) =
            (Some(seed as usize / 3 % 3), 1 + seed as usize % 2, 5);
        options.max_nodes = (seed % 5 == 0).then_some(60);
        let learned = learn(&programs, &options);
        let again = verified(hemstitch::rewrite(&corpus(&programs), &learned, &given).unwrap());
        assert!(again.final_cost <= learned.final_cost, "seed {seed}");
    }
}

#[test]
fn rewrite_takes_a_results_own_program_only_if_it_is_right_and_allowed() {
    // This lambda has more operands than beta-inversion would give it here.
    let mut result = library(&[(1, "(walk (#0 (far away) (near by)) slow and stop)")]);
    result.options.beta_steps = Some(1);
    let (program, call) =
        ("(walk (step (near by) (far away)) slow and stop)", "(fn_0 (lam (lam (step $0 $1))))");
    let mut rewritten = |stored: &str, options: &Options| {
        (result.original, result.rewritten) = (vec![program.into()], vec![stored.into()]);
        verified(hemstitch::rewrite(&corpus(&[program]), &result, options).unwrap()).rewritten.remove(0)
    };
    assert_eq!(rewritten(call, &Options::default()), call);
    assert_eq!(rewritten("(fn_0 step)", &Options::default()), program);
    assert_eq!(rewritten(call, &options(|options| options.beta_steps = Some(0))), program);
}
