//! Large corpora: searching a sample, scoring on the whole, and rewriting in parts.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use hemstitch::{Bayes, Corpus, Edit, Ending, Language, Options, Outcome, Progress, Rules, Types};

use crate::common::command::{folder, run, run_in};
use crate::common::rational::same_values;
use crate::common::tree::Tree;
use crate::common::{bodies, corpus, learn, library, options, verified};

fn sampled(size: usize, change: impl FnOnce(&mut Options)) -> Options {
    options(|own| {
        own.sample = Some(size);
        change(own);
    })
}

/// A formula in which a few idioms recur. The operands of its sums come in any order.
fn formula(rng: &mut Rng, height: u32) -> String {
    if height == 0 {
        return rng.char('a'..='t').to_string();
    }
    let [x, y] = [(); 2].map(|()| formula(rng, height - 1));
    match rng.usize(..8) {
        0..3 if rng.bool() => format!("(+ (* 2 {x}) (sin {y}))"),
        0..3 => format!("(+ (sin {y}) (* 2 {x}))"),
        3 | 4 => format!("(f (g p {x}) q)"),
        5 => format!("(h {x} (k r {y}))"),
        6 => format!("(* 1 {x})"),
        _ => format!("(- {x} {y})"),
    }
}

fn formulas(seed: u64, count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| formula(&mut rng, 3)).collect()
}

/// Checks that each program of `outcome` is its original once the calls are inlined, by a plain implementation of terms.
fn same_terms(outcome: Outcome) -> Outcome {
    for (original, rewritten) in outcome.original.iter().zip(&outcome.rewritten) {
        let [before, after] =
            [original, rewritten].map(|text| Tree::parse(text).normal(&outcome).to_string());
        assert_eq!(before, after);
    }
    outcome
}

#[test]
fn a_sample_leads_to_the_library_of_the_whole_and_the_summary_says_so() {
    let programs = formulas(0, 600);
    let whole = learn(&programs, &options(|own| own.iterations = 3));
    let outcome = same_terms(learn(&programs, &sampled(100, |own| own.iterations = 3)));
    assert_eq!(outcome.total_cost(), whole.total_cost(), "{outcome}{whole}");
    assert!((100..=200).contains(&outcome.sampled_programs) && whole.sampled_programs == 0);
    let summary = outcome.to_string();
    assert!(
        summary.contains("The search saw a sample of") && !summary.contains("ran to its end"),
        "{summary}"
    );
    assert!(outcome.ending != Ending::Complete && !whole.to_string().contains("sample"));
}

#[test]
fn a_corpus_is_sampled_by_default_only_if_it_is_large_and_the_search_need_not_be_exact() {
    let mut rng = Rng::with_seed(0);
    let mut program =
        || (0..100).fold("z".into(), |inner: String, _| format!("(s{} {inner})", rng.u32(..500)));
    let programs: Vec<_> = (0..4_500).map(|_| program()).collect();
    let size = |programs: &[String], change: fn(&mut Options)| {
        let mut options = options(|own| own.iterations = 0);
        change(&mut options);
        hemstitch::learn(&corpus(programs), &options).unwrap().options.sample
    };
    assert!(size(&programs, |_| ()).is_some_and(|size| (900..1_200).contains(&size)));
    assert_eq!(size(&programs[..3_000], |_| ()), None);
    assert_eq!(size(&programs, |own| own.beta_steps = Some(0)), None);
    assert_eq!(size(&programs, |own| own.sample = Some(0)), Some(0));
}

#[test]
fn a_large_body_that_three_programs_share_is_found() {
    // Its parameter stands at every level, so those programs have no large subterm in common.
    let large = |argument: &str| {
        (0..60).fold(argument.to_owned(), |inner, level| {
            format!("(n{level} u{level} v{level} w{level} x{level} y{level} {argument} {inner})")
        })
    };
    for seed in 0..4 {
        let mut rng = Rng::with_seed(seed);
        let mut noise =
            || (0..8).fold("z".into(), |inner: String, _| format!("(s{} {inner})", rng.u32(..200)));
        let mut programs: Vec<_> = (0..2_000).map(|_| noise()).collect();
        for (position, argument) in [(17, "one"), (900, "two"), (1_999, "three")] {
            programs[position] = format!("(top{position} {})", large(argument));
        }
        let outcome =
            same_terms(learn(&programs, &sampled(40, |own| (own.iterations, own.seed) = (1, seed))));
        assert_eq!(bodies(&outcome), [large("#0")]);
        assert_eq!(outcome.rewritten[900], "(top900 (fn_0 two))");
    }
}

