//! The moves that improve a full library by exchanging its abstractions. This is a large neighbourhood search.
//!
//! Greedy learning can go wrong early: a first abstraction may take the sites that two better ones would need. So a
//! *trial* takes some abstractions out of the library, or even all, and learns others in their place.
//!
//! | File | Its job |
//! | --- | --- |
//! | `walk` | Goes from library to library, and proposes each that is the smallest so far |
//! | `trial` | One attempt to improve a library |
//! | `pool` | Finds the best library among some abstractions |
//! | `definitions` | Writes the bodies of a library with calls of each other |
//! | `draft` | A library while it changes |

mod definitions;
mod draft;
mod pool;
mod trial;
mod walk;

pub(super) use walk::Exchange;
