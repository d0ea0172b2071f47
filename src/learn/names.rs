//! Names for abstractions.

use super::options::Options;
use crate::term::{Definition, Symbol, Terms};

/// The names that have been needed so far, in order. All libraries of a run use the same names.
#[derive(Clone)]
pub(super) struct Names {
    made: Vec<Symbol>,
    prefix: String,
    next_number: usize,
}

impl Names {
    /// Names that go on after those of `given`.
    pub(super) fn new(options: &Options, given: &[Definition]) -> Names {
        Names {
            made: given.iter().map(|definition| definition.symbol).collect(),
            prefix: options.abstraction_prefix.clone(),
            next_number: options.previous_abstractions,
        }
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