#[test]
fn the_whole_corpus_decides_between_candidates_that_a_sample_cannot_tell_apart() {
    // The second kind saves 4% more, and a sample of 60 often has more of the first.
    let program = |index: usize| match index % 51 {
        0..25 => format!("(p{index} (f a b c d))"),
        _ => format!("(p{index} (g h i j k))"),
    };
    let programs: Vec<_> = (0..510).map(program).collect();
    let mut corrected = 0;
    for seed in 0..24 {
        let (sender, receiver) = std::sync::mpsc::channel();
        let mut options = sampled(400, |own| (own.iterations, own.seed) = (2, seed));
        options.on_progress(move |progress| _ = sender.send(progress));
        // Both are in a library of two, so their order does not matter, and one pass will do.
        assert_eq!(learn(&programs, &options).abstractions.len(), 2);
        assert_eq!(receiver.try_iter().count(), 2);

        let first_of_two = bodies(&learn(&programs, &options))[0].to_owned();
        options.iterations = 1;
        assert_eq!(bodies(&learn(&programs, &options)), ["(g h i j k)"]);
        corrected += usize::from(first_of_two != "(g h i j k)");
    }
    assert!(corrected > 0, "no sample was misleading");
}

#[test]
fn what_pays_only_by_the_estimate_of_a_sample_is_not_learned() {
    // A sample that has both of these takes them for a hundredth of the corpus.
    let mut programs: Vec<_> = (0..40).map(|index| format!("p{index}")).collect();
    programs.extend(["(x (f a))".into(), "(y (f a))".into()]);
    for seed in 0..12 {
        let outcome = learn(&programs, &sampled(30, |own| (own.seed, own.structure_penalty) = (seed, 1.2)));
        assert!(outcome.abstractions.is_empty(), "{outcome}");
    }
}

#[test]
fn rewriting_in_parts_gives_the_result_of_rewriting_the_whole() {
    let mut rng = Rng::with_seed(3);
    for has_lambdas in [false, true] {
        let programs: Vec<_> =
            (0..240).map(|_| Tree::random(&mut rng, 14, 0, has_lambdas).to_string()).collect();
        let found = learn(&programs[..80], &options(|own| own.iterations = 4));
        let weights = (0..160).map(|index| f64::from(index % 3 + 1));
        // Tasks overlap, so a part cannot end just anywhere.
        let tasks = (0..160).map(|index| index / 6 * 2 + index % 2);
        let corpus = corpus(&programs[80..]).with_tasks(tasks).unwrap().with_weights(weights).unwrap();
        let [whole, in_parts] = [0, 25].map(|size| {
            let options =
                sampled(size, |own| (own.rewritten_intermediates, own.rewritten_dreamcoder) = (true, true));
            verified(hemstitch::rewrite(&corpus, &found, &options).unwrap())
        });
        assert_eq!(in_parts.options.sample, Some(25));
        let figures = |outcome: &Outcome| serde_json::json!([outcome.abstractions, outcome.rewritten]);
        assert_eq!(figures(&in_parts), figures(&whole));
        assert!(whole.final_cost < whole.original_cost);
    }
}

#[test]
fn the_uses_of_many_parts_are_the_smallest_of_all() {
    // These calls have more nodes than a list of uses may have.
    let programs: Vec<_> = (0..6_000)
        .map(|index| {
            format!(
                "(f a {})",
                ["b", "(g c)", "d"][index % 3]
                    .replace('c', &format!("c{index}"))
                    .replace('d', &format!("d{}", index / 2))
            )
        })
        .collect();
    let [whole, in_parts] = [0, 700].map(|size| {
        verified(
            hemstitch::rewrite(&corpus(&programs), &library(&[(1, "(f a #0)")]), &sampled(size, |_| ()))
                .unwrap(),
        )
    });
    assert_eq!(in_parts.abstractions[0].uses, whole.abstractions[0].uses);
    assert!((2_000..4_000).contains(&whole.abstractions[0].uses.len()));
}

#[test]
fn rules_run_on_each_part_and_the_result_can_be_verified_rewritten_and_edited() {
    let programs = formulas(1, 240);
    let options = sampled(50, |own| (own.rules, own.iterations) = (Rules::load("arithmetic").unwrap(), 3));
    let outcome = same_values(learn(&programs, &options));
    let plain = learn(&programs, &sampled(50, |own| own.iterations = 3));
    assert!(outcome.total_cost() < plain.total_cost() && !outcome.fell_back_to_syntactic);
    assert!(outcome.rule_uses.iter().any(|used| used.relied_on > 50), "{outcome}");
    assert!(outcome.to_string().contains("parts of 50 programs"), "{outcome}");

    let mut same_rules = Options::default();
    same_rules.rules = options.rules.clone();
    let again = same_values(verified(hemstitch::rewrite(&corpus(&programs), &outcome, &same_rules).unwrap()));
    assert!(again.final_cost <= outcome.final_cost);

    let mut edit = Edit::default();
    edit.drop.push("fn_1".into());
    let edited = same_values(verified(outcome.edit(&edit).unwrap()));
    assert_eq!((edited.abstractions.len(), edited.sampled_programs), (2, outcome.sampled_programs));

    let mut wrong = outcome;
    wrong.rewritten[239] = format!("(neg {})", wrong.rewritten[239]);
    assert!(hemstitch::verify(&wrong).unwrap().faults[0].starts_with("program 239 is not shown equal"));
}

