//! The one place where work is shared among threads, and where its longest chain is measured.
//!
//! A *chain* is work that must be done in order. No machine ends a run sooner than its longest chain, so the
//! total work over that is the most that cores can gain. It is measured on one thread: where tasks could run side
//! by side, all count as work, and only the longest as a part of the chain.

use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use itertools::Itertools;
use rayon::prelude::*;

use crate::error::{Error, Result};

/// The bytes of stack that a job has on each thread.
const STACK: usize = 8 << 20;

/// The time that something took on one thread, and how much of that was off its longest chain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Timing {
    pub(crate) work: Duration,
    pub(crate) aside: Duration,
}

impl Timing {
    pub(crate) fn chain(self) -> Duration {
        self.work.saturating_sub(self.aside)
    }
}

/// What a job on one thread has measured.
#[derive(Clone, Copy, Default)]
pub(crate) struct Profile {
    /// All that was off the longest chain.
    pub(crate) aside: Duration,
    /// The searches, as if one followed another.
    pub(crate) searches: Timing,
}

thread_local! {
    static PROFILE: Cell<Profile> = Cell::default();
    /// This thread runs a job that has no other.
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `job` on a pool of `threads`, or of one for each core. The profile means something only on one thread.
///
/// rayon's global pool would outlive its job, and a process forked afterwards would wait for threads that it lacks.
pub(crate) fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> Result<(T, Profile)> {
    if threads == 1 {
        // An objective may start a job inside another.
        let outer = (IS_ALONE.replace(true), PROFILE.take());
        let result = std::panic::catch_unwind(AssertUnwindSafe(|| stacker::grow(STACK, job)));
        IS_ALONE.set(outer.0);
        return Ok((
            result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            PROFILE.replace(outer.1),
        ));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build();
    let pool = pool.map_err(|error| Error::new(format!("cannot start the worker threads: {error}")))?;
    Ok(pool.install(|| (job(), PROFILE.take())))
}

fn timed<T>(task: impl FnOnce() -> T) -> (T, Timing) {
    let (start, aside) = (Instant::now(), PROFILE.get().aside);
    (task(), Timing { work: start.elapsed(), aside: PROFILE.get().aside.saturating_sub(aside) })
}

/// Takes all but the longest of `chains`, which could have run side by side, off the longest chain.
fn set_aside(chains: &[Duration]) {
    let (profile, longest) = (PROFILE.get(), chains.iter().copied().max().unwrap_or_default());
    let others = chains.iter().sum::<Duration>().saturating_sub(longest);
    PROFILE.set(Profile { aside: profile.aside + others, ..profile });
}

/// Runs `search`, and counts it among the searches of the profile.
pub(crate) fn searching<T>(search: impl FnOnce() -> T) -> T {
    let ((found, own), profile) = (timed(search), PROFILE.get());
    let searches =
        Timing { work: profile.searches.work + own.work, aside: profile.searches.aside + own.aside };
    PROFILE.set(Profile { searches, ..profile });
    found
}

pub(crate) fn threads() -> usize {
    if IS_ALONE.get() { 1 } else { rayon::current_num_threads() }
}

/// Runs both, side by side if a thread is free.
pub(crate) fn join<A: Send, B: Send>(a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if threads() > 1 {
        return rayon::join(a, b);
    }
    let ((a, first), (b, second)) = (timed(a), timed(b));
    set_aside(&[first.chain(), second.chain()]);
    (a, b)
}

/// Runs both, and side by side only if the work `is_long`. Short work is done before another thread has woken up.
pub(crate) fn join_if<A: Send, B: Send>(
    is_long: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_long { join(a, b) } else { (a(), b()) }
}

/// The result of `task` for each of `items`, in their order. Any thread may take any item.
pub(crate) fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    if threads() > 1 {
        return Vec::from_iter(items).into_par_iter().with_max_len(1).map(&task).collect();
    }
    let timed = items.into_iter().map(|item| timed(|| task(item)));
    let (results, chains): (_, Vec<_>) = timed.map(|(result, timing)| (result, timing.chain())).unzip();
    set_aside(&chains);
    results
}

/// The result of `task` for each of `items`, in their order. It uses other threads only if the work `is_long`.
pub(crate) fn map_if<T: Send, R: Send>(
    is_long: bool,
    items: impl IntoIterator<Item = T>,
    task: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    if is_long { map(items, task) } else { items.into_iter().map(task).collect() }
}

/// The result of `task` for each of `items`, up to and with the first that `is_last`. If the work `is_long`, idle threads
/// take the next items meanwhile. What they do past the last one is dropped, and counts neither as work nor on the chain.
pub(crate) fn map_until<T: Sync, R: Send>(
    is_long: bool,
    items: &[T],
    task: impl Fn(&T) -> R + Sync,
    is_last: impl Fn(&R) -> bool + Sync,
) -> Vec<R> {
    let (next, end) = (AtomicUsize::new(0), AtomicUsize::new(items.len()));
    let take_next = |_| {
        let index = Some(next.fetch_add(1, Relaxed)).filter(|&index| index < end.load(Relaxed))?;
        let result = task(&items[index]);
        if is_last(&result) {
            end.fetch_min(index + 1, Relaxed);
        }
        Some((index, result))
    };
    let results = map_if(is_long, 0..items.len(), take_next).into_iter().flatten();
    results.sorted_by_key(|&(index, _)| index).take(end.into_inner()).map(|(_, result)| result).collect()
}

/// Scratch memory for tasks that run side by side. What a task computes must not depend on which piece it gets.
#[derive(Default)]
pub(crate) struct Spares<T>(Mutex<Vec<T>>);

impl<T: Default> Spares<T> {
    pub(crate) fn lend<R>(&self, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = || self.0.lock().expect("no task runs while the lock is held");
        let mut piece = idle().pop().unwrap_or_default();
        let result = task(&mut piece);
        idle().push(piece);
        result
    }
}

/// Frees `value`, and does not wait for that if there is another thread.
pub(crate) fn discard(value: impl Send + 'static) {
    if threads() > 1 {
        rayon::spawn(|| drop(value));
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::parallel::{map_until, on_threads, set_aside, threads};

    #[test]
    fn a_map_ends_at_the_same_item_on_any_threads() {
        let items: Vec<u64> = (0..500).collect();
        for (threads, last) in itertools::iproduct!([1, 2, 8], [0, 3, 250, 499, 500]) {
            let job = || map_until(true, &items, |item| item * 2, |&double| double >= 2 * last);
            let expected: Vec<_> = (0..=last.min(499)).map(|item| item * 2).collect();
            assert_eq!(on_threads(threads, job).unwrap().0, expected);
        }
    }

    #[test]
    fn only_the_longest_of_some_tasks_stays_on_the_chain() {
        let seconds = |each: &[u64]| each.iter().copied().map(Duration::from_secs).collect::<Vec<_>>();
        let job = || {
            set_aside(&seconds(&[1, 5, 2]));
            let (inner, profile) = on_threads(1, || set_aside(&seconds(&[10, 10]))).unwrap();
            set_aside(&seconds(&[4]));
            (inner, profile.aside.as_secs(), threads())
        };
        let (inside, profile) = on_threads(1, job).unwrap();
        assert_eq!((inside, profile.aside.as_secs()), (((), 10, 1), 3));
    }
}
