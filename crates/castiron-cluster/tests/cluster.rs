//! Two worker processes on loopback, and a client.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use castiron::SqlType;
use datafusion::arrow::array::{
    ArrayRef, Float64Array, Int32Array, Int64Array, Int64Builder, LargeStringArray, MapBuilder,
    MapFieldNames, RecordBatch, StringArray, StringBuilder,
};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, TimeUnit};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use datafusion::parquet::basic::LogicalType;

const BINARY: &str = env!("CARGO_BIN_EXE_castiron-cluster");

struct Worker {
    process: Child,
    url: String,
}

impl Worker {
    fn start() -> Self {
        let mut process = Command::new(BINARY)
            .args(["worker", "--listen", "127.0.0.1:0"])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { process, url: line.strip_prefix("listening on ").unwrap().to_owned() }
    }

    fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.process.id())])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// Four files of 250 rows in two partitions. `n` counts the rows, except that row 600 holds `oops`.
fn table() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for part in 0..4 {
        let column = |value: fn(usize) -> String| {
            Arc::new(StringArray::from_iter_values((250 * part..250 * (part + 1)).map(value)))
                as ArrayRef
        };
        let batch = RecordBatch::try_from_iter([
            ("n", column(|row| if row == 600 { "oops".to_owned() } else { row.to_string() })),
            ("ip", column(|row| format!("10.0.0.{}", row % 2))),
            ("at", column(|row| format!("2024-01-01 {:02}:00:00Z", row % 24))),
        ]);
        let partition = folder.path().join(format!("t/half={}", part / 2));
        fs::create_dir_all(&partition).unwrap();
        let batch = batch.unwrap();
        let mut writer = ArrowWriter::try_new(
            File::create(partition.join(format!("{part}.parquet"))).unwrap(),
            batch.schema(),
            None,
        )
        .unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();
    }
    folder
}

fn client(folder: &Path, workers: &[Worker], arguments: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command
        .current_dir(folder)
        .args(["sql", "--table", "t=t"])
        .args(arguments)
        .args(workers.iter().flat_map(|worker| ["--workers", &worker.url]));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// What it printed, or its error. A failure prints no rows.
fn outcome(child: Child) -> Result<String, String> {
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success() || stdout.is_empty());
    if output.status.success() { Ok(stdout) } else { Err(stderr) }
}

