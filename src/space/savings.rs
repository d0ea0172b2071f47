//! What a set of possible calls saves, once overlaps are resolved.
//!
//! Not all calls can be made, since one may swallow the site of another. The paper chooses between them from the
//! leaves up. Over classes, that choice is the least solution of this recurrence:
//!
//! ```text
//! saved(c) = max( 0,
//!                 max over nodes n of c:  Σ saved(children of n) − excess(n),
//!                 max over calls k at c:  gain(k) + Σ saved(arguments of k) )
//! ```
//!
//! The *excess* of a node is how much more it costs than its class. The *gain* of a call is the cost of its site, less
//! the cost of the call with its arguments as they are. The approximate utility allows only one call in a program. There
//! the first sum is its largest term, and the second is left out.
//!
//! [`best_saving`] is the right-hand side, and [`saved_in_each_class`] solves it in the plain way. Where few classes
//! have a call below them, [`Savings`](super::Savings) is faster.

use serde::{Deserialize, Serialize};

use super::{ClassId, ClassNode, Space};

/// What the search maximises and bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Utility {
    /// The saving at every site, with overlaps resolved, less the body.
    Exact,
    /// The paper's approximation: the saving at each program's best site, less the body.
    Approx,
}

/// A way to write a class.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Choice {
    /// As its cheapest term, without a call.
    #[default]
    Unchanged,
    /// As its node of this index, with calls further down.
    Node(u32),
    /// As the call that has this [number](Offer::number).
    Call(u32),
}

/// A call that could be made at a class.
pub(crate) struct Offer<A, I> {
    /// What its owner knows it by.
    pub(crate) number: u32,
    pub(crate) gain: A,
    pub(crate) arguments: I,
}

/// The calls that could be made in a space.
pub(crate) trait Offers<A> {
    /// The lowest class that has a call.
    fn first_site(&self) -> Option<ClassId>;

    fn at(&self, class: ClassId) -> impl Iterator<Item = Offer<A, impl Iterator<Item = ClassId>>>;
}

/// What the recurrence computes with: a plain number, a number with the choice behind it, or several numbers at once.
pub(crate) trait Amount: Copy + PartialEq {
    fn of(saved: i32) -> Self;

    fn plus(self, other: Self) -> Self;

    /// The greater of the two. On a tie it is `self`.
    fn or_greater(self, other: Self) -> Self;

    /// This amount, as what is saved by `choice`.
    fn by(self, _choice: Choice) -> Self {
        self
    }
}

impl Amount for i32 {
    #[inline]
    fn of(saved: i32) -> i32 {
        saved
    }

    #[inline]
    fn plus(self, other: i32) -> i32 {
        self + other
    }

    #[inline]
    fn or_greater(self, other: i32) -> i32 {
        self.max(other)
    }
}

/// A saving, and the way to write its class that achieves it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Chosen {
    pub(crate) saved: i32,
    pub(crate) choice: Choice,
}

impl Amount for Chosen {
    #[inline]
    fn of(saved: i32) -> Chosen {
        Chosen { saved, choice: Choice::Unchanged }
    }

    #[inline]
    fn plus(self, other: Chosen) -> Chosen {
        Chosen::of(self.saved + other.saved)
    }

    #[inline]
    fn or_greater(self, other: Chosen) -> Chosen {
        if other.saved > self.saved { other } else { self }
    }

    #[inline]
    fn by(self, choice: Choice) -> Chosen {
        Chosen { choice, ..self }
    }
}

/// The savings of several libraries. The processor's vector instructions compute them all for about the price of one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SideBySide(pub(crate) [i32; SideBySide::COUNT]);

impl SideBySide {
    /// As many as fill 256 bits.
    pub(crate) const COUNT: usize = 256 / i32::BITS as usize;
}

impl Amount for SideBySide {
    #[inline]
    fn of(saved: i32) -> SideBySide {
        SideBySide([saved; SideBySide::COUNT])
    }

    #[inline]
    fn plus(self, other: SideBySide) -> SideBySide {
        SideBySide(std::array::from_fn(|index| self.0[index].wrapping_add(other.0[index])))
    }

    #[inline]
    fn or_greater(self, other: SideBySide) -> SideBySide {
        SideBySide(std::array::from_fn(|index| self.0[index].max(other.0[index])))
    }
}

