//! Tagged binders: `(lam_1 $0_1)`.

use fastrand::Rng;
use hemstitch::{Corpus, Options, Outcome};

use crate::common::command::run;
use crate::common::tree::Tree;
use crate::common::{bodies, corpus, learn, options, syntactic, verified, with_rules};

#[test]
fn a_tagged_variable_stays_under_its_lambda() {
    let result = run("learn tests/inputs/tags.json -i 1 -a 2 --rewritten-dreamcoder -o -", "").json();
    assert_eq!(
        (&result["original_cost"], &result["rewritten"][0]),
        (&2121.into(), &"(each xs (lam_1 (fn_0 $0_1)))".into())
    );
    assert_eq!(
        result["rewritten_dreamcoder"][0],
        "(each xs (lambda_1 (#(lambda (add (mul two $0) one)) $0_1)))"
    );
    assert!(run("verify -", result.to_string()).success().starts_with("ok"));
    assert_eq!(run("verify -", result.to_string().replace("(fn_0 $0_1)", "(fn_0 $0_2)")).status, Some(1));
    assert!(
        run("learn -", "(p (f a (lam_3 $0_3)))\n(q (f a (lam_3 $0_3)))")
            .success()
            .contains("f a (λx_3. x_3)")
    );
}

#[test]
fn tags_are_read_where_stitch_reads_them_and_are_symbols_elsewhere() {
    for (text, printed) in [
        ("(lambda_01 $0_01)", "(lam_1 $0_1)"),
        ("lam_0 (f $1_7)", "(lam_0 (f $1_7))"),
        ("(lambda (x) (lam_2 x))", "(lam (lam_2 $1))"),
        ("(lambda (lam_1) (lam_1 a))", "(lam ($0 a))"),
        ("(* lambda_1 (lambda_2 a b) (lam_x $0_y))", "(* lambda_1 (lambda_2 a b) (lam_x $0_y))"),
        ("(@ lam_1 a)", "(@ lam_1 a)"),
    ] {
        assert!(corpus(&[text, printed]).programs().all(|program| program == printed), "{text}");
    }
    let error = Corpus::from_programs(["(lam_1 + 3 $0_1)"]).unwrap_err().to_string();
    assert!(error.contains("program 0:1:2: `lam_1` starts a lambda, which takes one body"), "{error}");
    let named = options(|options| options.abstraction_prefix = "lam_".into());
    assert_eq!(learn(&["(f a x b c)", "(f a y b c)"], &named).rewritten[0], "(@ lam_0 x)");
}

#[test]
fn different_tags_do_not_match() {
    for other in ["(lam_2 (g c $0_2))", "(lam_1 (g c $0_2))", "(lam (g c $0))"] {
        let programs = ["(f a b (lam_1 (g c $0_1)))".into(), format!("(f a b {other})")];
        assert_eq!(bodies(&learn(&programs, &syntactic()))[0], "(f a b)");
    }
    let programs = [1, 3].map(|tag| format!("(lam_{tag} (f a b $0_{tag} (lam_2 (g $1_{tag} $0_2))))"));
    assert_eq!(bodies(&learn(&programs, &syntactic())), ["(f a b #0 (lam_2 (g #0 $0_2)))"]);
}

#[test]
fn rules_match_and_keep_tags() {
    let mut options = with_rules("(lam_1 (?f $0_1)) => ?f\n(always do it ?x) ~> (lam_4 ?x)");
    options.iterations = 0;
    let programs = ["(lam_5 (lam_1 (g $1_5 $0_1)))", "(lam_2 (g $0_2))", "(lam_3 (always do it $0_3))"];
    assert_eq!(
        learn(&programs, &options).rewritten,
        ["(lam_5 (g $0_5))", programs[1], "(lam_3 (lam_4 $1_3))"]
    );
}

/// Gives each binder and variable of `text` a random tag, or none.
fn tagged(rng: &mut Rng, text: &str) -> String {
    let word = |word: &str| {
        let (stem, tag) = (word.trim_end_matches(')'), ["", "_1", "_1", "_1", "_2"][rng.usize(..5)]);
        let is_binder = stem.ends_with("lam") || stem.contains('$');
        format!("{stem}{}{}", if is_binder { tag } else { "" }, &word[stem.len()..])
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// For the plain trees, `(lam_1 x)` is `(tag1 (lam x))` and `$0_1` is `(tag1 $0)`.
fn spelled_out(text: &str) -> String {
    let (mut out, mut closers) = (String::new(), Vec::new());
    let text = text.replace('(', " ( ").replace(')', " ) ");
    for word in text.split_whitespace() {
        let piece = match word.split_once('_') {
            Some(("lam", tag)) => {
                *closers.last_mut().unwrap() = "))";
                format!(" tag{tag} (lam ")
            }
            Some((variable, tag)) if variable.starts_with('$') => format!(" (tag{tag} {variable}) "),
            _ if word == ")" => closers.pop().unwrap().into(),
            _ => {
                closers.extend((word == "(").then_some(")"));
                format!(" {word} ")
            }
        };
        out += &piece;
    }
    out
}

#[test]
fn inlining_gives_back_every_tag_with_and_without_beta_inversion() {
    let mut tagged_bodies = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let program = |_| {
            let text = Tree::random(&mut rng, 5, 2, true).to_string();
            format!("(lam_2 (h (lam_1 (k (g $0_1) {} $1_2))))", tagged(&mut rng, &text))
        };
        let programs: Vec<_> = (0..14).map(program).collect();
        let learned = learn(
            &programs,
            &options(|options| (options.beta_steps, options.iterations) = (Some(seed as usize % 3), 3)),
        );
        tagged_bodies += bodies(&learned).iter().filter(|body| body.contains("lam_")).count();
        let applied =
            verified(hemstitch::rewrite(&corpus(&programs[..7]), &learned, &Options::default()).unwrap());
        for outcome in [learned, applied] {
            let mut library: Outcome = outcome.clone();
            for abstraction in &mut library.abstractions {
                abstraction.body = spelled_out(&abstraction.body);
            }
            for (before, after) in outcome.original.iter().zip(&outcome.rewritten) {
                assert_eq!(
                    Tree::parse(&spelled_out(after)).normal(&library),
                    Tree::parse(&spelled_out(before)),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(tagged_bodies > 20, "{tagged_bodies}");
}
