//! Arrow IPC keeps its form, its compression and its metadata.

use arrow_array::types::Int32Type;
use arrow_array::{
    DictionaryArray, DurationSecondArray, Int32Array, RunArray, Time32SecondArray,
    TimestampSecondArray,
};
use arrow_ipc::CompressionType;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_ipc::writer::{DictionaryHandling, FileWriter, IpcWriteOptions, StreamWriter};

use super::*;

fn options(compression: Option<CompressionType>) -> IpcWriteOptions {
    let options = IpcWriteOptions::default().with_dictionary_handling(DictionaryHandling::Delta);
    options.try_with_compression(compression).unwrap()
}

/// With the key `owner` in its footer.
pub fn write_file(
    sandbox: &Sandbox,
    name: &str,
    batches: &[RecordBatch],
    compression: Option<CompressionType>,
) {
    let file = File::create(sandbox.path(name)).unwrap();
    let mut writer =
        FileWriter::try_new_with_options(file, &batches[0].schema(), options(compression)).unwrap();
    writer.write_metadata("owner", "me");
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    writer.finish().unwrap();
}

fn write_stream(
    sandbox: &Sandbox,
    name: &str,
    batch: &RecordBatch,
    compression: Option<CompressionType>,
) {
    let file = File::create(sandbox.path(name)).unwrap();
    let mut writer =
        StreamWriter::try_new_with_options(file, &batch.schema(), options(compression)).unwrap();
    writer.write(batch).and_then(|()| writer.finish()).unwrap();
}

#[test]
fn a_stream_stays_one_unless_the_ending_changes() {
    let sandbox = Sandbox::new();
    write_stream(&sandbox, "a.arrow", &numbers(3, &[]), None);
    for (output, is_file) in [("a.arrow", false), ("b.arrow", false), ("c.feather", true)] {
        sandbox.run(&format!("convert a.arrow {output} --overwrite --cast n=INT")).succeeds();
        assert_eq!(sandbox.bytes(output).starts_with(b"ARROW1"), is_file, "{output}");
    }
    write_file(&sandbox, "misnamed.parquet", &[numbers(3, &[])], None);
    sandbox.run("convert misnamed.parquet misnamed.parquet --overwrite --cast n=INT").succeeds();
    assert!(sandbox.bytes("misnamed.parquet").starts_with(b"ARROW1"));
}

#[test]
fn compression_stays_unless_another_is_asked_for() {
    const ZSTD: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
    const LZ4: [u8; 4] = [0x04, 0x22, 0x4d, 0x18];
    let sandbox = Sandbox::new();
    let labels: DictionaryArray<Int32Type> = ["label"; 5000].into_iter().collect();
    let table = batch([("n", texts(&["1"; 5000])), ("label", Arc::new(labels))]);
    let has = |magic| sandbox.bytes("out.arrow").windows(4).any(|bytes| bytes == magic);
    for (codec, magic) in [(CompressionType::ZSTD, ZSTD), (CompressionType::LZ4_FRAME, LZ4)] {
        write_file(&sandbox, "file.arrow", std::slice::from_ref(&table), Some(codec));
        write_stream(&sandbox, "stream.arrow", &table, Some(codec));
        for input in ["file.arrow", "stream.arrow"] {
            let command = format!("convert {input} out.arrow --overwrite --cast n=INT");
            sandbox.run(&command).succeeds();
            assert!(has(magic), "{input}");
            sandbox.run(&format!("{command} --compression none")).succeeds();
            assert!(!has(magic), "{input}");
        }
    }
}

#[test]
fn the_footers_metadata_goes_wherever_the_output_has_room() {
    let sandbox = Sandbox::new();
    write_file(&sandbox, "in.arrow", &[numbers(3, &[])], None);
    for output in ["out.arrow", "out.arrows", "out.parquet"] {
        sandbox.run(&format!("convert in.arrow {output} --cast n=INT")).succeeds();
    }
    let open = |name| File::open(sandbox.path(name)).unwrap();
    let file = FileReader::try_new(open("out.arrow"), None).unwrap();
    assert_eq!(file.custom_metadata()["owner"], "me");
    assert!(file.schema().metadata().is_empty());
    assert_eq!(
        StreamReader::try_new(open("out.arrows"), None).unwrap().schema().metadata()["owner"],
        "me"
    );
    assert_eq!(key_value(&sandbox, "out.parquet", "owner").unwrap(), "me");
}

#[test]
fn a_dictionary_that_grows_is_kept() {
    let sandbox = Sandbox::new();
    let with_labels = |labels: &[&str]| {
        let keys = Int32Array::from(vec![labels.len() as i32 - 1]);
        batch([
            ("n", texts(&["1"])),
            ("label", Arc::new(DictionaryArray::new(keys, texts(labels)))),
        ])
    };
    write_file(&sandbox, "a.arrow", &[with_labels(&["a"]), with_labels(&["a", "b"])], None);
    sandbox.run("convert a.arrow a.arrow --overwrite --cast n=INT").succeeds();
    assert_eq!(shown(&sandbox.read("a.arrow"), "label"), ["a", "b"]);
}

