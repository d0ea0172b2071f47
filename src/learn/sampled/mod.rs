//! Chooses a library for a large corpus: it searches samples, and scores their best candidates on all programs.
//!
//! What is common in a corpus is common in a random sample of it. A large body that few programs share is not, so a
//! second sample has the programs that share something rare. The samples lead to a *proposal*: a library, and for each
//! of its abstractions the *rivals* that were nearly as good.
//!
//! One pass over the corpus then rewrites it with that library, and scores each rival on the way. If none is clearly
//! better, that pass has made the result. Otherwise the rival takes its place, and the samples propose the rest anew.
//!
//! | File | Its job |
//! | --- | --- |
//! | `chooser` | Makes proposals, and corrects them |
//! | `proposal` | Applies one to a part of the corpus |
//! | `sample` | Searches and rewrites one sample |
//! | `rare` | Finds the programs of the second sample |

mod chooser;
mod proposal;
mod rare;
mod sample;

pub(super) use chooser::{Chooser, random_programs};
pub(super) use proposal::Proposal;
