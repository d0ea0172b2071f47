//! Tags on binders, as in `(lam_1 $0_1)`.
//!
//! Some languages keep a variable's type there. A tag costs nothing and plays no part in scoping,
//! but it is part of its node: two lambdas or variables with different tags never match.

use std::fmt;

/// The tag of a lambda or a variable, or the lack of one. It displays as its suffix, such as `_1`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag(u32);

impl Tag {
    pub(crate) const NONE: Tag = Tag(0);

    pub(crate) fn numbered(number: u32) -> Tag {
        Tag(number + 1)
    }

    pub(crate) fn number(self) -> Option<u32> {
        self.0.checked_sub(1)
    }

    /// Splits `stem_12` into its stem and its tag. Tags go up to Stitch's largest.
    pub(super) fn split(word: &str) -> Option<(&str, Tag)> {
        let (stem, digits) = word.split_once('_')?;
        let number = digits.parse::<u32>().ok().filter(|&number| i32::try_from(number).is_ok())?;
        Some((stem, Tag(number + 1)))
    }

    /// The tag of `lam_1` or `lambda_1`.
    pub(super) fn of_lambda(word: &str) -> Option<Tag> {
        let (stem, tag) = word.starts_with("lam").then(|| Tag::split(word))??;
        matches!(stem, "lam" | "lambda").then_some(tag)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.number().map_or(Ok(()), |number| write!(f, "_{number}"))
    }
}
