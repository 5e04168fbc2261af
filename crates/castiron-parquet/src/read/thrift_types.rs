//! The type that parquet.thrift gives each field, listed by id from 1.
//!
//! The parquet crate reads a field as the type that it should have, and we as the type that it says it
//! has. An output is made from both readings, so an input must not leave room for two.

use super::thrift::Type::{self, Any, Binary, Bool, Byte, Double, Integer, List, Struct};

const STATISTICS: Type =
    Struct(&[Binary, Binary, Integer, Integer, Binary, Binary, Bool, Bool, Integer]);

pub(super) const PAGE_HEADER: Type = {
    const V1: Type = Struct(&[Integer, Integer, Integer, Integer, STATISTICS]);
    const DICTIONARY: Type = Struct(&[Integer, Integer, Bool]);
    const V2: Type =
        Struct(&[Integer, Integer, Integer, Integer, Integer, Integer, Bool, STATISTICS]);
    Struct(&[Integer, Integer, Integer, Integer, V1, EMPTY, DICTIONARY, V2])
};

pub(super) const FOOTER: Type = {
    const KEY_VALUE: Type = Struct(&[Binary, Binary]);
    const COLUMN_ORDER: Type = Struct(&[EMPTY; 3]);
    Struct(&[
        Integer,
        List(&NODE),
        Integer,
        List(&ROW_GROUP),
        List(&KEY_VALUE),
        Binary,
        List(&COLUMN_ORDER),
    ])
};

const EMPTY: Type = Struct(&[]);

#[rustfmt::skip]
const NODE: Type = Struct(&[
    Integer, Integer, Integer, Binary, Integer, Integer, Integer, Integer, Integer, LOGICAL_TYPE,
]);

#[rustfmt::skip]
const LOGICAL_TYPE: Type = {
    const DECIMAL: Type = Struct(&[Integer, Integer]);
    const TIME: Type = Struct(&[Bool, Struct(&[EMPTY; 3])]);
    const INTEGER: Type = Struct(&[Byte, Bool]);
    const VARIANT: Type = Struct(&[Byte]);
    const GEOMETRY: Type = Struct(&[Binary]);
    const GEOGRAPHY: Type = Struct(&[Binary, Integer]);
    Struct(&[
        EMPTY, EMPTY, EMPTY, EMPTY, DECIMAL, EMPTY, TIME, TIME, Any, INTEGER,
        EMPTY, EMPTY, EMPTY, EMPTY, EMPTY, VARIANT, GEOMETRY, GEOGRAPHY,
    ])
};

const ROW_GROUP: Type = {
    const CHUNK: Type =
        Struct(&[Binary, Integer, CHUNK_METADATA, Integer, Integer, Integer, Integer]);
    const SORTING: Type = Struct(&[Integer, Bool, Bool]);
    Struct(&[List(&CHUNK), Integer, Integer, List(&SORTING), Integer, Any, Integer])
};

/// The crate skips the path and the key-values, and never sees a bloom filter's length of another type.
#[rustfmt::skip]
const CHUNK_METADATA: Type = {
    const PAGE_COUNTS: Type = List(&Struct(&[Integer; 3]));
    const SIZES: Type = Struct(&[Integer, List(&Integer), List(&Integer)]);
    const GEOSPATIAL: Type = Struct(&[Struct(&[Double; 8]), List(&Integer)]);
    Struct(&[
        Integer, List(&Integer), Any, Integer, Integer, Integer, Integer, Any, Integer, Integer,
        Integer, STATISTICS, PAGE_COUNTS, Integer, Any, SIZES, GEOSPATIAL,
    ])
};