#[test]
fn workers_run_the_casts_and_give_the_rows_of_one_process() {
    let folder = table();
    let mut workers = [Worker::start(), Worker::start()];
    let run = |workers: &[Worker], arguments: &[&str]| {
        outcome(client(folder.path(), workers, arguments).spawn().unwrap())
    };
    let query = "SET doris.today = '2020-03-01'; -- not the end;
        SELECT CAST(CAST(ip AS IPV4) AS STRING) AS ip, sum(CAST(n AS INT)) AS total, max(CAST(\"at\" AS DATETIME)) AS latest,
            min(CAST(CAST(CAST(\"at\" AS DATETIME) AS TIME) AS DATE)) AS today, max(half) AS half, count(try_to_double(n, '99')) AS small
        FROM t WHERE n <> 'it''s;' GROUP BY 1 ORDER BY 1";
    let arguments = ["--time-zone", "+08:00", query];

    let plan = run(&workers, &[&arguments[..], &["--explain"]].concat()).unwrap();
    let (on_client, on_workers) = plan.split_once("─ Stage ").unwrap();
    assert!(
        on_workers.contains("castiron_cast(") && !on_client.contains("castiron_cast("),
        "{plan}"
    );

    let rows = run(&workers, &arguments).unwrap();
    assert!(
        rows.contains("| 10.0.0.0 | 248900 | 2024-01-02 06:00:00 | 2020-03-01 | 1    | 50    |"),
        "{rows}"
    );
    assert_eq!(Ok(rows), run(&[], &arguments));

    let error =
        run(&workers, &["--mode", "strict", "SELECT sum(CAST(n AS INT)) FROM t"]).unwrap_err();
    assert!(error.contains("cannot cast \"oops\" from STRING to INT: invalid format"), "{error}");

    run(&workers, &["--output", "out.parquet", "SELECT CAST(ip AS IPV4) AS ip FROM t"]).unwrap();
    let written = ParquetRecordBatchReaderBuilder::try_new(
        File::open(folder.path().join("out.parquet")).unwrap(),
    )
    .unwrap();
    assert_eq!(
        (
            SqlType::from_field(written.schema().field(0)).unwrap(),
            written.metadata().file_metadata().num_rows()
        ),
        (SqlType::Ipv4, 1000)
    );

    workers[1].process.kill().unwrap();
    workers[1].process.wait().unwrap();
    let error = run(&workers, &arguments).unwrap_err();
    assert!(error.contains(&format!("cannot reach the worker at {}", workers[1].url)), "{error}");
}

#[test]
fn a_worker_that_dies_or_freezes_during_a_query_is_an_error_and_leaves_no_output() {
    // Far too long to finish.
    let query = "SELECT sum(CAST(a.n || b.n || c.n || d.n AS DOUBLE))
        FROM t a JOIN t b ON a.ip = b.ip JOIN t c ON a.ip = c.ip JOIN t d ON a.ip = d.ip";
    for signal in ["KILL", "STOP"] {
        let folder = table();
        let workers = [Worker::start(), Worker::start()];
        let running =
            client(folder.path(), &workers, &["--output", "out.parquet", query]).spawn().unwrap();
        let names = || fs::read_dir(folder.path()).unwrap().count();
        // The output is opened once the query has started. On Linux it has no name yet.
        let has_output = || {
            let open = fs::read_dir(format!("/proc/{}/fd", running.id())).into_iter().flatten();
            let mut files = open.flatten().filter_map(|file| fs::read_link(file.path()).ok());
            names() > 1 || files.any(|file| file.to_string_lossy().ends_with("(deleted)"))
        };
        assert!((0..3000).inspect(|_| sleep(Duration::from_millis(10))).any(|_| has_output()));
        sleep(Duration::from_millis(500));
        workers[0].signal(signal);
        let error = outcome(running).unwrap_err();
        assert!(
            error.contains(&format!("cannot reach the worker at {}", workers[0].url)),
            "{error}"
        );
        assert_eq!(names(), 1);
    }
}

fn write(path: &Path, columns: Vec<(&str, ArrayRef)>) {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let mut writer =
        ArrowWriter::try_new(File::create(path).unwrap(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
}

#[test]
fn a_folder_has_the_columns_of_all_its_files_or_names_their_conflict() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join("t").join(name);
    let number = |value| Arc::new(Int64Array::from(vec![value])) as ArrayRef;
    write(
        &file("a.parquet"),
        vec![("n", number(1)), ("s", Arc::new(StringArray::from(vec!["x"])))],
    );
    write(
        &file("b.parquet"),
        vec![
            ("added", number(5)),
            ("s", Arc::new(LargeStringArray::from(vec!["y"]))),
            ("n", Arc::new(Int32Array::from(vec![2]))),
        ],
    );
    let run =
        || outcome(client(folder.path(), &[], &["SELECT * FROM t ORDER BY n"]).spawn().unwrap());
    let rows = run().unwrap();
    assert!(rows.contains("| 1 | x | NULL  |\n| 2 | y | 5     |"), "{rows}");

    write(&file("c.parquet"), vec![("n", Arc::new(Float64Array::from(vec![1.9])))]);
    let error = run().unwrap_err();
    assert!(
        error.contains(r#"column "n" is DOUBLE in c.parquet and BIGINT in a.parquet"#),
        "{error}"
    );
}

fn map(names: [&str; 3], value: i64) -> ArrayRef {
    let [entry, key, value_name] = names.map(str::to_owned);
    let names = MapFieldNames { entry, key, value: value_name };
    let mut map = MapBuilder::new(Some(names), StringBuilder::new(), Int64Builder::new());
    map.keys().append_value("k");
    map.values().append_value(value);
    map.append(true).unwrap();
    Arc::new(map.finish())
}

#[test]
fn files_of_different_writers_make_one_table_with_every_value() {
    let converted = |values: ArrayRef, to: DataType| cast(&values, &to).unwrap();
    let number = |value: i64, to| converted(Arc::new(Int64Array::from(vec![value])), to);
    let text = |value: &str, to| converted(Arc::new(StringArray::from(vec![value])), to);
    let bytes = |value, to| converted(text(value, DataType::Binary), to);
    let element = || Arc::new(Field::new_list_field(DataType::Int64, true));
    let cases = [
        (
            map(["entries", "keys", "values"], 1),
            map(["key_value", "key", "value"], 2),
            [r#"{"k":1}"#, r#"{"k":2}"#],
        ),
        (number(200, DataType::UInt8), number(-1, DataType::Int8), ["200", "-1"]),
        (
            text("18446744073709551615", DataType::UInt64),
            number(-1, DataType::Int64),
            ["18446744073709551615", "-1"],
        ),
        (number(7, DataType::Int64), text("1.9", DataType::Decimal64(9, 1)), ["7.0", "1.9"]),
        (
            number(7, DataType::Decimal128(38, 0)),
            text("1.9", DataType::Decimal128(9, 1)),
            ["7.0", "1.9"],
        ),
        (number(16_777_217, DataType::Int32), text("0.5", DataType::Float32), ["16777217", "0.5"]),
        (bytes("a", DataType::FixedSizeBinary(1)), bytes("bc", DataType::LargeBinary), ["a", "bc"]),
        (
            text("00:00:00.001", DataType::Time32(TimeUnit::Millisecond)),
            number(1, DataType::Time64(TimeUnit::Microsecond)),
            ["00:00:00.001000", "00:00:00.000001"],
        ),
        (
            number(1, DataType::FixedSizeList(element(), 1)),
            number(2, DataType::List(element())),
            ["[1]", "[2]"],
        ),
    ];
    for (first, second, expected) in cases {
        let folder = tempfile::tempdir().unwrap();
        for (place, values) in [first, second].into_iter().enumerate() {
            let columns = vec![("place", number(place as i64, DataType::Int64)), ("v", values)];
            write(&folder.path().join(format!("t/{place}.parquet")), columns);
        }
        let query = client(folder.path(), &[], &["SELECT v FROM t ORDER BY place"]).spawn();
        let rows = outcome(query.unwrap()).unwrap();
        let cells = rows.lines().skip(3).take(2).map(|row| row.trim_matches(['|', ' ']));
        assert_eq!(cells.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn the_time_zone_reaches_the_functions_of_workers_and_of_the_client() {
    let folder = table();
    let workers = [Worker::start(), Worker::start()];
    let query = "SELECT min(to_unixtime(left(\"at\", 19))), right(now()::STRING, 6), ('[7]'::INT[])[1], min(to_timestamp_seconds(left(\"at\", 19))) FROM t";
    let by_statement = format!("SET timezone = '+08:00'; {query}");
    let by_hint = query.replace("SELECT", "SELECT /*+ SET_VAR(time_zone = '+08:00') */");
    for arguments in [&["--time-zone", "+08:00", query][..], &[&by_statement], &[&by_hint]] {
        let rows = outcome(client(folder.path(), &workers, arguments).spawn().unwrap()).unwrap();
        let cells: Vec<_> = rows.lines().nth(3).unwrap().split('|').map(str::trim).collect();
        assert_eq!(cells[1..5], ["1704038400", "+08:00", "7", "2024-01-01 00:00:00+08:00"]);
    }
}

#[test]
fn an_output_has_the_annotations_of_json_and_variant() {
    let folder = table();
    let query = "SELECT n::JSON AS j, n::VARIANT AS v, '[1]'::JSON[] AS list FROM t";
    outcome(client(folder.path(), &[], &["--output", "out.parquet", query]).spawn().unwrap())
        .unwrap();
    let written = ParquetRecordBatchReaderBuilder::try_new(
        File::open(folder.path().join("out.parquet")).unwrap(),
    )
    .unwrap();
    let schema = written.parquet_schema();
    let variant = schema.root_schema().get_fields()[1].get_basic_info();
    assert!(matches!(variant.logical_type_ref(), Some(LogicalType::Variant(_))));
    for leaf in [0, 3] {
        assert_eq!(schema.column(leaf).logical_type_ref(), Some(&LogicalType::Json));
    }
    assert_eq!(
        written.build().unwrap().map(|batch| batch.unwrap().num_rows()).sum::<usize>(),
        1000
    );
}
