//! A folder that changes in place, killed at random moments and resumed, ends as after an unbroken run.

use std::process::Stdio;
use std::time::{Duration, Instant};

use arrow_array::StructArray;
use fastrand::Rng;

use super::*;

const COMMAND: &str = "convert data data --overwrite --resume --unify --mode non-strict --rejects rejects.parquet \
    --cast n=INT --cast day=DATE --date-format day=%m/%d/%Y --cast place.code=VARCHAR(2) --null-if N/A";

/// Its columns differ from file to file in their case, order and types, and some are missing.
fn drifted_file(random: &mut Rng) -> RecordBatch {
    let rows = random.usize(1..120);
    let mut column = |sql: &str, choices: &[&str]| {
        typed(sql, &(0..rows).map(|_| choices[random.usize(..choices.len())]).collect::<Vec<_>>())
    };
    let numbers = [
        column("STRING", &["1", "-2", "3.5", "N/A", "bad", "99999999999"]),
        column("BIGINT", &["7", "99999999999"]),
        column("INT", &["8"]),
    ];
    let days = [
        column("STRING", &["12/25/2023", "1/2/2024", "13/01/2024"]),
        column("DATE", &["2024-05-01"]),
    ];
    let fees =
        [column("INT", &["1", "2"]), column("DOUBLE", &["0.1"]), column("DECIMAL(9,2)", &["2.50"])];
    let places = [
        Arc::new(StructArray::from(batch([("code", column("STRING", &["abc", "N/A", "d"]))])))
            as ArrayRef,
        column("STRUCT<lat:DOUBLE,code:STRING>", &["{lat:1.5,code:xyz}"]),
    ];
    let mut columns = vec![("n", &numbers[..]), ("day", &days), ("place", &places)];
    columns
        .extend(random.choice([None, Some(("fee", &fees[..])), Some(("FEE", &fees[..]))]).unwrap());
    random.shuffle(&mut columns);
    let pick = |(name, types): (_, &[ArrayRef])| (name, Arc::clone(random.choice(types).unwrap()));
    RecordBatch::try_from_iter(columns.into_iter().map(pick)).unwrap()
}

fn folder(seed: u64, files: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut random = Rng::with_seed(seed);
    for file in 0..files {
        let name = format!("data/part={}/{file}.parquet", file % 3);
        sandbox.write(&name, &drifted_file(&mut random), small_groups());
    }
    sandbox
}

/// Every file of the folder by its name, hidden ones too.
fn tables(sandbox: &Sandbox) -> Vec<(String, RecordBatch)> {
    let names_in = |part| {
        let entries = fs::read_dir(sandbox.path(&format!("data/part={part}"))).unwrap();
        entries
            .map(move |entry| format!("data/part={part}/{}", entry.unwrap().file_name().display()))
    };
    let mut names: Vec<_> = (0..3).flat_map(names_in).collect();
    names.sort();
    names.into_iter().map(|name| (name.clone(), sandbox.read(&name))).collect()
}

fn sorted_rejects(sandbox: &Sandbox) -> Vec<String> {
    let rejects = sandbox.read("rejects.parquet");
    let columns =
        ["file", "row", "column", "value", "cause", "path"].map(|name| shown(&rejects, name));
    let line =
        |row: usize| columns.iter().map(|column| &*column[row]).collect::<Vec<&str>>().join(" | ");
    let mut lines: Vec<_> = (0..rejects.num_rows()).map(line).collect();
    lines.sort();
    lines
}

/// Whether the run was still going on.
fn kill_after(sandbox: &Sandbox, delay: Duration) -> bool {
    let mut child =
        sandbox.command(COMMAND).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    std::thread::sleep(delay);
    child.kill().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(
        matches!(output.status.code(), None | Some(0)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    !output.status.success()
}

/// Returns how many runs were killed.
fn kill_and_resume(seed: u64, files: usize, rounds: usize) -> usize {
    let unbroken = folder(seed, files);
    let start = Instant::now();
    unbroken.run(COMMAND).ends();
    let whole_time = start.elapsed();
    let (expected, expected_rejects) = (tables(&unbroken), sorted_rejects(&unbroken));
    assert!(expected_rejects.len() > files);

    let mut random = Rng::with_seed(seed);
    let mut kills = 0;
    for round in 0..rounds {
        let broken = folder(seed, files);
        for _ in 0..3 {
            kills += usize::from(kill_after(&broken, whole_time.mul_f64(random.f64())));
        }
        broken.run(COMMAND).ends();
        let context = format!("seed {seed}, round {round}");
        assert_eq!(broken.names(), unbroken.names(), "{context}");
        let found = tables(&broken);
        let difference = found.iter().zip(&expected).find(|(found, expected)| found != expected);
        assert_eq!((difference, found.len()), (None, expected.len()), "{context}");
        assert!(sorted_rejects(&broken) == expected_rejects, "{context}: the rejects differ");
    }
    kills
}

#[test]
fn at_a_few_moments() {
    // More files than are committed together.
    assert!(kill_and_resume(20, 52, 2) > 0);
}

#[test]
#[ignore = "it takes minutes"]
fn at_many_moments() {
    let kills: usize = (0..40).map(|seed| kill_and_resume(seed, 10 + 3 * seed as usize, 15)).sum();
    println!("{kills} runs were killed");
    assert!(kills > 500);
}
