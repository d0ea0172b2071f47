//! Finds the few programs that share something large, which a random sample would miss.
//!
//! The leaves of a program are read from the left, and a *run* is a few of them in a row. Programs that could call one
//! large body share its runs, but for those that an argument breaks. So a set of programs is worth a search if there are
//! many runs that just those programs have. Plagiarism detectors compare texts in this way.

use std::cmp::Reverse;
use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::budget::sample::{LEAST_RUNS, RUN_LENGTHS, RUN_SHARE, SEEN_IN_SAMPLE};
use crate::corpus::Corpus;
use crate::parallel;
use crate::term::{Map, Set};

/// The hash of a run is a polynomial in this odd number.
const BASE: u64 = 0x9e37_79b9_7f4a_7c15;

/// The runs of the programs at these `positions` that are kept. Each is a hash that has its program's position in the
/// bits of `mask`.
fn runs(corpus: &Corpus, positions: std::ops::Range<usize>, mask: u64) -> Vec<u64> {
    let (terms, mut runs, mut prefixes) = (&corpus.terms, Vec::new(), Vec::new());
    let powers = RUN_LENGTHS.map(|length| BASE.wrapping_pow(length as u32));
    for position in positions {
        // The hash of each start of the program's leaves. That of a run is a difference of two of those.
        prefixes.clear();
        prefixes.push(0u64);
        let mut hash = 0u64;
        for leaf in terms.leaves(corpus.programs[position]) {
            hash = hash.wrapping_mul(BASE).wrapping_add(FxBuildHasher.hash_one(leaf));
            prefixes.push(hash);
        }
        for (length, power) in RUN_LENGTHS.into_iter().zip(powers) {
            let hashes = prefixes
                .windows(length + 1)
                .map(|ends| ends[length].wrapping_sub(ends[0].wrapping_mul(power)));
            let mixed = hashes.map(|hash| (hash ^ hash >> 32).wrapping_mul(BASE));
            let kept = mixed.filter(|hash| (hash >> 32) % RUN_SHARE == 0);
            runs.extend(kept.map(|hash| hash & !mask | position as u64));
        }
    }
    runs
}

/// The positions of the programs whose tasks share most that is rare, in ascending order. They are about `most` at most,
/// which is also the size of the random sample.
pub(super) fn programs(corpus: &Corpus, most: usize) -> Vec<usize> {
    let mask = corpus.len().next_power_of_two() as u64 - 1;
    let mut all = parallel::map(corpus.parts(most), |positions| runs(corpus, positions, mask)).concat();
    all.sort_unstable();
    let most_sharers = (SEEN_IN_SAMPLE * corpus.len() / most).min(most);
    let sharers = |run: &[u64]| run.iter().map(move |own| (own & mask) as usize).dedup().collect_vec();

    // For the hash of each set of programs: one of the runs that just those have, the number of such runs, and how many of
    // their occurrences a call could save.
    let mut sets: Map<u64, (&[u64], u64, f64)> = Map::default();
    for run in all.chunk_by(|a, b| (a ^ b) & !mask == 0).filter(|run| run.len() > 1) {
        let members = || run.iter().map(|own| own & mask).dedup();
        if members().nth(most_sharers).is_none() {
            let key = members().fold(0, |key, member| FxBuildHasher.hash_one((key, member + 1)));
            let (_, count, worth) = sets.entry(key).or_insert((run, 0, 0.0));
            *count += 1;
            *worth += run.iter().map(|own| corpus.tasks.weight((own & mask) as usize)).sum::<f64>() - 1.0;
        }
    }
    let sets = sets.into_values().filter(|&(_, count, _)| count >= LEAST_RUNS);
    let mut chosen = Set::default();
    for (run, ..) in sets.sorted_by_key(|&(run, _, worth)| (Reverse(worth as u64), run[0])) {
        let tasks = sharers(run).into_iter().map(|position| corpus.tasks.of[position]).collect_vec();
        if (chosen.len() + tasks.len()) * corpus.len() > most * corpus.tasks.count {
            break;
        }
        chosen.extend(tasks);
    }
    corpus.tasks.of.iter().positions(|task| chosen.contains(task)).collect()
}
