//! Whole jobs on the kernel of a processor without AVX2.

use super::kept::{World, desk, lines, number};
use super::*;

#[test]
fn the_portable_kernel_gives_the_same_orbits_and_bounds() {
    let desk = Desk::new();
    for job in ["iod passes.csv --order 2", "iod passes.csv", "iod passes.csv --order 6", "fit gto.csv"] {
        let mut command = desk.command(&format!("{job} --sensors sensors.toml --json"));
        let output = String::from_utf8(command.env("ORBITSET_PORTABLE", "1").output().unwrap().stdout).unwrap();
        let portable: Vec<Value> = output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let usual = desk.json(job);
        assert!(!usual.is_empty() && portable.len() == usual.len(), "{job}");
        for (portable, usual) in portable.iter().zip(&usual) {
            assert_eq!(portable["warning_codes"], usual["warning_codes"], "{job}");
            for (key, k) in ["state", "lower", "upper"].into_iter().flat_map(|key| (0..6).map(move |k| (key, k))) {
                let number = |line: &Value, key: &str| line[key][k].as_f64().unwrap();
                let width = number(usual, "upper") - number(usual, "lower");
                assert!((number(portable, key) - number(usual, key)).abs() < 1e-3 * width, "{job}: {key}[{k}]");
            }
        }
    }
}

#[test]
fn the_last_bits_of_the_orbits_do_not_change_a_plan() {
    let [usual, portable] = [None, Some(("ORBITSET_PORTABLE", "1"))].map(|kernel| {
        let desk = desk();
        desk.write("nights.csv", World::optical().csv(|night, _| night < 3));
        let added = desk.command("catalogue add sky.db nights.csv --sensors sensors.toml").envs(kernel).output();
        assert!(added.unwrap().status.success());
        let plan = lines(&desk, "plan sky.db --start 2013-10-04T12:00Z");
        plan.iter().map(|look| (number(look), look["start"].clone())).collect::<Vec<_>>()
    });
    assert!(usual.len() > 2);
    assert_eq!(usual, portable);
}
