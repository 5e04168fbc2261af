//! The SQL types themselves. Their names, limits and Arrow fields are in the files beside this one.

/// A type of the conversion matrix.
///
/// Names parse with [`str::parse`], in any case and with the usual aliases, and print in a form
/// that parses back.
///
/// ```
/// use castiron::SqlType;
///
/// let parsed: SqlType = "map<text, numeric(9, 2)>".parse()?;
/// assert_eq!(parsed.to_string(), "MAP<STRING,DECIMAL(9,2)>");
/// # Ok::<(), castiron::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SqlType {
    /// True or false.
    Boolean,
    /// An 8-bit signed integer.
    TinyInt,
    /// A 16-bit signed integer.
    SmallInt,
    /// A 32-bit signed integer.
    Int,
    /// A 64-bit signed integer.
    BigInt,
    /// A 128-bit signed integer.
    LargeInt,
    /// An IEEE 754 single.
    Float,
    /// An IEEE 754 double.
    Double,
    /// An exact decimal number.
    Decimal {
        /// Digits in all, from 1 to 76.
        precision: u8,
        /// Digits after the point, at most `precision`.
        scale: u8,
    },
    /// A day from 0000-01-01 to 9999-12-31.
    Date,
    /// A day and a time, without a zone.
    DateTime {
        /// Fraction digits, at most 6.
        scale: u8,
    },
    /// A signed duration of less than 839 hours.
    Time {
        /// Fraction digits, at most 6.
        scale: u8,
    },
    /// An IPv4 address.
    Ipv4,
    /// An IPv6 address.
    Ipv6,
    /// Text, which a cast cuts to this many characters. Nothing is padded.
    Char(Option<u32>),
    /// Text, which a cast cuts to this many characters.
    Varchar(Option<u32>),
    /// Text of any length.
    String,
    /// Doris's bitmap, as opaque bytes.
    Bitmap,
    /// Doris's HyperLogLog sketch, as opaque bytes.
    Hll,
    /// A JSON value.
    Json,
    /// A list of elements of one type.
    Array(Box<SqlType>),
    /// Keys and values.
    Map(Box<SqlType>, Box<SqlType>),
    /// Named fields.
    Struct(Vec<(String, SqlType)>),
    /// A value that carries its own type, in the Parquet Variant encoding.
    Variant,
    /// The type of a bare NULL, and of Arrow's Null arrays. It casts to every type.
    Null,
}

impl SqlType {
    pub(crate) fn is_text(&self) -> bool {
        matches!(self, Self::Char(_) | Self::Varchar(_) | Self::String)
    }

    pub(crate) fn is_float(&self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub(crate) fn is_number(&self) -> bool {
        self.integer_bits().is_some() || self.is_float() || matches!(self, Self::Decimal { .. })
    }

    #[doc(hidden)]
    pub fn is_temporal(&self) -> bool {
        matches!(self, Self::Date | Self::DateTime { .. } | Self::Time { .. })
    }

    /// Whether a value holds no others.
    pub(crate) fn is_flat(&self) -> bool {
        !self.is_nested() && !matches!(self, Self::Json | Self::Variant)
    }

    pub(crate) fn is_nested(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Map(..) | Self::Struct(_))
    }

    pub(crate) fn integer_bits(&self) -> Option<u32> {
        match self {
            Self::TinyInt => Some(8),
            Self::SmallInt => Some(16),
            Self::Int => Some(32),
            Self::BigInt => Some(64),
            Self::LargeInt => Some(128),
            _ => None,
        }
    }

    /// The types directly inside this one.
    pub(crate) fn children(&self) -> Vec<&Self> {
        match self {
            Self::Array(element) => vec![element],
            Self::Map(key, value) => vec![key, value],
            Self::Struct(fields) => fields.iter().map(|(_, field)| field).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether this type, or one at any depth inside it, passes `test`.
    pub(crate) fn holds(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.holds(test))
    }
}