/// The most that can be saved in `class`, which has these `nodes`, given what is `saved` in the others.
///
/// On a tie the earlier node wins, and a node wins over a call. So a call is made only if it pays.
#[inline(always)]
#[expect(clippy::inline_always, reason = "it is the body of every sweep, and the compiler leaves it out")]
pub(crate) fn best_saving<A: Amount>(
    (class, nodes): (ClassId, &[ClassNode]),
    offers: &impl Offers<A>,
    utility: Utility,
    saved: impl Fn(ClassId) -> A,
) -> A {
    let by_node = |index, node: &ClassNode, excess: u32| {
        let [left, right] = node.sides(&saved, A::of(0));
        let below = if utility == Utility::Exact { left.plus(right) } else { left.or_greater(right) };
        below.plus(A::of(-(excess as i32))).by(Choice::Node(index))
    };
    // Most classes have only one node, and the first has no excess.
    let mut best = A::of(0).or_greater(by_node(0, &nodes[0], 0));
    for (index, node) in (1..).zip(&nodes[1..]) {
        best = best.or_greater(by_node(index, node, node.cost - nodes[0].cost));
    }
    best_call(offers, utility, class, saved, best)
}

/// The call at `class` that saves most, if that is more than `best`; or else `best`.
#[inline(always)]
#[expect(
    clippy::inline_always,
    reason = "it is the inner loop of every sweep, and the compiler leaves it out"
)]
pub(super) fn best_call<A: Amount>(
    offers: &impl Offers<A>,
    utility: Utility,
    class: ClassId,
    saved: impl Fn(ClassId) -> A,
    mut best: A,
) -> A {
    for Offer { number, gain, arguments } in offers.at(class) {
        let total = if utility == Utility::Exact { arguments.map(&saved).fold(gain, A::plus) } else { gain };
        best = best.or_greater(total.by(Choice::Call(number)));
    }
    best
}

/// Solves the recurrence by passing over all classes from the leaves up, and puts the result in `saved`.
/// Only a space with a cycle needs more than one pass.
#[inline]
pub(crate) fn saved_in_each_class<A: Amount>(
    space: &Space,
    offers: &impl Offers<A>,
    utility: Utility,
    saved: &mut Vec<A>,
) {
    saved.clear();
    saved.resize(space.len(), A::of(0));
    let Some(first_site) = offers.first_site() else { return };
    if !space.has_alternatives() {
        // This loop is apart so that the compiler knows that each class has one node.
        for (class, node) in (first_site.0..).map(ClassId).zip(&space.only_nodes()[first_site.index()..]) {
            let class_and_node = (class, std::slice::from_ref(node));
            saved[class.index()] =
                best_saving(class_and_node, offers, utility, |value| saved_in(saved, value));
        }
        return;
    }
    loop {
        let mut has_improved = false;
        for class in space.classes() {
            let before = saved[class.index()];
            let best =
                best_saving((class, space.nodes(class)), offers, utility, |value| saved_in(saved, value));
            saved[class.index()] = before.or_greater(best);
            has_improved |= space.is_cyclic && saved[class.index()] != before;
        }
        if !has_improved {
            return;
        }
    }
}

/// The entry of `saved` for `value`. A new lambda of beta-inversion is no class, and nothing is saved inside it.
#[inline]
fn saved_in<A: Amount>(saved: &[A], value: ClassId) -> A {
    saved.get(value.index()).copied().unwrap_or(A::of(0))
}

impl Space {
    /// How much cheaper the corpus is, weighted, if this much is `saved` in each class.
    pub(crate) fn saving(&self, saved: impl Fn(ClassId) -> u32) -> u64 {
        self.saving_at(&self.root_classes, saved, &mut vec![0; self.task_count])
    }

    /// [`Self::saving`], where only the programs among `classes` have changed.
    ///
    /// A task saves the difference between its cheapest program before and its cheapest program afterwards.
    /// `task_gains` is scratch memory with a zero for each task, and is left so.
    #[inline]
    pub(super) fn saving_at(
        &self,
        classes: &[ClassId],
        saved: impl Fn(ClassId) -> u32,
        task_gains: &mut [u64],
    ) -> u64 {
        let roots =
            || classes.iter().flat_map(|&class| self.roots.get(class).iter().map(move |root| (class, root)));
        if !self.has_rivals {
            return roots().map(|(class, root)| root.weight * u64::from(saved(class))).sum();
        }
        let mut total = 0;
        for (class, root) in roots() {
            let gain = (root.weight * u64::from(saved(class))).saturating_sub(root.slack);
            let best = &mut task_gains[root.task.index()];
            total += gain.saturating_sub(*best);
            *best = gain.max(*best);
        }
        for (_, root) in roots() {
            task_gains[root.task.index()] = 0;
        }
        total
    }
}
