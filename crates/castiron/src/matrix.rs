//! The conversion matrix: which casts are allowed, and which can make new NULLs.

use crate::types::MAX_DEPTH;
use crate::{Mode, SqlType};

/// Rows are sources and columns targets, in the same order.
#[rustfmt::skip]
const STRICT: [&str; 24] = [
    //              boo tin sma int big lar flo dou dec dat dtm tim ip4 ip6 cha vch str bit hll jso arr map stc var
    /* BOOL     */ "P   P   P   P   P   P   P   P   P   x   x   x   x   x   P   P   P   x   x   P   x   x   x   P",
    /* TINYINT  */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* SMALLINT */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* INT      */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* BIGINT   */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* LARGEINT */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* FLOAT    */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* DOUBLE   */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* DECIMAL  */ "P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   x   x   P   x   x   x   P",
    /* DATE     */ "x   x   x   P   P   P   x   x   x   P   P   x   x   x   P   P   P   x   x   x   x   x   x   P",
    /* DATETIME */ "x   x   x   x   P   P   x   x   x   P   P   P   x   x   P   P   P   x   x   x   x   x   x   P",
    /* TIME     */ "x   P   P   P   P   P   x   x   x   P   P   P   x   x   P   P   P   x   x   x   x   x   x   x",
    /* IPV4     */ "x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   P   P   x   x   x   x   x   x   P",
    /* IPV6     */ "x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   P   x   x   x   x   x   x   P",
    /* CHAR     */ "P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   P   P",
    /* VARCHAR  */ "P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   P   P",
    /* STRING   */ "P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   P   x   x   P   P   P   P   P",
    /* BITMAP   */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   x   x   x   x   x   x",
    /* HLL      */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   x   x   x   x   x",
    /* JSON     */ "A   A   A   A   A   A   A   A   A   x   x   x   x   x   A   A   A   x   x   P   A   x   A   P",
    /* ARRAY    */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   x   x   P   P   x   x   P",
    /* MAP      */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   x   x   x   x   P   x   x",
    /* STRUCT   */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   x   x   P   x   x   P   x",
    /* VARIANT  */ "A   A   A   A   A   A   A   A   A   A   A   x   A   A   A   A   A   x   x   A   A   x   x   P",
];

#[rustfmt::skip]
const NON_STRICT: [&str; 24] = [
    //              boo tin sma int big lar flo dou dec dat dtm tim ip4 ip6 cha vch str bit hll jso arr map stc var
    /* BOOL     */ "P   P   P   P   P   P   P   P   O   x   x   x   x   x   P   P   P   x   x   P   x   x   x   P",
    /* TINYINT  */ "P   P   P   P   P   P   P   P   O   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* SMALLINT */ "P   A   P   P   P   P   P   P   O   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* INT      */ "P   A   A   P   P   P   P   P   O   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* BIGINT   */ "P   A   A   A   P   P   P   P   O   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* LARGEINT */ "P   A   A   A   A   P   P   P   O   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* FLOAT    */ "P   A   A   A   A   A   P   P   A   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* DOUBLE   */ "P   A   A   A   A   A   P   P   A   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* DECIMAL  */ "P   O   O   O   O   O   P   P   O   A   A   A   x   x   P   P   P   x   x   P   x   x   x   P",
    /* DATE     */ "x   x   x   P   P   P   P   P   x   P   P   x   x   x   P   P   P   x   x   x   x   x   x   P",
    /* DATETIME */ "x   x   x   x   P   P   P   P   x   P   A   P   x   x   P   P   P   x   x   x   x   x   x   P",
    /* TIME     */ "x   A   A   A   P   P   P   P   x   P   P   A   x   x   P   P   P   x   x   x   x   x   x   x",
    /* IPV4     */ "x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   P   P   x   x   x   x   x   x   P",
    /* IPV6     */ "x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   P   x   x   x   x   x   x   P",
    /* CHAR     */ "A   A   A   A   A   A   A   A   A   A   A   A   A   A   P   P   P   x   x   A   A   A   A   P",
    /* VARCHAR  */ "A   A   A   A   A   A   A   A   A   A   A   A   A   A   P   P   P   x   x   A   A   A   A   P",
    /* STRING   */ "A   A   A   A   A   A   A   A   A   A   A   A   A   A   P   P   P   x   x   A   A   A   A   P",
    /* BITMAP   */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   x   x   x   x   x   x",
    /* HLL      */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   x   x   x   x   x",
    /* JSON     */ "A   A   A   A   A   A   A   A   A   x   x   x   x   x   A   A   A   x   x   P   A   x   A   P",
    /* ARRAY    */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   x   x   P   P   x   x   P",
    /* MAP      */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   x   x   x   x   P   x   x",
    /* STRUCT   */ "x   x   x   x   x   x   x   x   x   x   x   x   x   x   P   P   P   x   x   P   x   x   P   x",
    /* VARIANT  */ "A   A   A   A   A   A   A   A   A   A   A   x   A   A   A   A   A   x   x   A   A   x   x   P",
];

const COLUMN_WIDTH: usize = 4;
/// The most digits that a variant's decimal holds.
const VARIANT_PRECISION: u8 = 38;

