//! Runs each file in `tests/cases`. A new regression is a new file there.
//!
//! A case is `$ hemstitch ARGUMENTS`, standard input, a line `---`, and what the command prints,
//! ending in its exit status. `UPDATE_CASES=1 cargo test cases` writes that last part.

use crate::common::command::run;

#[test]
fn every_case_prints_what_it_says() {
    let paths: Vec<_> =
        std::fs::read_dir("tests/cases").unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let (given, expected) = text.split_once("\n---\n").unwrap();
        let (command, input) = given.split_once('\n').unwrap_or((given, ""));
        let ran = run(command.strip_prefix("$ hemstitch ").unwrap(), input);
        let printed = format!("{}{}exit {}\n", ran.stderr, ran.stdout, ran.status.unwrap());
        if std::env::var_os("UPDATE_CASES").is_some() {
            std::fs::write(&path, format!("{given}\n---\n{printed}")).unwrap();
        } else {
            assert_eq!(printed, expected, "{}", path.display());
        }
    }
}
