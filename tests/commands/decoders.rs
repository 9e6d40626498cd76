//! `decode` and `simulate`, through the command line.

use hdf5::File;
use ndarray::{Array, ArrayD, Axis, IxDyn};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::desk::{Desk, ROOT};
use crate::run::{create_hdf5, json_lines, succeeded};

fn with_frozen_samples() -> Desk {
    let copy =
        |desk: Desk, name| desk.with(name, std::fs::read(format!("{ROOT}/tests/frozen/{name}")).unwrap());
    ["problem-v1.h5", "experiment-v1.toml"].into_iter().fold(Desk::new(), copy)
}

fn json(desk: &Desk, arguments: &str) -> Vec<Value> {
    json_lines(&desk.run(&format!("{arguments} --format json")))
}

/// Writes `p.h5`.
fn write(desk: &Desk, datasets: &[(&str, &ArrayD<f64>)]) -> File {
    let file = create_hdf5(&desk.path("p.h5")).unwrap();
    for &(name, array) in datasets {
        file.new_dataset_builder().with_data(array).create(name).unwrap();
    }
    file
}

fn random(shape: &[usize]) -> ArrayD<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    Array::from_shape_simple_fn(shape, || rng.random_range(-1.0..1.0))
}

fn answers(lines: &[Value]) -> Value {
    lines.iter().map(|line| json!([line["busy"], line["status"], line["update"]])).collect()
}

#[test]
fn the_frozen_problem_decodes_alone_and_as_a_series() {
    let desk = with_frozen_samples();
    for (flags, update) in [("", "full"), (" --method joint", "full"), (" --update dynamic", "appeared")] {
        let lines = json(&desk, &format!("decode problem-v1.h5{flags}"));
        assert_eq!(answers(&lines), json!([[[3, 17], "solved", "full"], [[3, 9, 17], "solved", update]]));
        assert!(lines[1]["type"] == "decoded" && lines[1]["frame"] == 1 && lines[1]["solve_ms"].is_f64());
    }
    assert!(desk.run("decode problem-v1.h5").ends_with(b"  3 9 17\n"));
    assert!(desk.run("decode problem-v1.h5 --format csv").ends_with(b",3 9 17\n"));
    assert_eq!(json(&desk, "decode problem-v1.h5 --time-limit 0s")[0]["status"], "unresolved");
    desk.refuses("decode problem-v1.h5 --method completion", 1, &["'filters': the completion method needs"]);
}

#[test]
fn every_allowed_shape_is_read() {
    let desk = with_frozen_samples();
    for shape in [&[12, 40][..], &[3, 12, 40], &[2, 3, 12, 40]] {
        let filters = random(shape);
        let each = filters.broadcast(IxDyn(&[2, 3, 12, 40])).unwrap();
        let mut reports = &each.index_axis(Axis(3), 7) + &(&each.index_axis(Axis(3), 30) * 0.5);
        reports[[1, 2, 5]] = f64::NAN;
        for noise in [&[][..], &[3], &[2, 3]] {
            write(
                &desk,
                &[
                    ("filters", &filters),
                    ("reports", &reports),
                    ("noise_sigma", &Array::from_elem(noise, 1e-4)),
                ],
            );
            assert_eq!(
                answers(&json(&desk, "decode p.h5")),
                json!(vec![json!([[7, 30], "solved", "full"]); 2])
            );
        }
    }
}

#[test]
fn the_documented_example_works_in_every_float_type() {
    let page = include_str!("../../docs/decode.md");
    let script = page.split("```python").nth(1).unwrap().split("```").next().unwrap();
    let desk = with_frozen_samples();
    for kind in ["f2", "f4", ">f8", "longdouble"] {
        let convert =
            "with h5py.File('problem.h5') as old, h5py.File('p.h5', 'w') as new:\n  for name in old: ";
        succeeded(desk.python(&format!("{script}\n{convert}new[name] = old[name][()].astype('{kind}')")));
        assert_eq!(answers(&json(&desk, "decode p.h5")), json!([[[3, 17, 250], "solved", "full"]]), "{kind}");
    }
}

#[test]
fn a_bad_problem_gets_a_message_that_names_the_dataset() {
    let desk = with_frozen_samples();
    let good = [("filters", &random(&[5, 20])), ("reports", &random(&[3, 5]))];
    let filled = |shape: &[usize], value: f64| Array::from_elem(shape, value);
    for (name, array, expected) in [
        ("filters", random(&[20, 5]), "has shape (20, 5), but must be (5, n)"),
        ("filters", random(&[2, 5, 20]), "has shape (2, 5, 20)"),
        ("filters", random(&[5, 0]), "is empty"),
        ("filters", filled(&[5, 20], f64::NAN), "holds NaN"),
        ("filters", filled(&[5, 20], f64::INFINITY), "holds an infinity"),
        ("reports", random(&[5]), "has shape (5)"),
        ("reports", filled(&[3, 5], f64::NEG_INFINITY), "holds an infinity"),
        ("noise_sigma", random(&[4]), "has shape (4)"),
        ("noise_sigma", filled(&[], -1.0), "is negative"),
    ] {
        let others = good.into_iter().filter(|dataset| dataset.0 != name);
        write(&desk, &others.chain([(name, &array)]).collect::<Vec<_>>());
        desk.refuses("decode p.h5", 1, &[&format!("'{name}' {expected}")]);
    }
    write(&desk, &good[..1]);
    desk.refuses("decode p.h5", 1, &["no dataset 'reports'"]);
    write(&desk, &good[1..])
        .new_dataset::<f64>()
        .shape([5, 1 << 40])
        .chunk([1, 64])
        .create("filters")
        .unwrap();
    desk.refuses("decode p.h5", 1, &["'filters' is too large"]);
    write(&desk, &good).new_attr::<u8>().create("version").unwrap().write_scalar(&2).unwrap();
    desk.refuses("decode p.h5", 1, &["upgrade"]);
    desk.refuses("decode experiment-v1.toml", 1, &["not an HDF5 file"]);
}

#[test]
fn a_simulation_is_repeatable_and_goes_to_table_csv_and_plot() {
    let desk = with_frozen_samples();
    let points = json(&desk, "simulate experiment-v1.toml");
    let pick =
        |point: &Value| json!([point["method"], point["received_over_n"], point["solved"], point["wrong"]]);
    assert_eq!(
        points.iter().map(pick).collect::<Value>(),
        json!([
            ["auto", 0.2, 0.0, 0.0],
            ["auto", 1.0, 1.0, 0.0],
            ["joint", 0.175, 0.0, 0.0],
            ["joint", 0.9, 1.0, 0.0]
        ])
    );
    assert_ne!(json(&desk, "simulate experiment-v1.toml --seed 4")[0]["far_low"], points[0]["far_low"]);

    let files = "simulate experiment-v1.toml --csv r.csv --plot r.svg";
    assert!(String::from_utf8(desk.run(files)).unwrap().contains("100.00 [61.0, 100.0]"));

    assert_eq!(desk.read("r.csv"), desk.run("simulate experiment-v1.toml --format csv"));
    assert!(
        ["A &lt;small&gt; experiment", "reports received / n", "elsewhere"]
            .iter()
            .all(|text| desk.text("r.svg").contains(text))
    );
    desk.refuses(files, 2, &["--overwrite"]);
    desk.refuses("simulate experiment-v1.toml --plot r.png", 2, &[".svg"]);
    desk.refuses("simulate experiment-v1.toml --trials 0", 2, &["trials is 0"]);
}
