//! The cost model.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// What each kind of node costs. A term costs the sum of its nodes. The defaults are Stitch's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Costs {
    /// An application; `(f a b)` has two. Default 1.
    pub app: u32,
    /// A lambda. Default 1.
    pub lam: u32,
    /// A variable such as `$0`. Default 100.
    pub var: u32,
    /// A symbol that is not in `symbols`, learned abstractions included. Default 100.
    pub prim: u32,
    /// A parameter such as `#0` in a library body. Default 0.
    pub param: u32,
    /// The costs of particular symbols.
    pub symbols: BTreeMap<String, u32>,
}

impl Default for Costs {
    fn default() -> Self {
        Costs { app: 1, lam: 1, var: 100, prim: 100, param: 0, symbols: BTreeMap::new() }
    }
}

impl Costs {
    pub(crate) fn of_symbol(&self, name: &str) -> u32 {
        self.symbols.get(name).copied().unwrap_or(self.prim)
    }

    /// What eta-expanding a term by `count` arguments adds to its cost.
    pub(crate) fn of_eta_expansion(&self, count: u32) -> u64 {
        u64::from(count) * (u64::from(self.lam) + u64::from(self.app) + u64::from(self.var))
    }

    /// What a call to an abstraction costs without its arguments.
    pub(crate) fn of_call(&self, arity: usize) -> u64 {
        u64::from(self.prim) + u64::from(self.app) * arity as u64
    }
}
