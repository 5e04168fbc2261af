//! What must hold for every spec, and for every suggestion.

use arrow_array::RecordBatch;
use castiron::{Spec, TableCast};

#[track_caller]
pub fn assert_reads_back(spec: &Spec) {
    let printed = spec.to_string();
    let read: Spec = printed.parse().unwrap_or_else(|error| panic!("{error}\n{printed}"));
    assert_eq!(read, *spec, "{printed}");
    assert_eq!(read.to_string(), printed);
}

/// Suggests a spec for the batches of a table, and converts them by its text. Returns the results.
#[track_caller]
pub fn converted_by_suggestion(batches: &[RecordBatch]) -> Vec<RecordBatch> {
    let mut suggester = castiron_suggest::Suggester::default();
    suggester.start(batches[0].schema_ref());
    for batch in batches {
        batch.columns().iter().enumerate().for_each(|(index, column)| suggester.add(index, column));
    }
    let suggestion = suggester.finish();
    let spec: Spec =
        suggestion.to_string().parse().unwrap_or_else(|error| panic!("{error}\n{suggestion}"));
    assert_eq!(spec, *suggestion.spec(), "{suggestion}");
    assert_eq!(*spec.options(), Spec::default().options().clone().with_lossless(true));
    assert_reads_back(&spec);
    let cast = TableCast::new(batches[0].schema_ref(), &spec).unwrap();
    let convert = |batch| cast.apply(batch).unwrap_or_else(|error| panic!("{error}\n{suggestion}"));
    batches.iter().map(convert).collect()
}
