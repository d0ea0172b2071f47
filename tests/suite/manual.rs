//! Runs the manual's `console` blocks, and holds their output against what is shown.

use crate::common::command::{BINARY, folder, shell};

/// The words of `text`, without times.
fn words(text: &str) -> Vec<&str> {
    let lines = text.lines().map(|line| {
        line.strip_suffix(" s").and_then(|timed| timed.rsplit_once(' ')).map_or(line, |(rest, _)| rest)
    });
    lines.flat_map(str::split_whitespace).collect()
}

#[cfg(unix)]
#[test]
fn every_console_block_prints_what_it_shows() {
    let pages =
        std::fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path()).chain(["README.md".into()]);
    let mut commands = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let (text, folder) = (std::fs::read_to_string(&page).unwrap().replace("\\\n", ""), folder(&[]));
        std::os::unix::fs::symlink(std::path::absolute("examples").unwrap(), folder.path().join("examples"))
            .unwrap();
        for block in text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            for (command, shown) in
                block.split("\n$ ").skip(1).map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
            {
                let command = command.replace("cargo run --release --", "hemstitch");
                let printed =
                    shell(folder.path(), &format!("hemstitch() {{ '{BINARY}' \"$@\"; }}; {command} 2>&1"))
                        .success();
                // A last line of `…` stands for the rest.
                let (shown, printed) = (words(shown), words(&printed));
                let is_as_shown =
                    shown.strip_suffix(&["…"]).map_or(shown == printed, |start| printed.starts_with(start));
                assert!(is_as_shown, "{}: `{command}` prints {}", page.display(), printed.join(" "));
                commands += 1;
            }
        }
    }
    assert!(commands >= 8);
}