#[test]
fn samples_work_with_the_other_options_and_on_any_number_of_threads() {
    let changes: [fn(&mut Options); 6] = [
        |_| (),
        |own| own.strict = true,
        |own| own.beam = 3,
        |own| (own.allow_single_task, own.min_symbols) = (true, 2),
        |own| (own.no_curried_bodies, own.no_curried_metavars) = (true, true),
        |own| own.rules = Rules::load("recursion").unwrap(),
    ];
    let mut rng = Rng::with_seed(5);
    let programs: Vec<_> = (0..150).map(|_| Tree::random(&mut rng, 12, 0, true).to_string()).collect();
    let mut costs = Vec::new();
    for change in changes {
        let [one, three] = [1, 3].map(|threads| {
            let mut options = sampled(40, change);
            (options.threads, options.iterations) = (threads, 3);
            learn(&programs, &options)
        });
        assert_eq!(one.to_json(), three.to_json());
        assert!(one.total_cost() < one.original_cost && one.sampled_programs > 0, "{one}");
        costs.push(one.total_cost());
    }
    assert!(costs[2] <= costs[0], "a beam has made it worse");
}

#[test]
fn a_given_library_is_continued_and_inventions_keep_their_meaning() {
    let programs: Vec<_> =
        formulas(2, 200).iter().map(|text| text.replace("sin", "#(lambda (sin $0))")).collect();
    let given = library(&[(1, "(f (g p #0) q)")]).library().unwrap();
    let options = sampled(40, |own| (own.iterations, own.rewritten_dreamcoder) = (2, true));
    let outcome = verified(given.learn(&corpus(&programs), &options).unwrap());
    let entries: Vec<_> = outcome.abstractions.iter().map(|own| (own.name.as_str(), own.given)).collect();
    assert_eq!(entries, [("fn_0", true), ("fn_1", false), ("fn_2", false)]);
    assert!(
        outcome.abstractions[0].num_uses > 100 && outcome.abstractions[1].body.contains("#(lambda"),
        "{outcome}"
    );
}

#[test]
fn flat_sums_and_formulas_are_written_back_as_they_came() {
    let flat: Vec<_> =
        (0..90).map(|index| format!("(+ a{index} (sin t) b{} (* k l) (cos u))", index % 7)).collect();
    let arithmetic =
        |own: &mut Options| (own.rules, own.iterations) = (Rules::load("arithmetic").unwrap(), 1);
    let outcome = same_values(learn(&flat, &sampled(20, arithmetic)));
    assert_eq!(outcome.abstractions[0].body.matches('+').count(), 1, "{outcome}");
    assert_eq!(outcome.abstractions[0].num_uses, 90);

    let lines: Vec<_> = (0..90).map(|index| format!("e{index} = m*v**2/2 + {index}*sqrt(h)")).collect();
    let files = folder(&[("energy.txt", lines.join("\n").as_bytes())]);
    let formulas = Corpus::load_all([files.path().join("energy.txt")], Some(Language::Infix)).unwrap();
    let outcome = verified(hemstitch::learn(&formulas, &sampled(20, |own| own.iterations = 1)).unwrap());
    assert!(outcome.infix.unwrap().formulas[89].rewritten.starts_with("e89 = fn_0("));
}

#[test]
fn an_error_has_its_place_in_the_whole_corpus() {
    let mut programs = vec!["(+ 1 (+ 1 1))"; 100];
    programs[77] = "(+ 1 +)";
    let types = Types::parse("+ : int -> int -> int\n1 : int").unwrap();
    for seed in 0..6 {
        let options = sampled(30, |own| (own.types, own.seed) = (Some(types.clone()), seed));
        let error = hemstitch::learn(&corpus(&programs), &options).unwrap_err().to_string();
        assert!(error.contains("program 77"), "{error}");
    }
}

#[test]
fn an_interrupt_leaves_all_programs_with_the_calls_of_the_library_so_far() {
    let interrupt = Arc::new(AtomicBool::new(false));
    let mut options = sampled(50, |own| own.interrupt = Some(Arc::clone(&interrupt)));
    options.on_progress(move |progress| {
        interrupt.fetch_or(matches!(progress, Progress::Search { abstraction: 3, .. }), Ordering::Relaxed);
    });
    let programs = formulas(3, 300);
    let outcome = same_terms(learn(&programs, &options));
    let two = learn(&programs, &sampled(50, |own| own.iterations = 2));
    assert!(outcome.ending == Ending::Interrupted && outcome.total_cost() <= two.total_cost(), "{outcome}");
}

#[test]
fn a_sample_that_cannot_be_had_is_refused() {
    let text = formulas(4, 30).join("\n");
    run("learn - --sample 10 --syntactic", &text).refused(&["--sample", "--syntactic"]);
    let bayes = sampled(10, |own| own.objective = Arc::new(Bayes::default()));
    assert!(
        hemstitch::learn(&corpus(&formulas(4, 30)), &bayes).unwrap_err().to_string().contains("objective")
    );

    let files = folder(&[("all.txt", text.as_bytes())]);
    assert!(
        run_in(files.path(), "compare all.txt --sample 10 -r arithmetic -i 1 --holdout 0.2", "")
            .success()
            .contains("rules, no library")
    );
    // One that would have all programs is no sample.
    assert!(!run("learn - --sample 30 --syntactic", &text).success().contains("sample"));
}
