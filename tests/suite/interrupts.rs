//! Ctrl-C, and the flag that stands for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use hemstitch::{Candidate, Corpus, Ending, Objective, Options, Rules, Size, Split};

use crate::common::{options, verified};

/// Runs `script`, in which `start ARGUMENTS` starts the command and waits until it handles SIGINT.
/// A job in the background inherits an "ignore" of the signal, which `env` takes back.
#[cfg(target_os = "linux")]
fn with_signals(corpus: &str, script: &str) -> String {
    use crate::common::command::{folder, shell};
    let start = r#"ulimit -v 2000000 -t 120
        start() { env --default-signal=INT $HEMSTITCH "$@" & until (( $(ls /proc/$!/task | wc -l) > 1 )); do sleep 0.05; done; }"#;
    shell(folder(&[("corpus", corpus.as_bytes())]).path(), &format!("{start}\n{script}")).success()
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_writes_the_library_so_far() {
    let mut rng = fastrand::Rng::with_seed(0);
    let program = |_| crate::common::tree::Tree::random(&mut rng, 60, 0, false).to_string() + "\n";
    // Without its pruning the search would run for days.
    let script = "start learn corpus --syntactic -t 2 -a 8 --no-prune upper-bound,argument-capture -o result
        sleep 1; kill -INT $!; wait $! && $HEMSTITCH verify result";
    let printed = with_signals(&(0..200).map(program).collect::<String>(), script);
    assert!(
        ["fn_0 =", "was interrupted", "ok: 200 of 200"].iter().all(|part| printed.contains(part)),
        "{printed}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_second_ctrl_c_ends_a_process_that_is_stuck() {
    // Nobody reads the pipe, so the command waits to write to it.
    let script = "mkfifo pipe; start learn corpus -o pipe
        kill -INT $!; sleep 0.5; kill -0 $! && echo alive; kill -INT $!; wait $!; echo $?";
    assert_eq!(with_signals("(f a)", script), "alive\n130\n");
}

#[cfg(target_os = "linux")]
#[test]
fn an_inherited_ignore_is_respected() {
    let script = "trap '' INT; mkfifo pipe; $HEMSTITCH learn corpus -q -o pipe &
        for _ in 1 2 3 4 5; do sleep 0.1; kill -INT $!; done
        mask=$(awk '/SigIgn/ { print $2 }' /proc/$!/status); echo $(( 0x$mask >> 1 & 1 )); grep -m1 ending pipe; wait $!";
    assert_eq!(with_signals("(f a)", script), "1\n  \"ending\": \"complete\",\n");
}

/// Scores by size, and interrupts the run at one of its calls.
struct Interrupter {
    calls_left: AtomicUsize,
    interrupt: Arc<AtomicBool>,
}

impl Objective for Interrupter {
    fn score(&self, candidate: &mut Candidate) -> hemstitch::Result<f64> {
        if self.calls_left.fetch_sub(1, Ordering::Relaxed) == 0 {
            self.interrupt.store(true, Ordering::Relaxed);
        }
        Size::default().score(candidate)
    }

    fn guide(&self, corpus: &Corpus) -> hemstitch::Guide {
        Size::default().guide(corpus)
    }
}

fn with_arithmetic(interrupt: &Arc<AtomicBool>) -> Options {
    options(|options| {
        (options.rules, options.iterations, options.interrupt) =
            (Rules::load("arithmetic").unwrap(), 2, Some(interrupt.clone()));
    })
}

#[test]
fn a_comparison_interrupted_at_any_point_is_true_and_skips_the_held_out_step() {
    let (corpus, mut split) = (Corpus::load("examples/physics.txt").unwrap(), Split::default());
    split.holdout = Some(0.3);
    for calls in 0.. {
        let interrupt = Arc::default();
        let mut options = with_arithmetic(&interrupt);
        options.objective =
            Arc::new(Interrupter { calls_left: calls.into(), interrupt: Arc::clone(&interrupt) });
        let comparison = hemstitch::compare(&corpus, &options, &split).unwrap();
        let last = comparison.runs.iter().map(|run| verified(run.outcome.clone())).next_back().unwrap();
        if !interrupt.load(Ordering::Relaxed) {
            assert!(calls > 5 && last.holdout.is_some());
            break;
        }
        assert!(last.ending == Ending::Interrupted && last.holdout.is_none(), "{comparison}");
        assert!(!comparison.to_string().contains("not help"), "{comparison}");
    }
}

#[test]
fn an_interrupt_stops_rewrite_and_verify() {
    let (corpus, interrupt) = (Corpus::load("examples/physics.txt").unwrap(), Arc::default());
    let mut learned = hemstitch::learn(&corpus, &with_arithmetic(&interrupt)).unwrap();
    interrupt.store(true, Ordering::Relaxed);
    let cut = verified(hemstitch::rewrite(&corpus, &learned, &with_arithmetic(&interrupt)).unwrap());
    assert_eq!((cut.ending, &cut.rewritten), (Ending::Interrupted, &cut.original));
    learned.options.interrupt = Some(interrupt);
    assert!(hemstitch::verify(&learned).unwrap_err().to_string().contains("interrupted"));
}
