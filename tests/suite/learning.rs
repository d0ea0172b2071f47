//! What is learned.

use fastrand::Rng;
use hemstitch::{Corpus, Costs, Ending, Options, Rules, Utility};

use crate::common::tree::{Tree, call, sym};
use crate::common::{bodies, corpus, learn, library, options, syntactic, verified, with_rules};

#[test]
fn the_papers_overview() {
    let programs = [
        "(lam (+ 3 (* (+ 2 4) 2)))",
        "(lam (map (lam (+ 3 (* 4 (+ 3 $0)))) $0))",
        "(lam (* 2 (+ 3 (* $0 (+ 2 1)))))",
    ];
    let outcome = learn(&programs, &syntactic());
    assert!(["(+ 3 (* #0 #1))", "(+ 3 (* #1 #0))"].contains(&bodies(&outcome)[0]), "{outcome}");
    assert_eq!(outcome.abstractions[0].num_uses, 3);
}

#[test]
fn doubling_across_commutation_and_a_shift() {
    let programs = ["(* 2 8)", "(* 7 2)", "(shl 3 1)"];
    let outcome = learn(&programs, &with_rules("(* ?a ?b) => (* ?b ?a)\n(shl ?x 1) <=> (* 2 ?x)"));
    assert_eq!(bodies(&outcome), ["(* 2)"]);
    assert_eq!(outcome.rewritten, ["(fn_0 8)", "(fn_0 7)", "(fn_0 3)"]);
    assert!(learn(&programs, &syntactic()).abstractions.is_empty());
}

#[test]
fn map_from_fold() {
    let programs = ["(+ x x)", "(- x 1)", "(* x (g x))", "(h (k x) 2)"]
        .map(|step| format!("(fold (lambda (x l) (cons {step} l)))"));
    let outcome = learn(&programs, &Options::default());
    assert_eq!(bodies(&outcome), ["(fold (lam (lam (cons (#0 $1) $0))))"]);
    assert_eq!(outcome.rewritten[..2], ["(fn_0 (lam (+ $0 $0)))", "(fn_0 (lam (- $0 1)))"]);
}

/// Recursions whose steps have the element and the recursive call at random places.
fn recursions(seed: u64) -> Vec<String> {
    fn step(rng: &mut Rng, leaves: &[&str]) -> String {
        if let [leaf] = leaves {
            return (*leaf).to_owned();
        }
        let (left, right) = leaves.split_at(rng.usize(1..leaves.len()));
        format!("(op{} {} {})", rng.u8(..6), step(rng, left), step(rng, right))
    }
    let mut rng = Rng::with_seed(seed);
    let program = |index| {
        let mut leaves = vec!["(car l)", "(go (cdr l))"];
        leaves.extend(
            (0..rng.usize(1..8))
                .map(|_| *rng.choice(&["(car l)", "(go (cdr l))", "1", "2", "3", "k"]).unwrap()),
        );
        rng.shuffle(&mut leaves);
        format!(
            "(lambda (k xs) (fix1 xs (lambda (go l) (if (empty? l) z{index} {}))))",
            step(&mut rng, &leaves)
        )
    };
    (0..12).map(program).collect()
}

#[test]
fn fold_wherever_its_operands_sit() {
    let is_fold = |body: &str| body.contains("(car $0) ($1 (cdr $0))") && body.contains("(if (empty? $0) #");
    for seed in 0..10 {
        let mut programs = recursions(seed);
        programs
            .push("(lambda (k xs) (fix1 xs (lambda (go l) (if (empty? l) 0 (+ 1 (go (cdr l)))))))".into());
        let outcome = learn(&programs, &options(|options| options.iterations = 1));
        assert!(is_fold(bodies(&outcome)[0]), "{outcome}");
        assert!(outcome.rewritten.iter().all(|program| program.contains("fn_0")), "{outcome}");
        assert!(!bodies(&learn(&programs, &syntactic())).into_iter().any(is_fold));

        let unseen = corpus(&recursions(seed + 100)[..1]);
        assert!(
            verified(hemstitch::rewrite(&unseen, &outcome, &Options::default()).unwrap()).rewritten[0]
                .contains("fn_0")
        );
    }
}

#[test]
fn a_large_closed_operand_is_abstracted_too() {
    let big = "(big a b c d e)";
    let programs =
        [format!("(p (u {big}) q)"), format!("(p (v 1 {big} 2) q)"), format!("(p (w (x {big}) 3) q)")];
    let outcome =
        learn(&programs, &options(|options| (options.beta_steps, options.iterations) = (Some(1), 1)));
    assert_eq!(bodies(&outcome), ["(p (#0 (big a b c d e)) q)"]);
}

