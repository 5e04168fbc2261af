//! `castiron_arrow::cast` beside `arrow_cast::cast`, also on columns that no kernel helps with.

use std::hint::black_box;

use arrow_array::{Array, ArrayRef};
use arrow_schema::{ArrowError, DataType};

use crate::data::{Data, strings};
use crate::measure::{print_means, race};
use crate::workloads::{BATCH, ROWS, Workload, batches, workloads};

type CastFunction = fn(&dyn Array, &DataType) -> Result<ArrayRef, ArrowError>;

/// Columns in which the kernels leave every row, or many, to arrow-cast.
fn declined() -> Vec<Workload> {
    let mut data = Data::new(ROWS);
    let numbers = data.numbers(9, 2);
    let words = strings(numbers.iter().map(|number| format!("id{number}")));
    let padded = strings(numbers.iter().map(|number| format!(" {number}")));
    let pad_some = |number: &String| match data.random.u8(..10) {
        ..4 => format!(" {number}"),
        _ => number.clone(),
    };
    let partly_padded = strings(numbers.iter().map(pad_some));
    let zoned = data.each(|random| format!("2024-05-01 12:{} Europe/Paris", random.u8(10..60)));
    vec![
        Workload::new("declined", "words_int", &words, "INT"),
        Workload::new("declined", "padded_decimal", &padded, "DECIMAL(18,2)"),
        Workload::new("declined", "partly_padded", &partly_padded, "DECIMAL(18,2)"),
        Workload::new("declined", "named_zone", &strings(zoned), "DATETIME(6)"),
    ]
}

pub fn print_table() {
    println!("ns a row, one thread, batches of {BATCH} rows\n");
    println!("| family | workload | castiron-arrow | arrow-cast | lead |");
    println!("| --- | --- | ---: | ---: | ---: |");
    let mut leads = Vec::new();
    for Workload { family, name, column, to, .. } in [workloads(ROWS), declined()].concat() {
        let to = to.data_type();
        let [ours, peers]: [CastFunction; 2] = [castiron_arrow::cast, arrow_cast::cast];
        assert_eq!(ours(&column, to).ok(), peers(&column, to).ok(), "{name}");
        let batches = batches(&column, BATCH);
        let cast_all = |cast: CastFunction| {
            for batch in &batches {
                drop(black_box(cast(batch, to)));
            }
        };
        let [ours, peers] = race(column.len(), [&mut || cast_all(ours), &mut || cast_all(peers)]);
        println!("| {family} | {name} | {ours:.2} | {peers:.2} | {:.2}x |", peers / ours);
        leads.push((family, peers / ours));
    }
    print_means(&leads);
}
