//! The climb: a local search among finished bodies, for spaces with rules.
//!
//! With rules, a hole could become almost anything. So upper bounds are loose, and the top-down search takes long to
//! reach a good body. The climb looks only at finished bodies. From a start, it moves to the first *neighbour* that has
//! a higher utility, until there is none. A neighbour is a more specific body or a more general one.
//!
//! It proves nothing. Its random choices follow the query's seed.
//!
//! | File | Its job |
//! | --- | --- |
//! | `climber` | Where to start, which neighbour to try next, and when to stop |
//! | `evaluate` | What a body saves, and where it is called |
//! | `specialise` | The more specific neighbours |
//! | `generalise` | The more general neighbours, and random bodies to start from |

mod climber;
mod evaluate;
mod generalise;
mod specialise;

pub(super) use climber::{climb, evaluated};
