//! Seeds, threads and shards.

use crate::Desk;

#[test]
fn a_seed_gives_the_same_bytes_at_any_thread_count() {
    let desk = Desk::new();
    let simulate = |flags: &str| {
        desk.ok(&format!(
            "simulate --population leo --objects 9 --hours 3 --sensors sensors.toml --sensor radar,telescope {flags}"
        ))
    };
    let one = simulate("--threads 1");
    assert!(one.lines().count() > 100 && one == simulate("--threads 5") && one != simulate("--seed 2"));
}

#[test]
fn shards_of_tracks_add_up_to_the_whole() {
    let desk = Desk::new();
    let parts: Vec<_> = (1..=3).flat_map(|part| desk.json(&format!("iod day.csv --shard {part}/3"))).collect();
    assert!(parts.len() == 10 && parts == desk.json("iod day.csv --threads 1"));
}

#[test]
fn shards_of_a_study_combine_to_the_whole() {
    let (desk, study) = (Desk::new(), "study perturbed-iod --size 7 --only optical~raw");
    (1..=3).for_each(|part| desk.write(&format!("{part}.part"), desk.ok(&format!("{study} --shard {part}/3"))));
    let whole = desk.ok(&format!("{study} --threads 1"));
    assert!(whole.contains("optical raw J2") && whole == desk.ok("study --combine 3.part 1.part 2.part"));
    assert_eq!(desk.run("study --combine 1.part 2.part").code, 2);
}

#[test]
fn every_study_prints_its_figures_beside_the_published_ones() {
    let desk = Desk::new();
    for paper in ["doppler-iod", "least-squares", "robust-od", "tracklets"] {
        let text = desk.ok(&format!("study {paper} --size 1 --csv table.csv"));
        assert!(text.contains(" (") && desk.read("table.csv").lines().count() > 20, "{text}");
    }
}
