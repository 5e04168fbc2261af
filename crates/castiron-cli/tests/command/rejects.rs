//! The file of rejects holds all that was lost, once, and nothing else.

use std::ops::ControlFlow;

use castiron_parquet::{Settings, convert};

use super::*;

const LENIENT: &str = "--mode non-strict --rejects bad.parquet";

fn rejects(sandbox: &Sandbox, columns: &[&str]) -> Vec<String> {
    let file = sandbox.read("bad.parquet");
    let columns: Vec<_> = columns.iter().map(|name| shown(&file, name)).collect();
    (0..file.num_rows())
        .map(|row| columns.iter().map(|column| &*column[row]).collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn a_dropped_map_entry_is_kept_whole_and_counted_once() {
    let sandbox = Sandbox::new();
    let maps = typed("MAP<STRING,ARRAY<STRING>>", &["{x:[1,y], 2:[z], w:null}"]);
    sandbox.write("in.parquet", &batch([("m", maps)]), small_groups());
    sandbox
        .run(&format!("convert in.parquet out.parquet --cast m=MAP<INT,ARRAY<INT>> {LENIENT}"))
        .succeeds();
    assert_eq!(
        rejects(&sandbox, &["path", "value"]),
        ["[0].key x", r#"[0].value ["1", "y"]"#, "[2].key w", "[1].value[0] z"]
    );
}

#[test]
fn more_than_fit_in_memory_come_in_the_order_of_their_rows() {
    const ROWS: usize = 70_000;
    let sandbox = Sandbox::new();
    let every = |step: usize| -> ArrayRef {
        Arc::new(StringArray::from_iter_values(
            (0..ROWS).map(|row| if row % step == 0 { format!("bad{row}") } else { "1".to_owned() }),
        ))
    };
    let table = batch([("a", every(2)), ("b", every(3))]);
    let expected: Vec<_> = (0..ROWS)
        .flat_map(|row| {
            [("a", 2), ("b", 3)]
                .into_iter()
                .filter(move |(_, step)| row % step == 0)
                .map(move |(name, _)| format!("{row} {name} bad{row}"))
        })
        .collect();
    // One row group, and one batch.
    sandbox.write("in.parquet", &table, WriterProperties::builder());
    ipc::write_file(&sandbox, "in.arrow", &[table], None);
    for input in ["in.parquet", "in.arrow"] {
        _ = fs::remove_file(sandbox.path("bad.parquet"));
        let original = sandbox.bytes(input);
        // The second time, each of them is there already.
        for _ in 0..2 {
            sandbox.put(input, &original);
            sandbox
                .run(&format!(
                    "convert {input} {input} --overwrite --cast a=INT --cast b=INT {LENIENT}"
                ))
                .succeeds();
            assert!(rejects(&sandbox, &["row", "column", "value"]) == expected, "{input}");
        }
    }
}

/// `b.parquet` stops a run in either mode: `t` is outside its own type.
fn folder_that_fails_halfway() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, day) in [("a", 0), ("b", i32::MAX), ("c", 0)] {
        let days = Arc::new(arrow_array::Date32Array::from(vec![day]));
        sandbox.write(
            &format!("raw/{name}.parquet"),
            &batch([("n", texts(&[name])), ("t", days)]),
            small_groups(),
        );
    }
    sandbox
}

#[test]
fn a_run_that_fails_takes_back_the_rejects_of_files_that_it_left_alone() {
    for output in ["raw --overwrite", "out"] {
        let sandbox = folder_that_fails_halfway();
        sandbox
            .run(&format!("convert raw {output} --cast n=INT --cast t=STRING {LENIENT}"))
            .fails(1, &["b.parquet"]);
        assert_eq!(rejects(&sandbox, &["value"]), ["a"]);
    }
}

#[test]
fn a_strict_run_loses_nothing_and_so_lists_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("raw/a.parquet", &batch([("n", texts(&["1.5", "x"]))]), small_groups());
    sandbox.run("convert raw out --cast n=INT --rejects bad.parquet").fails(1, &["1.5"]);
    assert!(!sandbox.path("bad.parquet").exists());
    sandbox.run(&format!("convert raw out --cast n=INT --resume {LENIENT}")).ends();
    assert_eq!(rejects(&sandbox, &["value"]), ["x"]);
}

