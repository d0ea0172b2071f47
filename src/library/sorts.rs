//! Chooses the [`Sort`] of a body that has none yet: the state of its calls, and which parameters take names.
//!
//! The top-down search gives each body its sort. A body from the climb or from a file may need one.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::budget::climb::SUGGESTIONS;
use crate::space::{Column, Row, Rows, Space};
use crate::term::Sort;

/// Whether the call in `row`, which has a column for each of `arity` parameters, is of this `sort`.
pub(crate) fn has_sort(space: &Space, sort: Sort, row: Row, arity: usize) -> bool {
    space.fits(sort, row.site(), (0..arity).map(|parameter| row.get(Column::new(parameter))))
}

/// The one of `sorts` whose calls among `rows` gain most, if overlaps are ignored. A tie goes to the sort with the
/// most parameters for names.
fn best(space: &Space, rows: &Rows, sorts: impl Iterator<Item = Sort>) -> Option<Sort> {
    let merit = |&sort: &Sort| {
        let calls = rows.iter().filter(|&row| has_sort(space, sort, row, rows.columns()));
        let gains = calls
            .map(|row| (row.site(), space.site(row.site()).weight.saturating_mul(row.potential().into())));
        let best_at_each_site = gains.coalesce(|a, b| if a.0 == b.0 { Ok(a.max(b)) } else { Err((a, b)) });
        let gain = best_at_each_site.fold(0u64, |sum, (_, gain)| sum.saturating_add(gain));
        (gain, sort.name_count(), Reverse(sort))
    };
    sorts.unique().max_by_key(merit)
}

/// `sort` in the state of the automaton in which the calls of `rows` gain most.
pub(super) fn best_state(space: &Space, rows: &Rows, sort: Sort) -> Sort {
    best(space, rows, rows.iter().map(|row| sort.in_state(space.state(row.site())))).unwrap_or(sort)
}

/// A good sort for the calls of `rows`, with at most `max_arity` parameters that are not for names.
///
/// It tries the commonest sorts among the calls, and for each two of those the sort that allows both.
/// With `has_parameter_as_head`, the first parameter is the head of the body.
pub(crate) fn likely_sort(
    space: &Space,
    rows: &Rows,
    max_arity: usize,
    has_parameter_as_head: bool,
) -> Option<Sort> {
    let sort_of = |row: Row| {
        let takes_name = |&number: &usize| {
            space.is_free(row.get(Column::new(number)), has_parameter_as_head && number == 0)
        };
        Sort::new(space.state(row.site()), (0..rows.columns()).filter(takes_name))
    };
    let counted = rows.iter().map(sort_of).sorted_unstable().dedup_with_count();
    let common = counted.k_largest(SUGGESTIONS).map(|(_, sort)| sort).collect_vec();
    let shared = itertools::iproduct!(&common, &common).map(|(sort, &other)| sort.shared(other));
    best(space, rows, shared.filter(|sort| rows.columns() - sort.name_count() <= max_arity))
}