/// A cell of the conversion matrix. It needs no data: the types and the mode decide.
///
/// ```
/// use castiron::{Conversion, Mode, SqlType};
///
/// let to: SqlType = "DECIMAL(18,0)".parse()?;
/// let cell = Conversion::between(&SqlType::Int, &to, Mode::NonStrict);
/// assert_eq!(cell, Conversion::OnOverflow { possible: false });
/// assert_eq!((cell.symbol(), cell.may_add_nulls()), ('O', false));
/// assert_eq!(Conversion::between(&SqlType::Date, &to, Mode::Strict), Conversion::Refused);
/// # Ok::<(), castiron::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Conversion {
    /// `x`: the cast is not allowed.
    Refused,
    /// `P`: the result is nullable only if the input is.
    Preserving,
    /// `A`: the result is always nullable.
    AlwaysNullable,
    /// `O`: the result is nullable if some value of the source type overflows the target.
    OnOverflow {
        /// Whether one does, at these precisions and scales.
        possible: bool,
    },
}

impl Conversion {
    /// The cell for a pair of types. Nested types are refused where their parts are, and so is a
    /// type that is not valid, such as `DECIMAL(99,0)`.
    pub fn between(from: &SqlType, to: &SqlType, mode: Mode) -> Self {
        if from.validate().is_err() || to.validate().is_err() {
            Self::Refused
        } else {
            cell(from, to, mode)
        }
    }

    /// Whether a value that is not NULL can become NULL.
    pub fn may_add_nulls(self) -> bool {
        matches!(self, Self::AlwaysNullable | Self::OnOverflow { possible: true })
    }

    /// The letter of Doris's tables: `x`, `P`, `A` or `O`.
    pub fn symbol(self) -> char {
        match self {
            Self::Refused => 'x',
            Self::Preserving => 'P',
            Self::AlwaysNullable => 'A',
            Self::OnOverflow { .. } => 'O',
        }
    }
}

/// [`Conversion::between`], for types that are known to be valid.
pub(crate) fn cell(from: &SqlType, to: &SqlType, mode: Mode) -> Conversion {
    let (Some(row), Some(column)) = (index_of(from), index_of(to)) else {
        return if *from == SqlType::Null { Conversion::Preserving } else { Conversion::Refused };
    };
    let table = if mode == Mode::Strict { &STRICT } else { &NON_STRICT };
    match table[row].as_bytes()[column * COLUMN_WIDTH] {
        b'x' => Conversion::Refused,
        _ if !parts_convert(from, to, mode) => Conversion::Refused,
        b'P' => Conversion::Preserving,
        b'A' => Conversion::AlwaysNullable,
        _ => Conversion::OnOverflow { possible: can_overflow(from, to) },
    }
}

fn index_of(sql: &SqlType) -> Option<usize> {
    use SqlType::*;
    Some(match sql {
        Boolean => 0,
        TinyInt => 1,
        SmallInt => 2,
        Int => 3,
        BigInt => 4,
        LargeInt => 5,
        Float => 6,
        Double => 7,
        Decimal { .. } => 8,
        Date => 9,
        DateTime { .. } => 10,
        Time { .. } => 11,
        Ipv4 => 12,
        Ipv6 => 13,
        Char(_) => 14,
        Varchar(_) => 15,
        String => 16,
        Bitmap => 17,
        Hll => 18,
        Json => 19,
        Array(_) => 20,
        Map(..) => 21,
        Struct(_) => 22,
        Variant => 23,
        Null => return None,
    })
}

/// The conditions on what nested types hold, for a pair that the table allows.
fn parts_convert(from: &SqlType, to: &SqlType, mode: Mode) -> bool {
    use SqlType::*;
    let allowed = |from, to| cell(from, to, mode) != Conversion::Refused;
    let opaque = |sql: &SqlType| matches!(sql, Bitmap | Hll);
    match (from, to) {
        (Array(_), Array(_))
            if dimensions(from) != dimensions(to) && !from.holds(&|sql| *sql == Null) =>
        {
            false
        }
        _ if from.is_nested() && to.is_nested() => {
            let sources = from.children();
            let targets = to.children();
            sources.len() == targets.len()
                && sources.into_iter().zip(targets).all(|(from, to)| allowed(from, to))
        }
        (Array(element), Variant) => allowed(element, to),
        (Decimal { precision, .. }, Variant) => *precision <= VARIANT_PRECISION,
        (Variant, Array(_)) => !to.holds(&|sql| opaque(sql) || *sql == Null),
        (_, Json) if from.is_nested() => !from.holds(&|sql| opaque(sql) || matches!(sql, Map(..))),
        _ if from.is_nested() => !from.holds(&opaque),
        _ => to.children().into_iter().all(|part| allowed(from, part)),
    }
}

fn dimensions(sql: &SqlType) -> usize {
    let elements = std::iter::successors(Some(sql), |outer| match outer {
        SqlType::Array(element) => Some(element),
        _ => None,
    });
    elements.take(MAX_DEPTH + 1).count() - 1
}

/// The most digits before the point, and the digits after it.
fn digits(sql: &SqlType) -> (u8, u8) {
    match *sql {
        SqlType::Decimal { precision, scale } => (precision - scale, scale),
        _ => (sql.integer_bits().map_or(1, |bits| (1u128 << (bits - 1)).ilog10() as u8 + 1), 0),
    }
}

fn can_overflow(from: &SqlType, to: &SqlType) -> bool {
    let (from_whole, from_scale) = digits(from);
    let (to_whole, to_scale) = digits(to);
    match to {
        // With as many whole digits, rounding can still carry into one more.
        SqlType::Decimal { .. } => {
            to_whole < from_whole || (to_whole == from_whole && to_scale < from_scale)
        }
        _ => from_whole >= to_whole,
    }
}
