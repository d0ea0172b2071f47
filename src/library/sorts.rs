//! Settles the [`Sort`] of a body that a search has not given one.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::budget::rewrite::SORTS;
use crate::space::{Column, Row, Rows, Space};
use crate::term::Sort;

/// Whether `row`, which has a column for each parameter, is a call of this `sort`.
pub(crate) fn has_sort(space: &Space, sort: Sort, row: Row, arity: usize) -> bool {
    space.fits(sort, row.site(), (0..arity).map(|parameter| row.get(Column::new(parameter))))
}

/// The one of `sorts` whose calls among `rows` gain most, overlaps aside. On a tie, that with the most names.
fn best(space: &Space, rows: &Rows, sorts: impl Iterator<Item = Sort>) -> Option<Sort> {
    let gain = |&sort: &Sort| {
        let calls = rows.iter().filter(|&row| has_sort(space, sort, row, rows.columns()));
        let gains = calls
            .map(|row| (row.site(), space.site(row.site()).weight.saturating_mul(row.potential().into())));
        let by_site = gains.coalesce(|a, b| if a.0 == b.0 { Ok(a.max(b)) } else { Err((a, b)) });
        (by_site.fold(0u64, |sum, (_, gain)| sum.saturating_add(gain)), sort.name_count(), Reverse(sort))
    };
    sorts.unique().max_by_key(gain)
}

/// `sort` with the state in which `rows` gain most, unless it has one.
pub(super) fn with_state(space: &Space, rows: &Rows, sort: Sort) -> Sort {
    if sort.state.is_some() || !space.has_states() {
        return sort;
    }
    best(space, rows, rows.iter().map(|row| sort.in_state(space.state(row.site())))).unwrap_or(sort)
}

/// A good sort for `rows` with at most `max_arity` parameters that are not for names: that of one of the commonest
/// kinds of row, or what two of those share. With `has_open_head`, the first parameter is the head of the body.
pub(crate) fn likely_sort(space: &Space, rows: &Rows, max_arity: usize, has_open_head: bool) -> Option<Sort> {
    let own = |row: Row| {
        let names = (0..rows.columns())
            .filter(|&number| space.is_free(row.get(Column::new(number)), has_open_head && number == 0));
        Sort::new(space.state(row.site()), names)
    };
    let counted = rows.iter().map(own).sorted_unstable().dedup_with_count();
    let common = counted.k_largest(SORTS).map(|(_, sort)| sort).collect_vec();
    let shared = itertools::iproduct!(&common, &common).map(|(sort, &other)| sort.shared(other));
    best(space, rows, shared.filter(|sort| rows.columns() - sort.name_count() <= max_arity))
}
