//! Types, for the languages that have them.
//!
//! | File | Its job |
//! | --- | --- |
//! | `table` | The types of the primitives, as a file gives them |
//! | `infer` | Unification, and the most general type of a term |
//! | `typing` | The types of a library, and of the programs that call it |

mod infer;
mod table;
mod typing;

pub(crate) use infer::{Cell, Clash, Constructors, Context, Scheme, Signatures, Ty, infer};
pub(crate) use table::SHIPPED as SHIPPED_TYPES;
pub use table::Types;
#[cfg(feature = "python")]
pub(crate) use table::read_type;
pub(crate) use typing::Typing;
