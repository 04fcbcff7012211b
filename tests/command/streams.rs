//! No output destroys what a file held.

use std::process::Command;

use crate::Desk;

const IOD: &str = "orbitset iod passes.csv --sensors sensors.toml --order 2 --span 1 --sample-count 2";

/// The exit status of a shell's line, and its errors.
fn shell(desk: &Desk, line: &str) -> (i32, String) {
    let line = line.replace("orbitset", &format!("'{}'", env!("CARGO_BIN_EXE_orbitset")));
    let output = Command::new("sh").args(["-c", &line]).current_dir(&desk.0).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn every_output_adds_to_an_open_stream() {
    let (desk, flags) = (Desk::new(), ["tle", "opm", "oem", "omm", "csv", "samples", "save", "report"]);
    let marks = ["2 99999", "OPM_VERS", "OEM_VERS", "OMM_VERS", "status,", "tracks,epoch", "{\"end\"", "<svg"];
    std::os::unix::fs::symlink("/dev/fd/3", desk.0.path().join("link")).unwrap();
    let mut names = vec![("/dev/stdout", 1), ("/dev/stderr", 2), ("/dev/fd/3", 3), ("link", 3), ("log", 1)];
    names.extend(cfg!(target_os = "linux").then_some(("/proc/self/fd/3", 3)));
    for (name, descriptor) in names {
        desk.write("log", "old\n");
        let (code, errors) = shell(
            &desk,
            &format!("{IOD}{} {descriptor}>> log", flags.map(|flag| format!(" --{flag} {name}")).concat()),
        );
        let log = desk.read("log");
        assert!(
            code == 0 && log.starts_with("old\n") && marks.iter().all(|mark| log.contains(mark)),
            "{name}: {errors}"
        );
        assert_eq!(log.matches("OPM_VERS").count(), 3);
    }
}

#[test]
fn answers_and_a_file_share_standard_output() {
    let desk = Desk::new();
    shell(&desk, &format!("{{ {IOD} --json --tle /dev/stdout; echo end; }} > log"));
    let starts: String = desk.read("log").lines().map(|line| &line[..1]).collect();
    assert_eq!(starts, "{{{012012012e");
}

#[test]
fn an_input_is_not_written_over_under_any_name() {
    let desk = Desk::new();
    let passes = desk.read("passes.csv");
    desk.write("range.csv", &passes);
    let own = IOD.replace("passes", "range");
    for line in [
        format!("{own} --opm '{{}}.csv'"),
        format!("{own} --omm './{{}}.csv'"),
        format!("{own} --csv /dev/stdout >> range.csv"),
        format!("{} --oem '{{}}.csv' < range.csv", IOD.replace("passes.csv", "-")),
        format!("{IOD} --opm '{{}}.new' --csv ./range.new"),
        format!("{IOD} --opm '{{}}.new' --oem './{{}}.new'"),
    ] {
        let (code, errors) = shell(&desk, &line);
        assert!(code == 2 && errors.contains("would be overwritten"), "{line}: {errors}");
        assert_eq!((desk.read("range.csv"), std::fs::read_dir(&desk.0).unwrap().count()), (passes.clone(), 5));
    }
    assert_eq!(shell(&desk, &format!("{IOD} --csv table --tle /dev/fd/3 3>&-")).0, 2);
}

#[test]
fn each_time_gets_its_own_message() {
    let desk = Desk::new();
    desk.json("iod passes.csv --shard 2/3 --order 2 --save one.set");
    let predict = "predict one.set --at 2022-01-24T00:00:00Z,2022-01-24T00:00:00.5Z --opm";
    desk.ok(&format!("{predict} {{}}.opm"));
    assert!(desk.read("range_20220124T000000Z.opm").contains("\nEPOCH = 2022-01-24T00:00:00.0"));
    assert!(desk.read("range_20220124T000000.500000Z.opm").contains("\nEPOCH = 2022-01-24T00:00:00.5"));
    assert!(desk.run(&format!("{predict} one.opm")).err.contains("each time"));
}

#[test]
fn a_job_that_solves_nothing_and_a_protected_file_lose_nothing() {
    let desk = Desk::new();
    desk.write("one.csv", desk.read("gto.csv").lines().take(2).collect::<Vec<_>>().join("\n"));
    for flag in ["tle", "save", "samples"] {
        desk.write("old", "kept");
        assert_eq!(desk.run(&format!("iod one.csv --sensors sensors.toml --{flag} old")).code, 1);
        assert_eq!(desk.read("old"), "kept");
    }
    let (code, said) = shell(&desk, &format!("chmod a-w old && {IOD} --csv old"));
    assert!(code == 2 && said.contains("protected") && desk.read("old") == "kept", "{said}");
}

#[test]
fn a_dash_is_standard_output_and_holds_nothing_else() {
    let desk = Desk::new();
    assert_eq!(shell(&desk, &format!("{IOD} --tle - > piped && {IOD} --tle named")).0, 0);
    assert!(desk.read("piped") == desk.read("named") && !desk.0.path().join("-").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_that_is_killed_leaves_no_draft() {
    use std::io::Read;

    let desk = Desk::new();
    let count = || desk.0.path().read_dir().unwrap().count();
    let (before, job) = (count(), "iod passes.csv --sensors sensors.toml --save a --samples b --sample-count 10000000");
    let mut child = desk.command(job).stdout(std::process::Stdio::piped()).spawn().unwrap();
    // The answers come once the files are begun, and before the samples.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(count(), before);
}
