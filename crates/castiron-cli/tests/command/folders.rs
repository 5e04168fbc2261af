//! Folders, and going on with a run that stopped.

use super::*;

const FILES: [&str; 3] = ["day=1/a.parquet", "day=1/b.parquet", "day=2/no-ending"];

fn partitioned(bad_in_second_file: &[usize]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (index, name) in FILES.iter().enumerate() {
        sandbox.write(
            &format!("raw/{name}"),
            &numbers(150, if index == 1 { bad_in_second_file } else { &[] }),
            small_groups(),
        );
    }
    fs::write(sandbox.path("raw/_SUCCESS"), "").unwrap();
    sandbox
}

#[test]
fn a_folder_is_mirrored_with_one_file_of_rejects() {
    let sandbox = partitioned(&[120]);
    let summary = sandbox
        .run("convert raw typed --cast n=BIGINT --mode non-strict --rejects bad.parquet")
        .succeeds();
    assert!(
        summary.starts_with("Converted 450 rows in 3 files to typed Left out 1 name")
            && summary.contains("nullable 1 "),
        "{summary}"
    );
    assert_eq!(
        FILES.map(|name| sandbox.read(&format!("typed/{name}"))["n"].null_count()),
        [0, 1, 0]
    );
    assert_eq!(
        shown(&sandbox.read("bad.parquet"), "file"),
        [PathBuf::from("raw").join("day=1").join("b.parquet").to_str().unwrap()]
    );
    sandbox.run("convert raw other --cast day=INT").fails(2, &["it is a partition"]);
    sandbox.run("convert raw raw/typed --cast n=INT").fails(2, &["inside the other"]);
}

#[test]
fn a_stopped_run_goes_on_where_it_left_off() {
    for (output, flags) in [("typed", ""), ("raw", " --overwrite")] {
        let sandbox = partitioned(&[3]);
        let command = format!("convert raw {output} --cast n=BIGINT{flags}");
        sandbox.run(&command).fails(1, &["b.parquet", "row 3"]);
        let modified = || {
            fs::metadata(sandbox.path(&format!("{output}/{}", FILES[0])))
                .unwrap()
                .modified()
                .unwrap()
        };
        let before = modified();
        sandbox.write(&format!("raw/{}", FILES[1]), &numbers(150, &[]), small_groups());
        assert!(sandbox.run(&format!("{command} --resume")).succeeds().contains("in 2 files"));
        assert_eq!(modified(), before);
        FILES
            .map(|name| sandbox.read(&format!("{output}/{name}")))
            .iter()
            .for_each(|batch| assert_eq!(&batch["n"], &batch["id"]));
    }
}

#[test]
fn an_output_of_another_conversion_is_neither_skipped_nor_replaced() {
    let sandbox = partitioned(&[]);
    sandbox.run("convert raw typed --cast n=INT").succeeds();
    sandbox.run("convert raw typed --cast n=INT").fails(4, &["already exists", "--resume"]);
    sandbox
        .run("convert raw typed --cast n=DOUBLE --resume")
        .fails(4, &["not a finished conversion"]);
}

#[test]
fn in_place_a_file_of_rejects_only_grows() {
    let sandbox = partitioned(&[3]);
    let command = "convert raw raw --overwrite --mode non-strict --rejects bad.parquet";
    sandbox.run(&format!("{command} --cast n=BIGINT")).succeeds();
    sandbox.run(&format!("{command} --cast n=BIGINT")).succeeds();
    sandbox.write("raw/day=3/late.parquet", &numbers(9, &[8]), small_groups());
    sandbox.run(&format!("{command} --cast n=BIGINT --resume")).succeeds();
    assert_eq!(shown(&sandbox.read("bad.parquet"), "value"), ["bad3", "bad8"]);
    // A file that comes back unconverted gives the same reject again, which is kept once.
    sandbox.write("raw/day=3/late.parquet", &numbers(9, &[7, 8]), small_groups());
    sandbox.run(&format!("{command} --cast n=BIGINT --resume")).succeeds();
    assert_eq!(shown(&sandbox.read("bad.parquet"), "value"), ["bad3", "bad8", "bad7"]);
}

#[test]
fn resuming_in_place_converts_a_column_that_only_reads_as_the_new_type() {
    let sandbox = Sandbox::new();
    let unsigned = Arc::new(arrow_array::UInt32Array::from(vec![1])) as ArrayRef;
    sandbox.write(
        "raw/a.parquet",
        &RecordBatch::try_from_iter([("n", unsigned)]).unwrap(),
        small_groups(),
    );
    sandbox.run("convert raw raw --overwrite --resume --cast n=BIGINT").succeeds();
    assert_eq!(sandbox.read("raw/a.parquet")["n"].as_ref(), &Int64Array::from(vec![1]));
}

#[test]
fn among_many_files_the_error_is_that_of_the_first_bad_one() {
    let sandbox = Sandbox::new();
    for file in 0..130 {
        // The first bad file is the slowest, so that a later one fails before it.
        let (rows, bad) = if file == 70 {
            (40_000, vec![39_999])
        } else {
            (3, Vec::from_iter((file > 70).then_some(0)))
        };
        sandbox.write(
            &format!("raw/{file:03}.parquet"),
            &numbers(rows, &bad),
            WriterProperties::builder(),
        );
    }
    sandbox.run("convert raw out --cast n=INT --threads 4").fails(1, &["070.parquet", "row 39999"]);
    assert_eq!(fs::read_dir(sandbox.path("out")).unwrap().count(), 70);
    let summary = json(
        &sandbox.run("convert raw out --cast n=INT --resume --mode non-strict --json").succeeds(),
    );
    assert_eq!(
        (&summary["files"], &summary["columns"][0]["failed_values"]),
        (&60.into(), &60.into())
    );
    let examples = summary["columns"][0]["examples"].as_array().unwrap().iter();
    assert!(examples.zip(70..).all(|(example, file)| {
        example["file"].as_str().unwrap().ends_with(&format!("{file:03}.parquet"))
    }));
}
