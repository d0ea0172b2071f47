//! Where output goes, and what may reach a terminal.
#![cfg(target_os = "linux")]

use crate::common::command::{folder, run, run_in, shell};

const CORPUS: (&str, &[u8]) = ("corpus", b"(f a b c x)\n(f a b c y)");

#[test]
fn a_failed_write_leaves_the_old_file() {
    let folder = folder(&[("corpus", include_bytes!("../../examples/lists.txt")), ("result", b"old")]);
    shell(folder.path(), "ulimit -f 1; $HEMSTITCH learn corpus -o result").refused(&["result: cannot write"]);
    run_in(folder.path(), "learn - -o result --html new/page", "(f a").refused(&["never closed"]);
    assert_eq!(std::fs::read(folder.path().join("result")).unwrap(), b"old");
    for outputs in ["-o corpus", "-o new/../corpus", "-o new/a --dot new/a", "-o - --html /dev/stdout"] {
        run_in(folder.path(), &format!("learn corpus {outputs}"), "")
            .refused(&["also an input or another output"]);
    }
    run_in(folder.path(), "learn corpus -o /dev/full", "").refused(&["cannot write", "No space"]);
    shell(folder.path(), "$HEMSTITCH learn corpus > /dev/full").refused(&["standard output: cannot write"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn an_unwritable_path_is_noticed_before_anything_is_read() {
    for (flag, path) in
        itertools::iproduct!(["-o", "--html", "--dot"], ["Cargo.toml/folder/file", "/proc/folder/file"])
    {
        run(&format!("learn - {flag} {path}"), "(unbalanced").refused(&[&format!("{path}: cannot write")]);
    }
    run("learn - -o src", "a").refused(&["it is a folder"]);
    shell(folder(&[CORPUS]).path(), "ln -s loop loop; $HEMSTITCH learn corpus -o loop")
        .refused(&["symbolic links"]);
}

#[test]
fn a_descriptor_is_added_to_and_never_replaced() {
    let folder = folder(&[CORPUS]);
    let result = run_in(folder.path(), "learn corpus -o -", "").success();
    for output in ["/dev/stdout >>", "/dev/fd/1 >>", "link >>", "/dev/stderr -q 2>>", "/dev/fd/3 -q 3>>"] {
        let script = format!(
            "ln -sf /dev/stdout link; echo before > log; $HEMSTITCH learn corpus -o {output} log; cat log"
        );
        assert_eq!(shell(folder.path(), &script).success(), format!("before\n{result}"), "{output}");
    }
}

#[test]
fn a_dangling_link_gets_its_target_and_a_missing_folder_is_made() {
    let script = "set -e; mkdir in; ln -s next in/link; ln -s ../new/target in/next
        $HEMSTITCH learn corpus -q -o in/link --html a/b/page
        test -L in/link -a -L in/next -a -s a/b/page; $HEMSTITCH verify new/target";
    assert!(shell(folder(&[CORPUS]).path(), script).success().starts_with("ok"));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly_and_costs_no_file() {
    let folder = folder(&[CORPUS]);
    let closed =
        |arguments: &str| shell(folder.path(), &format!("exec > >(:); wait $!; $HEMSTITCH {arguments}"));
    for arguments in [
        "learn corpus -o result",
        "learn corpus -o - --dot graph",
        "verify result",
        "rules lists",
        "completions bash",
        "--help",
    ] {
        let ran = closed(arguments);
        assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""), "{arguments}");
    }
    shell(folder.path(), "test -s graph && sed -i 's/fn_0 x/fn_0 z/' result").success();
    assert_eq!(closed("verify result").status, Some(1));
}

#[test]
fn no_control_character_of_a_name_is_printed_raw() {
    for control in ['\u{1b}', '\u{7}', '\u{7f}', '\u{9b}'] {
        let (name, quoted) = (format!("a{control}[2J"), format!("a\\u{:04x}[2J", u32::from(control)));
        let rules = format!("{name}: (f ?{name} b) => (g ?{name})\n{name}2: (h ?x) => ?x");
        let request =
            format!(r#"{{"frontiers": [{{"name": "{quoted}", "programs": [{{"program": "(f"}}]}}]}}"#);
        let library = format!(r#"{{"abstractions": [{{"name": "{quoted}", "arity": 0, "body": "x"}}]}}"#);
        let result = r#"{"original": ["a"], "rewritten": ["a"], "abstractions": []}"#;
        let runs = format!(r#"{{"format_version": 1, "runs": {{"{quoted}": {result}}}}}"#);
        let folder = folder(&[CORPUS, ("my.rules", rules.as_bytes())]);
        for (arguments, input) in [
            ("rules my.rules", ""),
            ("learn corpus -r my.rules", ""),
            ("learn corpus -r my.rules -o -", ""),
            ("learn corpus -r my.rules --html -", ""),
            ("compare corpus -r my.rules", ""),
            ("rules -", &format!("(f ?x) => ?{name}")),
            ("learn -", &format!("(lambda (${name}) x)")),
            ("learn -", &request),
            ("rewrite corpus -l -", &library),
            ("verify -", &runs),
            (&format!("learn corpus --abstraction-prefix {name}"), ""),
        ] {
            let ran = run_in(folder.path(), arguments, input);
            let printed = ran.stdout + &ran.stderr;
            assert!(printed.contains(&quoted) && !printed.contains(control), "{arguments}: {printed:?}");
        }
        let file = run_in(folder.path(), "learn corpus -r my.rules -o -", "").json();
        assert_eq!(file["rule_uses"][0]["name"], name);
    }
}