#[test]
fn after_a_kill_the_rejects_of_unwritten_files_are_found_anew() {
    let sandbox = Sandbox::new();
    let write = |name: &str| {
        let column = batch([("n", texts(&["$1", name]))]);
        sandbox.write(&format!("raw/{name}.parquet"), &column, small_groups());
    };
    write("a");
    sandbox.run(&format!("convert raw raw --overwrite --cast n=INT {LENIENT}")).succeeds();
    write("b");
    // A run that is stopped takes its rejects back. A copy has them as a kill would leave them.
    let (file, copy) = (sandbox.path("bad.parquet"), sandbox.path("copy"));
    let before = sandbox.bytes("bad.parquet");
    let settings = Settings::new()
        .with_cast("n", SqlType::Int, Options::new(Mode::NonStrict))
        .with_overwrite(true)
        .with_resume(true)
        .with_rejects(&file)
        .with_progress(move |_| {
            if fs::read(&file).unwrap() == before {
                return ControlFlow::Continue(());
            }
            fs::copy(&file, &copy).unwrap();
            ControlFlow::Break(())
        });
    convert(sandbox.path("raw"), sandbox.path("raw"), &settings).unwrap_err();
    fs::rename(sandbox.path("copy"), sandbox.path("bad.parquet")).unwrap();
    assert_eq!(rejects(&sandbox, &["value"]), ["$1", "a", "$1", "b"]);
    sandbox
        .run(&format!(
            "convert ./raw ./raw --overwrite --resume --cast n=INT --number-format n=$9 {LENIENT}"
        ))
        .succeeds();
    assert_eq!(rejects(&sandbox, &["value"]), ["$1", "a", "b"]);
}

#[test]
fn rejects_inside_a_folder_never_become_an_input() {
    let sandbox = Sandbox::new();
    sandbox.write("raw/n.parquet", &numbers(3, &[1]), small_groups());
    let command =
        "convert raw raw --overwrite --cast n=INT --mode non-strict --rejects raw/bad.parquet";
    sandbox.run(command).warns("start its name with _");
    sandbox.run(&format!("{command} --resume")).warns("start its name with _");
    assert_eq!(shown(&sandbox.read("raw/bad.parquet"), "value"), ["bad1"]);
    assert!(sandbox.run("convert raw out --cast id=INT").succeeds().contains("in 1 file"));
    assert!(!sandbox.run("schema raw").succeeds().contains("cause"));
    sandbox.run("convert raw/bad.parquet rows.parquet --cast row=INT").succeeds();
}

#[test]
fn overwriting_an_output_does_not_cost_the_only_copy_of_a_value() {
    let sandbox = Sandbox::with_numbers(3, &[1]);
    sandbox.write("other.parquet", &numbers(3, &[2]), small_groups());
    sandbox
        .run(&format!("convert in.parquet in.parquet --overwrite --cast n=INT {LENIENT}"))
        .succeeds();
    for _ in 0..2 {
        sandbox
            .run(&format!("convert other.parquet out.parquet --overwrite --cast n=INT {LENIENT}"))
            .succeeds();
        assert_eq!(rejects(&sandbox, &["value"]), ["bad1", "bad2"]);
    }
}

#[test]
fn a_mirror_has_the_rejects_of_its_outputs_as_they_are_now() {
    let sandbox = Sandbox::new();
    sandbox.write("raw/a.parquet", &numbers(3, &[1]), small_groups());
    sandbox.write("raw/b.parquet", &numbers(3, &[2]), small_groups());
    sandbox.run(&format!("convert raw out --cast n=INT {LENIENT}")).succeeds();
    sandbox.write("raw/b.parquet", &numbers(3, &[]), small_groups());
    sandbox
        .run(&format!("convert ./raw/ out --resume --overwrite --cast n=INT {LENIENT}"))
        .succeeds();
    assert_eq!(rejects(&sandbox, &["value"]), ["bad1"]);
}

#[test]
fn failures_are_counted_alike_with_and_without_a_file_of_rejects() {
    let sandbox = Sandbox::new();
    let values = [Some("1"), Some("x"), None, Some("300"), Some("n/a"), Some("2.5"), Some("")];
    let column: StringArray = values.into_iter().cycle().take(35_000).collect();
    let plain = WriterProperties::builder().set_dictionary_enabled(false);
    sandbox.write("in.parquet", &batch([("c", Arc::new(column))]), plain);
    for (flags, failed) in
        [("--threads 1", 20_000), ("--null-if n/a", 15_000), ("--lossless", 25_000)]
    {
        for output in ["out.parquet", "out.arrow"] {
            let summary = |more: &str| {
                let command =
                    format!("convert in.parquet {output} --overwrite --json --cast c=TINYINT");
                json(&sandbox.run(&format!("{command} {flags} {more}")).ends())["columns"].clone()
            };
            let counted = summary("--mode non-strict");
            assert_eq!(counted[0]["failed_values"], failed, "{flags}");
            assert_eq!(counted, summary(LENIENT), "{flags}");
        }
    }
}
