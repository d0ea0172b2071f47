//! What the tag of a lambda or of a variable says in a term that stands for Scheme.

use crate::term::Tag;

/// The kind of a variable, as the bits of its [`Tag`].
///
/// `(lambda (x y) …)` is `(lam (lam_1 …))`, and `(lambda (x) (lambda (y) …))` is `(lam (lam …))`. Terms with different
/// tags never match, so no abstraction can take one of the two for the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Binder(u32);

impl Binder {
    pub(crate) const PLAIN: Binder = Binder(0);
    /// It belongs to the same form as the lambda above it, so it is no expression of its own.
    pub(crate) const FURTHER: Binder = Binder(1);
    /// Its value may change, or may not be there yet. Reading it is an operation, and it keeps its name.
    pub(crate) const ASSIGNED: Binder = Binder(2);
    /// It takes the remaining arguments as a list.
    pub(crate) const REST: Binder = Binder(4);
    /// It stands for the empty parameter list of `(lambda () …)`.
    pub(crate) const NOTHING: Binder = Binder(8);
    /// It is the name by which a loop calls itself.
    pub(crate) const LOOP: Binder = Binder(16);

    /// The bits above these hold a label.
    const KIND_BITS: u32 = 5;

    pub(crate) fn of(tag: Tag) -> Binder {
        Binder(tag.number().unwrap_or(0))
    }

    /// The tags of the lambdas of a procedure with `count` parameters.
    pub(crate) fn of_parameters(count: usize) -> Vec<Tag> {
        let first = if count == 0 { Binder::NOTHING } else { Binder::PLAIN };
        [first].into_iter().chain((1..count).map(|_| Binder::FURTHER)).map(Binder::tag).collect()
    }

    pub(crate) fn tag(self) -> Tag {
        if self.0 == 0 { Tag::NONE } else { Tag::numbered(self.0) }
    }

    pub(crate) fn has_any(self, bits: Binder) -> bool {
        self.0 & bits.0 != 0
    }

    pub(crate) fn without(self, bits: Binder) -> Binder {
        Binder(self.0 & !bits.0)
    }

    /// The tag of the variables that this binds.
    pub(crate) fn variable(self) -> Tag {
        self.without(Binder::FURTHER | Binder::REST).tag()
    }

    /// A number that tells this variable from all others, or 0. Only terms that are about to be printed have labels:
    /// they lead back to the author's names.
    pub(crate) fn label(self) -> u32 {
        self.0 >> Binder::KIND_BITS
    }

    pub(crate) fn with_label(self, label: u32) -> Binder {
        Binder((self.0 % (1 << Binder::KIND_BITS)) | (label << Binder::KIND_BITS))
    }
}

impl std::ops::BitOr for Binder {
    type Output = Binder;

    fn bitor(self, other: Binder) -> Binder {
        Binder(self.0 | other.0)
    }
}
