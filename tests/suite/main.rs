//! The tests that use the crate and the command from outside. They are one binary, to link once.
#![allow(unreachable_pub, reason = "the fuzz targets share a module of this binary")]

mod api;
mod bayes;
mod brute_force;
mod cases;
mod common;
mod engine_cases;
mod faults;
mod files;
mod grammar_brute_force;
mod grammars;
mod interrupts;
mod inversion_brute_force;
mod layers;
mod learning;
mod libraries;
mod limits;
mod long_lists;
mod manual;
mod objectives;
mod outputs;
mod parsers;
mod releases;
mod reports;
mod rule_files;
mod rules;
mod searching;
mod shipped_rules;
mod stitch_flags;
mod tags;
mod threads;
mod verify;
mod wide_forms;
