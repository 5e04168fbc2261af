//! INT96 holds both nanoseconds and distant dates, and no Arrow unit does.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::{TimestampMicrosecondType, TimestampNanosecondType};
use arrow_schema::{Field, Fields, TimeUnit};

use super::parquet::ParquetSource;
use crate::Error;
use crate::schema::arrays::leaf_arrays;
use crate::schema::fields::in_unit;

/// The field to read a column as.
pub(crate) struct Lossless {
    pub field: Field,
    /// Whether a leaf has nanoseconds after all, beside dates that need microseconds.
    pub loses_nanoseconds: bool,
}

/// What the values of one leaf need.
#[derive(Clone, Copy, Default)]
struct Needs {
    nanoseconds: bool,
    distant_dates: bool,
}

impl Needs {
    /// From the same values read in both units. In nanoseconds, distant ones wrap.
    fn add(&mut self, micros: &ArrayRef, nanos: &ArrayRef) {
        let Some(micros) = micros.as_primitive_opt::<TimestampMicrosecondType>() else { return };
        let Some(nanos) = nanos.as_primitive_opt::<TimestampNanosecondType>() else { return };
        for (micros, nanos) in micros.iter().flatten().zip(nanos.iter().flatten()) {
            self.distant_dates |= nanos.div_euclid(1000) != micros;
            self.nanoseconds |= nanos != micros.wrapping_mul(1000);
        }
    }
}

impl ParquetSource {
    /// Each INT96 leaf is read in nanoseconds if it uses them, and none of its dates would wrap.
    pub fn lossless_field(&self, column: usize) -> Result<Lossless, Error> {
        let in_micros = self.schema.field(column);
        let mut needs = vec![Needs::default(); self.leaves[column].len()];
        if self.int96_leaves(column).any(|is| is) {
            let in_nanos = in_unit(in_micros, TimeUnit::Nanosecond, self.int96_leaves(column));
            let coarse = Fields::from(vec![in_micros.clone()]);
            let fine = Fields::from(vec![in_nanos]);
            let leaves = self.leaves_of(column..column + 1);
            for group in 0..self.metadata.num_row_groups() {
                let read = |fields| self.read_as_stored(group, column, fields, &leaves);
                for (micros, nanos) in read(&coarse)?.zip(read(&fine)?) {
                    let leaves = leaf_arrays(micros?.column(0))
                        .into_iter()
                        .zip(leaf_arrays(nanos?.column(0)));
                    needs
                        .iter_mut()
                        .zip(leaves)
                        .for_each(|(needs, (micros, nanos))| needs.add(&micros, &nanos));
                }
            }
        }
        let chosen = needs.iter().map(|needs| needs.nanoseconds && !needs.distant_dates);
        Ok(Lossless {
            field: in_unit(in_micros, TimeUnit::Nanosecond, chosen),
            loses_nanoseconds: needs.iter().any(|needs| needs.nanoseconds && needs.distant_dates),
        })
    }
}
