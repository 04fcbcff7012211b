//! The jobs, called from a program.

use orbitset::dynamics::ModelKind;
use orbitset::job::{Associate, Fit, Input, Iod, Job, JobError, Predict, Simulate, Workers};
use serde_json::Value;

use crate::Desk;
use crate::support::path;

fn input(name: &str) -> Input {
    Input::new([path("examples/data").join(name)]).sensors(path("examples/data/sensors.toml"))
}

fn lines(job: &dyn Job) -> Vec<Value> {
    job.run().unwrap().answers.iter().map(|answer| serde_json::to_value(answer).unwrap()).collect()
}

#[test]
fn with_their_defaults_they_give_the_commands_json() {
    let (desk, mut iod, mut fit, mut associate) = (Desk::new(), Iod::default(), Fit::default(), Associate::default());
    (iod.input, fit.input, associate.input) = (input("passes.csv"), input("gto.csv"), input("day.csv"));
    assert_eq!(lines(&iod), desk.json("iod passes.csv"));
    assert_eq!(lines(&fit), desk.json("fit gto.csv --save fit.set"));
    assert_eq!(lines(&associate), desk.json("associate day.csv"));

    let mut predict = Predict::default();
    predict.sets.extend(fit.run().unwrap().answers.remove(0).set);
    predict.at = vec![predict.sets[0].epoch() + 86_400.0];
    assert_eq!(lines(&predict), desk.json(&format!("predict fit.set --at {}", predict.at[0])));
}

#[test]
fn no_order_overflows_a_stack_of_two_megabytes() {
    let work = || {
        for (order, model) in
            [2, 4, 6].into_iter().flat_map(|order| [(order, ModelKind::Numerical), (order, ModelKind::Sgp4)])
        {
            let (mut iod, mut predict, mut fit) = (Iod::default(), Predict::default(), Fit::default());
            (iod.input, iod.order, iod.physics.dynamics) = (input("passes.csv"), order, Some(model));
            let set = iod.run().unwrap().answers.remove(0).set.unwrap();
            assert_eq!(set.order(), order);
            (predict.at, predict.physics.dynamics) = (vec![set.epoch() + 600.0], Some(model));
            predict.sets.push(set.clone());
            assert!(predict.run().unwrap().is_complete);
            (predict.at, predict.input) = (Vec::new(), input("passes.csv"));
            assert_eq!(lines(&predict)[0]["compatible"], true);
            (fit.input, fit.prior_set, fit.each) = (input("passes.csv"), Some(set), true);
            assert!(fit.run().unwrap().answers[0].is_ok());
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_mistaken_option_is_an_error_that_names_it() {
    type Mistake = fn(&mut Iod);
    let mistakes: [(Mistake, &str); 12] = [
        (|job| job.input = Input::default(), "no file"),
        (|job| job.order = 3, "--order is 3"),
        (|job| job.confidence = Some(95.0), "--confidence is 95"),
        (|job| job.degree = Some(0), "--degree is 0"),
        (|job| job.tolerance = -1.0, "--tolerance is -1"),
        (|job| job.input.gap = f64::NAN, "--gap is NaN"),
        (|job| job.physics.gravity_degree = Some(360), "--gravity-degree is 360"),
        (|job| job.physics.cd = Some(f64::INFINITY), "--cd is inf"),
        (|job| job.splitting.limits.domains = 0, "--max-domains is 0"),
        (|job| job.output.step = 0.0, "--step is 0"),
        (|job| job.output.sample_count = usize::MAX, "--sample-count"),
        (|job| job.output.csv = job.input.sensors.clone(), "would be overwritten"),
    ];
    for (mistake, cause) in mistakes {
        let mut job = Iod::default();
        job.input = input("passes.csv");
        mistake(&mut job);
        assert!(matches!(job.run(), Err(JobError::Options(text)) if text.contains(cause)), "{cause}");
    }
    let mut simulate = Simulate::default();
    simulate.cadence = 0.0;
    assert!(simulate.run().unwrap_err().to_string().contains("--cadence is 0"));
    assert!(Predict::default().run().unwrap_err().to_string().contains("needs a stored set"));
    assert!(Workers::new(Some(0), &()).is_err_and(|error| error.to_string().contains("--threads is 0")));
}
