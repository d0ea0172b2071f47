//! The Rust API without text: building terms, libraries, and following a run.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use hemstitch::{Corpus, Ending, Expr, Library, Options, Outcome, Progress, TermView};
use itertools::Itertools;

use crate::common::{corpus, learn, verified, with_rules};

fn call<const N: usize>(name: &str, arguments: [Expr; N]) -> Expr {
    Expr::symbol(name).apply(arguments)
}

#[test]
fn built_programs_give_the_result_that_their_text_does() {
    let loaded = Corpus::load("examples/lists.txt").unwrap();
    let built = Corpus::from_terms(loaded.terms().map(Expr::from)).unwrap();
    let [from_text, from_terms] =
        [loaded, built].map(|corpus| hemstitch::learn(&corpus, &Options::default()).unwrap());
    assert_eq!(
        (&from_terms.original, from_terms.total_cost()),
        (&from_text.original, from_text.total_cost())
    );

    let awkward = ["(lam_1 (f $0_1 \"warm the pan\"))", "(#(lambda (g $0)) ())", "((lam $0) (@ lam_2 a b))"];
    let copied = Corpus::from_terms(corpus(&awkward).terms().map(Expr::from)).unwrap();
    assert!(copied.programs().eq(corpus(&awkward).programs()));
    verified(hemstitch::learn(&copied, &Options::default()).unwrap());
}

#[test]
fn a_term_that_no_file_could_hold_is_refused_with_its_position() {
    let nested = |depth| (0..depth).fold(Expr::symbol("nil"), |rest, _| call("s", [rest]));
    for (program, cause) in [
        (Expr::symbol("two words"), "`two words` is not a symbol"),
        (Expr::symbol(""), "`` is not a symbol"),
        (Expr::symbol("(f)"), "`(f)` is not a symbol"),
        (call("lam", [Expr::var(0)]), "`lam` is not a symbol"),
        (Expr::symbol("$0"), "`$0` is not a symbol"),
        (call("f", [Expr::param(0)]), "`#0` is a parameter"),
        (Expr::var(u32::MAX), "above the limit"),
        (nested(100_001), "nests deeper than the limit"),
    ] {
        let error = Corpus::from_terms([Expr::symbol("fine"), program]).unwrap_err().to_string();
        assert!(error.contains("program 1") && error.contains(cause), "{error}");
    }
    let deepest = Corpus::from_terms([nested(100_000)]).unwrap();
    assert!(Corpus::from_programs(deepest.programs()).is_ok());
}

#[test]
fn a_library_by_hand_rewrites_and_refuses_what_is_malformed() {
    let mut library = Library::default();
    library.define("square", &call("*", [Expr::param(0), Expr::param(0)])).unwrap();
    let squares = [0, 1].map(|parameter| call("square", [Expr::param(parameter)]));
    library.define("norm", &call("sqrt", [call("+", squares)])).unwrap();
    for (name, body, cause) in [
        ("norm", Expr::symbol("a"), "is defined twice"),
        ("sqrt", Expr::symbol("a"), "is used before it is defined"),
        ("again", call("again", [Expr::param(0)]), "is used before it is defined"),
        ("open", call("f", [Expr::var(0)]), "has a free variable"),
        ("gap", call("f", [Expr::param(1)]), "uses #1 but has arity 1"),
        ("two words", Expr::symbol("a"), "no plain symbol"),
    ] {
        let error = library.define(name, &body).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
    assert!(
        library.functions().map(|function| (function.name, function.arity)).eq([("square", 1), ("norm", 2)])
    );

    let programs = corpus(&["(sqrt (+ (* a a) (* b b)))", "(* c c)"]);
    let outcome = verified(library.rewrite(&programs, &Options::default()).unwrap());
    assert_eq!(outcome.rewritten, ["(norm a b)", "(square c)"]);
    let rewritten = outcome.rewritten_corpus().unwrap();
    let TermView::App(function, _) = rewritten.terms().last().unwrap().view() else {
        panic!("{rewritten:?}")
    };
    assert!(matches!(function.view(), TermView::Symbol("square")));
}

#[test]
fn a_learned_library_rewrites_as_its_result_does_and_can_be_added_to() {
    let programs = Corpus::load("examples/lists.txt").unwrap();
    let learned = hemstitch::learn(&programs, &Options::default()).unwrap();
    let mut library = Outcome::from_json(&learned.to_json()).unwrap().library().unwrap();
    assert_eq!(library.functions().map(|function| function.body.cost()).sum::<u64>(), learned.library_cost);
    assert_eq!(
        verified(library.rewrite(&programs, &Options::default()).unwrap()).final_cost,
        learned.final_cost
    );

    library.define("sum", &call("fn_2", [Expr::symbol("+")])).unwrap();
    let outcome = verified(library.rewrite(&programs, &Options::default()).unwrap());
    assert!(outcome.rewritten.contains(&"sum".to_owned()), "{:?}", outcome.rewritten);

    // The result had no string, and its library still takes one.
    library.define("greet", &call("say", [Expr::symbol("\"good day\"")])).unwrap();
    let outcome = verified(library.rewrite(&corpus(&["(say \"good day\")"]), &Options::default()).unwrap());
    assert_eq!(outcome.rewritten, ["greet"]);
}

#[test]
fn progress_has_each_stage_and_can_stop_the_run() {
    let programs = ["(f a b (+ x y))", "(f a b (+ y x))", "(g c d e)", "(h (g c d e))"];
    let (mut options, seen) = (with_rules("(+ ?a ?b) => (+ ?b ?a)"), Arc::new(Mutex::new(Vec::new())));
    (options.beam, options.iterations) = (2, 2);
    let record = Arc::clone(&seen);
    options.on_progress(move |progress| record.lock().unwrap().push(progress));
    let outcome = learn(&programs, &options);
    let stage = |progress: &Progress| match *progress {
        Progress::Search { abstraction, .. } => format!("abstraction {abstraction}"),
        Progress::Trial { cost, .. } => format!("trial at {cost}"),
        other => other.to_string(),
    };
    let stages = seen.lock().unwrap().iter().map(stage).dedup().collect_vec();
    assert_eq!(
        stages,
        [
            "running the rules",
            "abstraction 1",
            "abstraction 2",
            &format!("trial at {}", outcome.total_cost())
        ]
    );

    let stop = Arc::new(AtomicBool::new(false));
    let mut stopping = crate::common::options(|options| options.interrupt = Some(Arc::clone(&stop)));
    stopping.on_progress(move |progress| {
        stop.store(matches!(progress, Progress::Search { abstraction: 2, .. }), Ordering::Relaxed);
    });
    let stopped = learn(&programs, &stopping);
    assert_eq!((stopped.ending, stopped.abstractions.is_empty()), (Ending::Interrupted, false));
}
