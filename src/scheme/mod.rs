//! Scheme source in, and Scheme source out.
//!
//! A [`Project`] reads some files, and turns each procedure into a term. The learner rewrites those terms like any
//! others, under the rules of [`crate::strict`]. The project then writes the files again, and changes only the
//! expressions whose terms have changed. `docs/scheme.md` has the terms that each form becomes.
//!
//! | File | Its job |
//! | --- | --- |
//! | `file`, `datum`, `reader` | Bytes to text, and text to data |
//! | `outline`, `standard`, `globals` | The top-level forms and their scopes; the standard's names; what each name means |
//! | `symbols`, `encode`, `forms`, `bodies` | Procedures to terms |
//! | `project` | All of that, for several files |
//! | `naming`, `roles`, `decode`, `layout` | Terms to text: the author's names, new names, the forms, their indentation |
//! | `splice`, `export`, `check` | Changing one definition; writing whole files; reading them again to check them |

mod bodies;
mod check;
mod datum;
mod decode;
mod encode;
mod export;
mod file;
mod forms;
mod globals;
mod layout;
mod naming;
mod outline;
mod project;
mod reader;
mod roles;
mod splice;
mod standard;
mod symbols;

pub(crate) use export::Rewrite;
pub use export::{Scheme, SchemeFile, SchemeProcedure};
pub(crate) use file::{File, shown};
pub(crate) use project::Project;
pub(crate) use symbols::{FIX, LOOP_SYMBOLS};
