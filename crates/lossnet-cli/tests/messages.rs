//! The libraries name options with `option("name")`, so that each front end can spell them.

use std::path::{Path, PathBuf};

/// Each line of code in a folder of the workspace's crates, with its file.
fn lines(folder: &Path) -> Vec<(PathBuf, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    let mut found = Vec::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(lines(&path));
        } else if path.extension().is_some_and(|end| end == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            found.extend(code.map(|line| (path.clone(), line.to_string())));
        }
    }
    found
}

#[test]
fn no_message_spells_a_flag_itself() {
    for folder in ["lossnet/src", "lossnet-io/src", "lossnet-cli/src/jobs"] {
        for (path, line) in lines(folder.as_ref()) {
            let has_flag =
                line.split("--").skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
            // A whole command is typed in a shell, whichever front end speaks of it.
            let is_command = line.contains("`lossnet ") || line.contains("run sacct");
            assert!(!has_flag || is_command, "{}: {line}", path.display());
        }
    }
}

#[test]
fn every_option_that_a_message_names_is_a_flag() {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lossnet"));
    let script =
        String::from_utf8(command.args(["completions", "bash"]).output().unwrap().stdout).unwrap();
    let flags: Vec<&str> =
        script.split([' ', '"']).filter_map(|word| word.strip_prefix("--")).collect();
    let mut count = 0;
    for folder in ["lossnet/src", "lossnet-io/src", "lossnet-report/src", "lossnet-cli/src"] {
        for (path, line) in lines(folder.as_ref()) {
            for rest in line.split("option(\"").skip(1) {
                let name = rest.split('"').next().unwrap();
                assert!(flags.contains(&name), "{}: there is no --{name}", path.display());
                count += 1;
            }
        }
    }
    assert!(count > 100, "only {count} were found");
}
