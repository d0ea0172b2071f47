//! Names for abstractions.

use super::options::Options;
use crate::term::{Definition, Symbol, Terms};

/// The names of the new abstractions that have been needed so far, in order. All libraries of a run use the same names.
#[derive(Clone)]
pub(super) struct Names {
    made: Vec<Symbol>,
    prefix: String,
    next_number: usize,
}

impl Names {
    /// Names that go on after those of `given`: `fn_3` after `fn_0` and `fn_2`, and `fn_2` after `map` and `fold`.
    pub(super) fn new(options: &Options, terms: &Terms, given: &[Definition]) -> Names {
        let prefix = options.abstraction_prefix.clone();
        let numbered = |own: &Definition| terms.name(own.symbol).strip_prefix(&prefix)?.parse::<u32>().ok();
        let after_given =
            given.iter().filter_map(numbered).map(|number| number as usize + 1).fold(given.len(), Ord::max);
        Names { made: Vec::new(), prefix, next_number: options.previous_abstractions.max(after_given) }
    }

    /// The first `count` names. A new one is no symbol of `terms` yet.
    pub(super) fn first(&mut self, terms: &mut Terms, count: usize) -> Vec<Symbol> {
        while self.made.len() < count {
            let name = format!("{}{}", self.prefix, self.next_number);
            self.next_number += 1;
            if terms.find_symbol(&name).is_none() {
                self.made.push(terms.symbol(&name));
            }
        }
        self.made[..count].to_vec()
    }

    pub(super) fn into_vec(self) -> Vec<Symbol> {
        self.made
    }
}
