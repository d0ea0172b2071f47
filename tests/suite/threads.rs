//! Sharing a run among threads, and measuring how far that could go.

use fastrand::Rng;

use crate::common::command::run;
use crate::common::tree::Tree;

/// Enough for each stage to share its work.
fn large_corpus() -> String {
    let mut rng = Rng::with_seed(0);
    (0..800).map(|_| Tree::random(&mut rng, 40, 0, false).to_string() + "\n").collect()
}

fn formula(rng: &mut Rng, height: u32) -> String {
    if height == 0 || height < 3 && rng.bool() {
        return rng.char('a'..='e').to_string();
    }
    format!("({} {} {})", ["+", "*", "f"][rng.usize(..3)], formula(rng, height - 1), formula(rng, height - 1))
}

#[test]
fn a_large_search_takes_the_same_steps_on_any_number_of_threads() {
    let [one, two, seven] = [1, 2, 7]
        .map(|threads| run(&format!("learn - --syntactic -i 2 -t {threads} -o -"), large_corpus()).success());
    assert!(one == two && one == seven);
}

#[test]
fn a_climb_takes_the_same_course_however_far_other_threads_look_ahead() {
    let mut rng = Rng::with_seed(1);
    let programs = (0..150).map(|_| formula(&mut rng, 4)).collect::<Vec<_>>().join("\n");
    let [one, two, seven] = [1, 2, 7].map(|threads| {
        run(&format!("learn - -r arithmetic -i 2 --effort 0.25 -t {threads} -o -"), programs.clone())
            .success()
    });
    assert!(one == two && one == seven);
    let result: serde_json::Value = serde_json::from_str(&one).unwrap();
    assert!(
        result["front_stage"]["nodes"].as_u64() > Some(4_000) && result["fell_back_to_syntactic"] == false
    );
}

#[test]
fn a_profile_has_the_work_and_its_longest_chain_and_changes_no_result() {
    let [profiled, plain] =
        ["--profile", ""].map(|flag| run(&format!("learn - -i 2 {flag} -o -"), large_corpus()));
    let figures = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
    let [all, searches] = &profiled.stderr.lines().map(figures).collect::<Vec<_>>()[..] else {
        panic!("{}", profiled.stderr)
    };
    // Each line has the work, the chain, and their ratio.
    assert!(
        all[0] >= searches[0] && all[1] >= searches[1] && searches[0] > searches[1],
        "{}",
        profiled.stderr
    );
    assert!(profiled.success() == plain.success());
    run("learn - --profile -t 2", "").refused(&["--profile", "--threads"]);
}