#[test]
fn a_dictionary_that_is_replaced_needs_a_stream() {
    let sandbox = Sandbox::new();
    let with_label = |label| {
        let labels = DictionaryArray::new(Int32Array::from(vec![0]), texts(&[label]));
        batch([("n", texts(&["1"])), ("label", Arc::new(labels))])
    };
    let batches = [with_label("a"), with_label("b")];
    let file = File::create(sandbox.path("in.arrows")).unwrap();
    let mut writer = StreamWriter::try_new(file, &batches[0].schema()).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    writer.finish().unwrap();
    sandbox.run("convert in.arrows out.feather --cast n=INT").fails(4, &["write .arrows"]);
    sandbox.run("convert in.arrows out.arrows --cast n=INT").succeeds();
}

#[test]
fn encoded_containers_that_differ_are_unified_only_by_a_cast() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("raw")).unwrap();
    for (name, list) in [("raw/0.arrow", "ARRAY<INT>"), ("raw/1.arrow", "ARRAY<BIGINT>")] {
        let lists = DictionaryArray::new(Int32Array::from(vec![0]), typed(list, &["[7]"]));
        write_file(&sandbox, name, &[batch([("c", Arc::new(lists))])], None);
    }
    sandbox.run("convert raw out --unify").fails(2, &["1.arrow", "dictionary", "cast it"]);
    sandbox.run("convert raw out --unify --cast c=ARRAY<BIGINT>").succeeds();
    assert_eq!(shown(&sandbox.read("out/0.arrow"), "c"), ["[7]"]);
}

#[test]
fn encoded_times_stay_times_in_parquet() {
    let sandbox = Sandbox::new();
    let moments = || Arc::new(TimestampSecondArray::from(vec![61]).with_timezone("+01:00"));
    let in_dictionary =
        |values: ArrayRef| Arc::new(DictionaryArray::new(Int32Array::from(vec![0]), values));
    let table = batch([
        ("n", texts(&["1"])),
        ("moment", in_dictionary(moments())),
        ("time", in_dictionary(Arc::new(Time32SecondArray::from(vec![61])))),
        ("span", in_dictionary(Arc::new(DurationSecondArray::from(vec![61])))),
        ("runs", Arc::new(RunArray::try_new(&Int32Array::from(vec![1]), &*moments()).unwrap())),
    ]);
    write_file(&sandbox, "in.arrow", &[table], None);
    sandbox.run("convert in.arrow out.parquet --cast n=INT").succeeds();
    let moment = "1970-01-01 00:01:01.000+00:00";
    assert_eq!(
        ["moment", "time", "span", "runs"]
            .map(|name| shown(&sandbox.read("out.parquet"), name).remove(0)),
        [moment, "00:01:01.000", "00:01:01", moment]
    );
    let leaves = footer(&sandbox, "out.parquet").file_metadata().schema_descr_ptr();
    assert!([1, 2, 4].iter().all(|&leaf| leaves.column(leaf).logical_type_ref().is_some()));
}

#[test]
fn a_second_stream_in_one_file_is_not_lost() {
    let sandbox = Sandbox::new();
    write_stream(&sandbox, "a.arrows", &numbers(3, &[]), None);
    let one = sandbox.bytes("a.arrows");
    sandbox.put("a.arrows", one.repeat(2));
    sandbox.run("convert a.arrows a.arrows --overwrite --cast n=INT").fails(4, &["more follows"]);
    sandbox.put("a.arrows", [one, vec![0; 56]].concat());
    sandbox.run("convert a.arrows a.arrows --overwrite --cast n=INT").succeeds();
}

#[test]
fn an_order_of_categories_that_parquet_cannot_keep_is_not_claimed() {
    let sandbox = Sandbox::new();
    let sizes =
        Arc::new(DictionaryArray::new(Int32Array::from(vec![1, 0]), texts(&["small", "large"])));
    let table = batch([("n", texts(&["1", "2"])), ("size", sizes)]);
    let fields = table
        .schema()
        .fields()
        .iter()
        .map(|field| field.as_ref().clone().with_dict_is_ordered(true))
        .collect::<Vec<_>>();
    let table =
        RecordBatch::try_new(Arc::new(arrow_schema::Schema::new(fields)), table.columns().to_vec())
            .unwrap();
    write_file(&sandbox, "in.arrow", &[table], None);
    sandbox.run("convert in.arrow out.parquet --cast n=INT").warns("order of its categories");
    sandbox.run("convert in.arrow out.arrow --cast n=INT").succeeds();
    let is_ordered = |name| sandbox.read(name).schema().field(1).dict_is_ordered();
    assert_eq!(["out.parquet", "out.arrow"].map(is_ordered), [Some(false), Some(true)]);
}