#[test]
fn a_fold_inside_a_folds_step_is_rewritten() {
    let inner = "(fix1 (car l) (lambda (again m) (if (empty? m) 0 (op1 (again (cdr m)) (car m)))))";
    let mut programs = recursions(1);
    programs.push(format!(
        "(lambda (k xs) (fix1 xs (lambda (go l) (if (empty? l) 0 (op2 (go (cdr l)) {inner})))))"
    ));
    let outcome = learn(&programs, &options(|options| options.iterations = 1));
    let fold = library(&[(3, "(fix1 #0 (lam (lam (if (empty? $0) #1 (#2 (car $0) ($1 (cdr $0)))))))")]);
    let rewritten =
        verified(hemstitch::rewrite(&corpus(&outcome.original), &fold, &Options::default()).unwrap())
            .rewritten;
    assert_eq!(rewritten[12].matches("fn_0").count(), 2, "{}", rewritten[12]);
}

fn random_programs(seed: u64, count: usize, leaves: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| Tree::random(&mut rng, leaves, 0, true).to_string()).collect()
}

#[test]
fn the_thread_count_changes_nothing() {
    let corpus = corpus(&random_programs(1, 60, 20));
    let mut limited = syntactic();
    limited.max_steps = Some(300);
    let approximate = options(|options| (options.utility, options.beam) = (Some(Utility::Approx), 2));
    let bayes = options(|options| options.objective = std::sync::Arc::new(hemstitch::Bayes::default()));
    for mut options in [syntactic(), limited, with_rules("(f ?a ?b) => (f ?b ?a)"), approximate, bayes] {
        options.iterations = 3;
        let files = [1, 2, 5].map(|threads| {
            options.threads = threads;
            verified(hemstitch::learn(&corpus, &options).unwrap()).to_json()
        });
        assert!(files[0] == files[1] && files[0] == files[2], "{options:?}");
    }
}

#[test]
fn a_limit_gives_the_best_so_far_and_says_so() {
    let programs = random_programs(2, 80, 25);
    let outcome =
        learn(&programs, &options(|options| (options.beta_steps, options.max_steps) = (Some(0), Some(20))));
    assert!(outcome.abstractions.iter().all(|entry| entry.steps <= 20));
    assert_eq!(
        (outcome.ending, outcome.abstractions[0].ending),
        (Ending::StepLimit, Some(Ending::StepLimit))
    );
    assert_eq!(
        learn(&programs, &options(|options| options.time_limit = Some(0.0))).ending,
        Ending::TimeLimit
    );
    assert_eq!(learn(&programs, &syntactic()).ending, Ending::Complete);
}

#[test]
fn rewrites_and_the_beam_never_make_it_worse() {
    let mut gains = 0;
    for seed in 0..12 {
        let programs = random_programs(seed, 12, 12);
        let total = |mut options: Options, beam| {
            (options.iterations, options.beam) = (4, beam);
            learn(&programs, &options).total_cost()
        };
        let greedy = total(syntactic(), 1);
        for rules in
            ["", "?x => (scale 1 ?x)", "(f ?a ?b) => (f ?b ?a)\n(g ?a) => (g (g ?a))", "a => (f a a)"]
        {
            assert!(total(with_rules(rules), 1) <= greedy, "seed {seed}, {rules}");
        }
        let wide = total(syntactic(), 4);
        assert!(wide <= greedy, "seed {seed}");
        gains += usize::from(wide < greedy);
    }
    assert!(gains > 0);
}

#[test]
fn the_beam_inlines_what_later_abstractions_left_unprofitable() {
    let programs: Vec<_> =
        (0..20).map(|index| format!("(w{index} (g {} a))", ["x", "y"][index % 2])).collect();
    let [greedy, wide] = [1, 2]
        .map(|beam| learn(&programs, &options(|options| (options.beam, options.costs.param) = (beam, 50))));
    // The first abstraction is the best on its own. In the end only two bodies call it, which does not pay for its own.
    assert_eq!(bodies(&greedy), ["(g #0 a)", "(fn_0 x)", "(fn_0 y)"]);
    let mut inlined = bodies(&wide);
    inlined.sort_unstable();
    assert_eq!(inlined, ["(g x a)", "(g y a)"]);
    assert_eq!((wide.final_cost, wide.library_cost), (greedy.final_cost, greedy.library_cost - 50));
    assert!(wide.abstractions.iter().map(|entry| &entry.name).eq(["fn_0", "fn_1"]));
}

