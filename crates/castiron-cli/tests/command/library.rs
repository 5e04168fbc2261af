//! The file library's errors and warnings are data.

use std::error::Error as _;
use std::io;

use castiron::{Remedy, Spec, TableError};
use castiron_parquet::{Error, Settings, dry_run, run};

use super::*;

fn casting(name: &str, to: SqlType) -> Settings {
    Settings::new().with_spec(Spec::default().with_column(name, to)).unwrap()
}

#[test]
fn an_unknown_column_is_typed_and_stays_wrong_usage_in_the_released_function() {
    let sandbox = Sandbox::with_numbers(1, &[]);
    let (input, settings) = (sandbox.path("in.parquet"), casting("m", SqlType::Int));
    let typed = run(&input, None, &settings).unwrap_err();
    assert!(
        matches!(&typed, Error::Table { source: TableError::UnknownColumn { name, .. }, .. } if name == "m")
    );
    assert!(
        matches!(dry_run(&input, &settings), Err(Error::Usage(message)) if message == typed.to_string())
    );
}

#[test]
fn the_io_error_is_the_source() {
    let sandbox = Sandbox::with_numbers(1, &[]);
    for (input, output) in [("none.parquet", "out.parquet"), ("in.parquet", "none/out.parquet")] {
        let error =
            run(sandbox.path(input), Some(&sandbox.path(output)), &casting("n", SqlType::Int))
                .unwrap_err();
        let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::NotFound), "{error}");
    }
}

#[test]
fn remedies_name_no_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("in.parquet", &batch([("c", texts(&["1.5", "N/A"]))]), small_groups());
    let (input, settings) =
        (sandbox.path("in.parquet"), casting("c", "DECIMAL(5,0)".parse().unwrap()));
    let summary = run(&input, None, &settings).unwrap();
    assert_eq!(summary.notices[0].remedy, Some(Remedy::Lossless));
    assert!(summary.warnings[0].contains("lossless") && !summary.warnings[0].contains("--"));
    let error = run(&input, Some(&sandbox.path("out.parquet")), &settings).unwrap_err();
    let Remedy::Reading(reading) = &error.remedies(&input, &settings)[0] else { panic!("{error}") };
    assert_eq!((reading.settings[0].key, &*reading.settings[0].values[0]), ("null_if", "N/A"));
}
