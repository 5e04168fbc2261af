//! Field ids from the format's parquet.thrift.

pub(crate) const FILE_SCHEMA: i16 = 2;
pub(crate) const FILE_ROW_GROUPS: i16 = 4;
pub(crate) const FILE_COLUMN_ORDERS: i16 = 7;
pub(crate) const FILE_ENCRYPTION: i16 = 8;
pub(crate) const NODE_REPETITION: i16 = 3;
pub(crate) const NODE_NAME: i16 = 4;
pub(crate) const NODE_CHILDREN: i16 = 5;
pub(crate) const NODE_LOGICAL_TYPE: i16 = 10;
pub(crate) const GROUP_COLUMNS: i16 = 1;
pub(crate) const CHUNK_METADATA: i16 = 3;
pub(crate) const CHUNK_KEY_VALUES: i16 = 8;
pub(crate) const CHUNK_DICTIONARY_OFFSET: i16 = 11;
pub(crate) const CHUNK_STATISTICS: i16 = 12;
pub(crate) const CHUNK_BLOOM_FILTER_LENGTH: i16 = 15;
pub(crate) const FILE_CREATED_BY: i16 = 6;
pub(crate) const ORDER_IEEE_754: i16 = 2;
/// These two are beside a chunk's metadata, not in it.
pub(crate) const COLUMN_INDEX_OFFSET: i16 = 6;
pub(crate) const COLUMN_INDEX_LENGTH: i16 = 7;
pub(crate) const INDEX_MINIMA: i16 = 2;
pub(crate) const INDEX_MAXIMA: i16 = 3;
/// The first pair of bounds is the deprecated one, which is always in signed order.
pub(crate) const STATISTICS_OLD_MAX: i16 = 1;
pub(crate) const STATISTICS_OLD_MIN: i16 = 2;
pub(crate) const STATISTICS_MAX: i16 = 5;
pub(crate) const STATISTICS_MIN: i16 = 6;
pub(crate) const STATISTICS_MAX_IS_EXACT: i16 = 7;
pub(crate) const STATISTICS_MIN_IS_EXACT: i16 = 8;
pub(crate) const PAGE_UNCOMPRESSED_SIZE: i16 = 2;
pub(crate) const PAGE_COMPRESSED_SIZE: i16 = 3;
pub(crate) const PAGE_CHECKSUM: i16 = 4;
pub(crate) const PAGE_V1: i16 = 5;
pub(crate) const PAGE_DICTIONARY: i16 = 7;
pub(crate) const PAGE_V2: i16 = 8;
/// In the header of either version, and of a dictionary.
pub(crate) const PAGE_VALUES: i16 = 1;
pub(crate) const V1_STATISTICS: i16 = 5;
pub(crate) const V2_IS_COMPRESSED: i16 = 7;
pub(crate) const V2_STATISTICS: i16 = 8;

/// Every field of a statistics that speaks of its bounds.
pub(crate) const ALL_BOUNDS: [i16; 6] = [
    STATISTICS_OLD_MAX,
    STATISTICS_OLD_MIN,
    STATISTICS_MAX,
    STATISTICS_MIN,
    STATISTICS_MAX_IS_EXACT,
    STATISTICS_MIN_IS_EXACT,
];
