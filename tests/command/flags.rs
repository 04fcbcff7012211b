//! The manual and the messages name only flags that the command has. Python's keywords are checked in its own tests.

use std::collections::BTreeSet;

use crate::support::path;

#[test]
fn every_flag_that_is_named_exists() {
    let jobs = ["iod", "fit", "predict", "identify", "associate", "approach", "convert", "simulate", "study"];
    let tasks = ["catalogue import", "catalogue list", "catalogue retire", "catalogue plan"];
    let mut known: BTreeSet<_> =
        jobs.into_iter().chain(tasks).flat_map(orbitset::command::flags).map(|flag| flag.name).collect();
    known.insert("help".into());
    let pages = ["approach", "command", "files", "python", "warnings"].map(|page| path(&format!("docs/{page}.md")));
    let sources = ["src/command", "src/job", "src/job/kept"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(path(folder)).unwrap());
    let files = sources.map(|entry| entry.unwrap().path()).filter(|file| file.is_file());
    let mut count = 0;
    for file in files.chain(pages).chain([path("src/warning.rs")]) {
        let text = std::fs::read_to_string(&file).unwrap();
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
        for name in
            words.filter_map(|word| word.strip_prefix("--")).filter(|name| name.starts_with(char::is_alphabetic))
        {
            assert!(known.contains(name), "{} names --{name}", file.display());
            count += 1;
        }
    }
    assert!(count > 100);
}
