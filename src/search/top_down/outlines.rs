//! Looking ahead in the holes, at what their [outlines](crate::space::Outline) rule out.
//!
//! Once no new parameter is left, what fills a hole is a fixed term over the parameters so far, such as `(f (g #0) a)`.
//! So two matching rows can differ there only where an argument stands:
//!
//! - If every argument that could occur in the hole is a leaf, all those rows have one skeleton there.
//! - Otherwise a row's term is taller than the filling by at most its tallest such argument.
//!
//! The rows are grouped by skeleton and by height, and only the best group can count towards the bound.
//!
//! All of this needs each class to have one term, so it does not apply with rules or inversions.

use std::hint::select_unpredictable;

use super::partial::{BodyNode, Columns, Partial};
use super::survey::room;
use crate::budget::search::{GROUPED_ROWS, TALL_HOLE};
use crate::search::query::Problem;
use crate::space::{Column, Row, Space};

/// The sizes of the two hash tables that group rows by skeleton and by height. A collision only loosens the bound.
const SKELETONS: usize = 128;
const HEIGHTS: usize = 64;

/// Whether the shape bound is on, and holds for these rows.
pub(super) fn bounds_shapes(Problem { space, query, .. }: Problem, partial: &Partial) -> bool {
    query.pruning.shape_bound && query.pruning.upper_bound && partial.is_plain(space)
}

/// The hole other than `hole` that is tallest in a few rows, if it is tall.
fn tall_hole(space: &Space, partial: &Partial, hole: Column) -> Option<Column> {
    let samples = partial.samples();
    let height =
        |other| samples.iter().map(|row| u64::from(space.outline(row.get(other)).height)).sum::<u64>();
    let (height, tall) =
        partial.holes().filter(|&other| other != hole).map(|other| (height(other), other)).max()?;
    (height >= TALL_HOLE * samples.len() as u64).then_some(tall)
}

/// The memory that the shape bound reuses: for each row its group by skeleton, or `SKELETONS` if it has none, and its height.
#[derive(Default)]
pub(super) struct Skeletons(Vec<[u8; 2]>);

impl Skeletons {
    /// A bound on what is saved if `hole` takes the last parameter, which leaves the rows these
    /// `potentials`. Those of rows that cannot be part of saving `needed` are set to 0. `None`, at no
    /// cost, if there is no tall hole.
    #[inline(never)]
    pub(super) fn shape_bound(
        &mut self,
        problem @ Problem { space, .. }: Problem,
        partial: &Partial,
        hole: Column,
        potentials: &mut [u32],
        needed: u64,
    ) -> Option<u64> {
        let is_on = bounds_shapes(problem, partial) && partial.rows.len() <= GROUPED_ROWS;
        let tall = is_on.then(|| tall_hole(space, partial, hole))??;
        let parameters: Columns = partial.parameters().map(|(column, _)| column).chain([hole]).collect();
        let groups = room(&mut self.0, potentials.len());
        // A row without a skeleton adds to a range of heights, which may wrap around. These are the differences.
        let (mut by_skeleton, mut by_height, mut level) = ([0u64; SKELETONS + 1], [0u64; HEIGHTS], 0u64);
        for ((row, &potential), group) in partial.rows.iter().zip(&*potentials).zip(&mut *groups) {
            let (outline, worth) = (space.outline(row.get(tall)), row.weighted(potential));
            let slack = parameters.iter().fold(0, |most, &column| {
                let argument = space.outline(row.get(column));
                most.max(select_unpredictable(outline.may_repeat(argument), argument.height, 0))
            });
            let (top, slack) = (usize::from(outline.height), usize::from(slack).min(HEIGHTS - 1));
            let skeleton =
                select_unpredictable(slack == 0, usize::from(outline.skeleton) % SKELETONS, SKELETONS);
            *group = [skeleton as u8, (top % HEIGHTS) as u8];
            by_skeleton[skeleton] += worth;
            let loose = worth * u64::from(slack > 0);
            let (first, end) = (top.wrapping_sub(slack) % HEIGHTS, (top + 1) % HEIGHTS);
            by_height[first] = by_height[first].wrapping_add(loose);
            by_height[end] = by_height[end].wrapping_sub(loose);
            level += loose * u64::from(end <= first);
        }
        let mut bound = 0;
        for sum in &mut by_height {
            level = level.wrapping_add(*sum);
            (*sum, bound) = (level, bound.max(level));
        }
        by_skeleton[SKELETONS] = 0;
        if bound + by_skeleton.iter().fold(0, |most, &sum| sum.max(most)) < needed {
            return Some(0);
        }
        for (potential, &[skeleton, height]) in potentials.iter_mut().zip(&*groups) {
            let sum = by_skeleton[usize::from(skeleton)] + by_height[usize::from(height) % HEIGHTS];
            *potential *= u32::from((sum >= needed) | (usize::from(skeleton) == SKELETONS));
            bound = bound.max(sum);
        }
        Some(bound)
    }
}

/// The rule for a new parameter in `hole` directly below the root, as in `(X #0)` or `(#0 X)`.
///
/// If that parameter occurs nowhere in `X`, then the body `X` alone saves as much. So a row is worth keeping only if
/// its argument may occur in another hole. This sets the `potentials` of the other rows to 0, and returns the sum of
/// those that stay. `None` if the rule does not apply.
pub(super) fn outer_parameter(
    problem: Problem,
    partial: &Partial,
    hole: Column,
    potentials: &mut [u32],
) -> Option<u64> {
    let Problem { space, query, .. } = problem;
    let is_outer = matches!(partial.nodes[0], BodyNode::App(_)) && partial.place(hole).node <= 2;
    if !is_outer
        || !query.pruning.outer_parameter
        || query.allowed.min_body > 0
        || space.has_grammar()
        || !partial.is_plain(space)
        || query.allowed.shape.no_curried_bodies
        || query.allowed.shape.eta_long
    {
        return None;
    }
    let others: Columns = partial.holes().filter(|&other| other != hole).collect();
    let keep = |(row, potential): (Row, &mut u32)| {
        let argument = space.outline(row.get(hole));
        *potential *=
            u32::from(others.iter().any(|&other| space.outline(row.get(other)).may_repeat(argument)));
        row.weighted(*potential)
    };
    Some(partial.rows.iter().zip(potentials).map(keep).sum())
}
