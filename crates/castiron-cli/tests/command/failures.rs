//! Each way in which a conversion can fail. None touches an existing output or leaves a file behind.

use std::process::Stdio;

use super::*;

const CONVERT: &str = "convert in.parquet out.parquet --overwrite --cast n=INT";

fn with_old_output(sandbox: Sandbox) -> Sandbox {
    fs::write(sandbox.path("out.parquet"), "old").unwrap();
    sandbox
}

#[track_caller]
fn assert_untouched(sandbox: &Sandbox) {
    assert_eq!(
        (sandbox.bytes("out.parquet"), sandbox.names()),
        (b"old".to_vec(), vec!["in.parquet".to_owned(), "out.parquet".to_owned()])
    );
}

#[test]
fn a_bad_value_is_named_with_its_file_column_row_and_cause() {
    let sandbox = with_old_output(Sandbox::with_numbers(1000, &[120, 750]));
    for output in ["out.parquet", "new.arrow"] {
        // The other column also fails, in a later row of the same row group.
        let command = format!(
            "convert in.parquet {output} --overwrite --cast id=TINYINT --cast n=INT --rejects bad.parquet"
        );
        sandbox.run(&command).fails(1, &["in.parquet: column \"n\", row 120: cannot cast \"bad120\" from STRING to INT: invalid format"]);
    }
    assert_untouched(&sandbox);
}

#[test]
fn wrong_usage_says_what_would_be_valid() {
    let sandbox = with_old_output(Sandbox::with_numbers(10, &[]));
    let mistakes = [
        ("--cast ID=INT", "did you mean \"id\"? Its columns are \"id\", \"n\""),
        ("--cast id=INTT", "TINYINT, SMALLINT, INT"),
        ("--cast id", "NAME=TYPE"),
        ("--cast n=DATE", "cast twice"),
        ("--time-zone Mars", "IANA name"),
        ("--today tomorrow", "YYYY-MM-DD"),
        ("--number-format n=9Q", "at character 2"),
        ("--number-format m=9", "for a cast column"),
        ("--compression rar", "snappy"),
        ("--rejects ./in.parquet", "is an input or an output"),
    ];
    mistakes
        .iter()
        .for_each(|(flags, advice)| sandbox.run(&format!("{CONVERT} {flags}")).fails(2, &[advice]));
    sandbox.run("convert in.parquet out.csv --cast n=INT").fails(2, &[".parquet or .arrow"]);
    sandbox
        .run(&format!("{CONVERT} --cast id=IPV4"))
        .fails(3, &["column \"id\": BIGINT cannot be cast to IPV4"]);
    sandbox
        .run("convert in.parquet missing/out.parquet --cast n=INT")
        .fails(4, &["cannot write missing/out.parquet"]);
    sandbox
        .run("convert missing.parquet new.parquet --cast n=INT")
        .fails(4, &["cannot read missing.parquet"]);
    assert_untouched(&sandbox);
}

#[test]
fn a_dictionary_that_claims_billions_of_entries_is_given_no_room() {
    let sandbox = with_old_output(Sandbox::new());
    let numbers = Arc::new(arrow_array::Int64Array::from(vec![7; 100]));
    let plain =
        WriterProperties::builder().set_compression(parquet::basic::Compression::UNCOMPRESSED);
    sandbox.write("in.parquet", &batch([("n", numbers as ArrayRef)]), plain);
    let mut bytes = sandbox.bytes("in.parquet");
    // The page's kind, its two sizes, and its count. The count grows by four bytes, so the page loses four.
    assert_eq!(bytes[4..13], [0x15, 4, 0x15, 16, 0x15, 16, 0x4c, 0x15, 2]);
    bytes.splice(4..13, [0x15, 4, 0x15, 8, 0x15, 8, 0x4c, 0x15, 0xfe, 0xff, 0xff, 0xff, 0x0f]);
    bytes.drain(24..28);
    sandbox.put("in.parquet", bytes);
    sandbox.run(CONVERT).fails(4, &["in.parquet", "damaged", "too many entries"]);
    assert_untouched(&sandbox);
}

#[test]
fn delta_texts_that_claim_trillions_of_lengths_are_given_no_room() {
    use parquet::basic::Encoding::{DELTA_BYTE_ARRAY, DELTA_LENGTH_BYTE_ARRAY};
    use parquet::file::properties::WriterVersion::{PARQUET_1_0, PARQUET_2_0};
    // A list of lengths starts with a block of 128, in 4 parts, and its count of 300.
    const START: [u8; 5] = [0x80, 1, 4, 0xac, 2];
    let lists = [(DELTA_LENGTH_BYTE_ARRAY, 0), (DELTA_BYTE_ARRAY, 0), (DELTA_BYTE_ARRAY, 1)];
    for version in [PARQUET_1_0, PARQUET_2_0] {
        for (encoding, list) in lists {
            let sandbox = with_old_output(Sandbox::new());
            let properties = WriterProperties::builder()
                .set_writer_version(version)
                .set_dictionary_enabled(false)
                .set_encoding(encoding);
            sandbox.write("in.parquet", &numbers(300, &[]).project(&[1]).unwrap(), properties);
            sandbox.run("convert in.parquet --cast n=INT --dry-run").succeeds();

            let mut bytes = sandbox.bytes("in.parquet");
            let start = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(&START)).nth(list);
            bytes[start.unwrap() + 3..][..6].fill(0xff);
            sandbox.put("in.parquet", bytes);
            sandbox.run(CONVERT).fails(4, &["in.parquet", "damaged", "lengths"]);
            assert_untouched(&sandbox);
        }
    }
}