/// Checks that calls of `body`, scrambled, cost no more under the shipped `set` than with `body` as the library.
fn recovers_planted(set: &str, body: &str, scramble: fn(&mut Rng, &Tree) -> Tree) {
    let (mut rng, body, costs) = (Rng::with_seed(7), Tree::parse(body), Costs::default());
    let calls: Vec<_> = (0..40).map(|_| [0, 1].map(|_| sym(&format!("v{}", rng.u8(..30))))).collect();
    let programs: Vec<_> =
        calls.iter().map(|arguments| scramble(&mut rng, &body.fill(arguments)).to_string()).collect();
    let planted = body.cost(&costs)
        + calls.into_iter().map(|arguments| call(sym("call"), arguments).cost(&costs)).sum::<i64>();
    let outcome = learn(
        &programs,
        &options(|options| (options.rules, options.iterations) = (Rules::load(set).unwrap(), 1)),
    );
    assert!(outcome.total_cost() <= planted as u64, "planted {planted}: {outcome}");
    assert!(learn(&programs, &syntactic()).total_cost() > planted as u64);
}

#[test]
fn a_planted_abstraction_under_commutativity_and_associativity() {
    fn reorder(rng: &mut Rng, tree: &Tree) -> Tree {
        let (head, mut parts) = tree.spine();
        while let Some(at) = parts.iter().position(|part| part.spine().0 == head) {
            let inner = parts.swap_remove(at).spine().1;
            parts.extend(inner);
        }
        let mut parts: Vec<_> = parts.into_iter().map(|part| reorder(rng, part)).collect();
        while parts.len() > 1 {
            rng.shuffle(&mut parts);
            let pair = parts.split_off(parts.len() - 2);
            parts.push(call(head.clone(), pair));
        }
        parts.pop().unwrap_or(head.clone())
    }
    recovers_planted("arithmetic", "(+ (* a (* #0 b)) (+ c (+ (* d (+ #1 e)) k)))", reorder);
}

#[test]
fn a_planted_abstraction_under_de_morgans_laws() {
    fn dualize(rng: &mut Rng, tree: &Tree) -> Tree {
        let (head, parts) = tree.spine();
        let parts: Vec<_> = parts.into_iter().map(|part| dualize(rng, part)).collect();
        let not = |tree| call(sym("not"), [tree]);
        let dual = sym(if *head == sym("and") { "or" } else { "and" });
        if parts.len() == 2 && rng.bool() {
            not(call(dual, parts.into_iter().map(not)))
        } else {
            call(head.clone(), parts)
        }
    }
    recovers_planted("boolean", "(and (or #0 (not p)) (or (and q (not #1)) (and r s)))", dualize);
}

#[test]
fn a_task_costs_its_cheapest_program_and_weights_count() {
    let rivals =
        || Corpus::from_programs(["(f a b c x)", "(g a a a a a a)", "(f a b c y)", "(h y)"]).unwrap();
    let outcome =
        verified(hemstitch::learn(&rivals().with_tasks([0, 0, 1, 1]).unwrap(), &syntactic()).unwrap());
    assert_eq!((outcome.original_cost, outcome.abstractions.len()), (504 + 201, 0));
    let outcome = verified(
        hemstitch::learn(&rivals().with_weights([1.5, 0.0, 2.0, 1.0]).unwrap(), &syntactic()).unwrap(),
    );
    assert_eq!((outcome.original_cost, outcome.final_cost), (756 + 1008 + 201, 302 + 402 + 201));
}

#[test]
fn eta_long_passes_lambdas_and_never_a_bare_function() {
    let eta_long = options(|options| (options.eta_long, options.beta_steps) = (true, Some(0)));
    let rewritten = |operand: &str| {
        learn(&["f", "g", "h"].map(|head| format!("(p q ({head} {operand}) r s)")), &eta_long).rewritten
    };
    assert_eq!(rewritten("(k a b c)")[0], "(fn_0 (lam (f $0)))");
    assert!(rewritten("(lam (k a b c))").iter().all(|program| !program.contains("$0")));
}

#[test]
fn first_order_bars_partial_applications() {
    let programs =
        ["(p (f a b c x))", "(q (f a b c y))", "(r (g 1 d e k))", "(s (h 2 3 d e k))", "(t (i d e k))"];
    assert!(bodies(&learn(&programs, &syntactic())).contains(&"(f a b c)"));
    let first_order =
        options(|options| (options.no_curried_bodies, options.no_curried_metavars) = (true, true));
    assert_eq!(bodies(&learn(&programs, &first_order)), ["(f a b c #0)"]);
}
