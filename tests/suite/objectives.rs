//! An objective from outside the crate gets all that a built-in one does.

use std::sync::Arc;

use fastrand::Rng;
use hemstitch::{Candidate, Corpus, Guide, Objective, Options, Outcome, Rules, Split, Utility};

use crate::common::tree::Tree;
use crate::common::{corpus, options};

/// `Size`, from the public API alone.
struct Outside(Guide);

impl Objective for Outside {
    fn score(&self, candidate: &mut Candidate) -> hemstitch::Result<f64> {
        Ok(-(candidate.corpus_cost() as f64
            + candidate.structure_penalty() * candidate.library_cost() as f64))
    }

    fn name(&self) -> String {
        "size".into()
    }

    fn guide(&self, _: &Corpus) -> Guide {
        self.0.clone()
    }
}

type Ask = fn(&mut Guide);

/// Each thing that `Size` asks for beyond its shortlist, by name.
const SWITCHES: [(&str, Ask); 8] = [
    ("approx_shortlist", |guide| guide.approx_shortlist = Some(32)),
    ("pass_repeated_terms", |guide| guide.pass_repeated_terms = true),
    ("rewrite_everywhere", |guide| guide.rewrite_everywhere = true),
    ("reorder_parameters", |guide| guide.reorder_parameters = true),
    ("rework", |guide| guide.rework = true),
    ("keep_spelling", |guide| guide.keep_spelling = true),
    ("syntactic_fallback", |guide| guide.syntactic_fallback = true),
    ("report_scores", |guide| guide.report_scores = false),
];

/// `options` with the outside objective, which asks for every switch but `left_out`.
fn outside(options: &Options, left_out: &str) -> Options {
    let (mut guide, mut options) = (Guide::default(), options.clone());
    guide.shortlist = 1;
    SWITCHES.iter().filter(|(name, _)| *name != left_out).for_each(|(_, ask)| ask(&mut guide));
    options.objective = Arc::new(Outside(guide));
    options
}

/// Corpora with options: each kind of rewrite, with and without a beam.
fn jobs() -> impl Iterator<Item = (Corpus, Options)> {
    let random = |seed| {
        let mut rng = Rng::with_seed(seed);
        corpus(&(0..12).map(|_| Tree::random(&mut rng, 12, 0, true).to_string()).collect::<Vec<_>>())
    };
    let repeats = corpus(&["(f (g a) (g a) (g a) (g a) x)", "(f (g a) (g a) (g a) (g a) y)"]);
    let examples = ["examples/lists.txt", "examples/physics.txt"].map(|path| Corpus::load(path).unwrap());
    let corpora = examples.into_iter().chain([repeats]).chain((0..4).map(random));
    itertools::iproduct!(corpora, [1, 4], 0..5).map(|(corpus, beam, mode)| {
        let mut options = options(|options| (options.beam, options.iterations) = (beam, 4));
        match mode {
            0 => options.beta_steps = Some(0),
            1 => {
                options.rules =
                    Rules::parse("(f ?a ?b) => (f ?b ?a)  (* ?a ?b) => (* ?b ?a)  (g (g ?a)) ~> ?a").unwrap();
            }
            2 => options.utility = Some(Utility::Approx),
            3 => options.structure_penalty = 0.5,
            _ => {}
        }
        (corpus, options)
    })
}

fn file(corpus: &Corpus, options: &Options) -> String {
    Outcome::to_json(&hemstitch::learn(corpus, options).unwrap())
}

#[test]
fn a_copy_of_size_learns_the_same_with_and_without_a_beam() {
    let mut idle: Vec<_> = SWITCHES.map(|(name, _)| name).into();
    for (corpus, options) in jobs() {
        let built_in = file(&corpus, &options);
        assert_eq!(file(&corpus, &outside(&options, "")), built_in, "{options:?}");
        idle.retain(|left_out| file(&corpus, &outside(&options, left_out)) == built_in);
    }
    assert_eq!(idle, [""; 0], "these switches never made a difference");
}

#[test]
fn a_copy_of_size_compares_the_same() {
    let (corpus, options) = (
        Corpus::load("examples/lists.txt").unwrap(),
        options(|options| options.rules = Rules::load("boolean").unwrap()),
    );
    let [built_in, copy] = [&options, &outside(&options, "")]
        .map(|options| hemstitch::compare(&corpus, options, &Split::default()).unwrap());
    assert!(built_in.run("rules").unwrap().outcome.fell_back_to_syntactic);
    assert_eq!(copy.to_json(), built_in.to_json());
}

#[test]
fn compare_learns_once_where_no_rewrite_applies() {
    struct Counter(std::sync::atomic::AtomicUsize);
    impl Objective for Counter {
        fn score(&self, candidate: &mut Candidate) -> hemstitch::Result<f64> {
            self.0.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            Ok(-(candidate.corpus_cost() as f64))
        }
    }
    let (corpus, counter) = (Corpus::load("examples/physics.txt").unwrap(), Arc::new(Counter(0.into())));
    let options = options(|options| (options.objective, options.iterations) = (counter.clone(), 2));
    let take = || counter.0.swap(0, std::sync::atomic::Ordering::Relaxed);
    hemstitch::learn(&corpus, &options).unwrap();
    let by_learn = take();
    assert_eq!(hemstitch::compare(&corpus, &options, &Split::default()).unwrap().runs.len(), 2);
    assert_eq!(take(), by_learn);
}