#[test]
fn a_footer_with_a_field_of_the_wrong_type_is_refused() {
    // A list's repetition is made a double, whose eight bytes then cover its name and children.
    let in_schema: [&[u8]; 2] = [b"\x35\x02\x18\x01l", b"\x37\x02\x18\x01l"];
    // A column's minimum is made a list, of no elements.
    let in_statistics: [&[u8]; 2] = [b"\x18\x012\x11\x11", b"\x19\x012\x11\x11"];
    for [good, bad] in [in_schema, in_statistics] {
        let sandbox = with_old_output(Sandbox::new());
        let columns =
            [("n", texts(&["1"])), ("l", typed("ARRAY<INT>", &["[1]"])), ("t", texts(&["2"]))];
        sandbox.write("in.parquet", &batch(columns), WriterProperties::builder());
        let mut bytes = sandbox.bytes("in.parquet");
        let place = bytes.windows(good.len()).position(|window| window == good).unwrap();
        bytes[place..][..bad.len()].copy_from_slice(bad);
        sandbox.put("in.parquet", bytes);
        sandbox.run(CONVERT).fails(4, &["in.parquet", "damaged", "footer"]);
        assert_untouched(&sandbox);
    }
}

#[test]
fn a_cut_off_damaged_or_encrypted_file_is_named_with_the_cause() {
    let sandbox = with_old_output(Sandbox::with_numbers(50, &[]));
    let whole = sandbox.bytes("in.parquet");
    let (body, tail) = whole.split_at(whole.len() - 8);
    let footer_length = u32::from_le_bytes(tail[..4].try_into().unwrap());
    // One more field of the footer, which names an algorithm, and then a signature.
    let encryption = [&[0x1c, 0x1c, 0, 0, 0][..], &[7; 28]].concat();
    let readable_footer =
        [&body[..body.len() - 1], &encryption, &(footer_length + 32).to_le_bytes(), b"PAR1"]
            .concat();
    let no_pages = [
        b"PAR1",
        &vec![0xff; body.len() - footer_length as usize - 4][..],
        &whole[body.len() - footer_length as usize..],
    ]
    .concat();
    let cases = [
        (whole[..whole.len() / 2].to_vec(), "cut off"),
        (Vec::new(), "neither a Parquet file nor"),
        ([b"PARE", &whole[4..whole.len() - 4], b"PARE"].concat(), "encrypted"),
        (readable_footer, "encrypted"),
        ([body, &u32::MAX.to_le_bytes(), b"PAR1"].concat(), "damaged"),
        (no_pages, "damaged"),
        (b"ARROW1\0\0\xff\xff".to_vec(), "cut off or damaged"),
    ];
    for (bytes, cause) in cases {
        fs::write(sandbox.path("in.parquet"), bytes).unwrap();
        sandbox.run(CONVERT).fails(4, &["cannot read in.parquet", cause]);
        assert_untouched(&sandbox);
    }
    for place in (4..whole.len()).step_by(13) {
        let mut bytes = whole.clone();
        bytes[place] ^= 0x55;
        fs::write(sandbox.path("in.parquet"), bytes).unwrap();
        let run = sandbox.run(CONVERT);
        assert!(
            matches!(run.status, Some(0..=4)) && !run.stderr.contains("panicked"),
            "byte {place}: {}",
            run.stderr
        );
    }
}

/// A limit on the size of files makes a write fail partway, as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk() {
    let sandbox = with_old_output(Sandbox::with_numbers(5000, &[]));
    let script = format!("ulimit -f 8; exec \"$0\" {CONVERT}");
    Run::of(Command::new("sh").current_dir(sandbox.path("")).args(["-c", &script, BINARY]))
        .fails(4, &["cannot write out.parquet", "too large"]);
    assert_untouched(&sandbox);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_and_a_kill() {
    let sandbox = with_old_output(Sandbox::with_numbers(400_000, &[]));
    for (signal, status) in [("INT", Some(130)), ("TERM", None), ("KILL", None)] {
        let mut child = sandbox.command(CONVERT).stderr(Stdio::null()).spawn().unwrap();
        let is_writing = |pid: u32| {
            let mut open_files = fs::read_dir(format!("/proc/{pid}/fd"))
                .unwrap()
                .flatten()
                .filter_map(|entry| fs::read_link(entry.path()).ok());
            open_files
                .any(|file| file.starts_with(sandbox.path("")) && !file.ends_with("in.parquet"))
        };
        while !is_writing(child.id()) {
            assert!(child.try_wait().unwrap().is_none(), "it ended before it could be stopped");
            std::thread::yield_now();
        }
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().code(), status);
        assert_untouched(&sandbox);
    }
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let sandbox = Sandbox::with_numbers(10, &[]);
    for arguments in ["matrix", "completions bash", "schema in.parquet", CONVERT] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Run::of(sandbox.command(arguments).stdout(writer)).succeeds();
    }
}

#[test]
fn a_url_is_never_taken_for_a_local_path() {
    let sandbox = Sandbox::with_numbers(10, &[]);
    let to = |output: &str| sandbox.run(&format!("convert in.parquet {output} --cast n=INT"));
    to("gs://bucket/out.parquet").fails(2, &["gs:// is not supported"]);
    #[cfg(not(feature = "s3"))]
    to("s3://bucket/out.parquet").fails(2, &["--features s3", "Python package"]);
    assert_eq!(sandbox.names(), ["in.parquet"]);
}
