//! Counts work for the tests that hold it to the size of the input. Outside tests this compiles to nothing.

#[cfg(test)]
thread_local! {
    static COUNTED: std::cell::Cell<Counted> = const { std::cell::Cell::new(Counted { rows: 0, nodes: 0 }) };
}

/// What one thread has done.
#[cfg(test)]
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counted {
    /// The rows that searches have read or written.
    pub(crate) rows: u64,
    /// The nodes of terms that were read or looked up, and the calls of recursions. Nearly every loop does one of those.
    pub(crate) nodes: u64,
}

#[inline]
pub(crate) fn count_node() {
    #[cfg(test)]
    COUNTED.set(Counted { nodes: COUNTED.get().nodes + 1, ..COUNTED.get() });
}

#[inline]
#[cfg_attr(not(test), expect(unused_variables, reason = "only tests count"))]
pub(crate) fn count_rows(rows: u64) {
    #[cfg(test)]
    COUNTED.set(Counted { rows: COUNTED.get().rows + rows, ..COUNTED.get() });
}

/// What `work` returns, and what it has done on this thread.
#[cfg(test)]
pub(crate) fn measure<T>(work: impl FnOnce() -> T) -> (T, Counted) {
    COUNTED.take();
    (work(), COUNTED.take())
}
