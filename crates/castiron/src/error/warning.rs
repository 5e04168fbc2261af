//! What a cast did by its rules, although the user may not expect it.

use crate::Remedy;

/// The first value of an array that shows a [`WarningKind`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What happened.
    pub surprise: WarningKind,
    /// The value as text, cut to 64 characters. In a nested column, it is the part in question.
    pub value: String,
    /// What it became, in the same form.
    pub result: String,
    /// The setting that does what was probably meant, if there is one.
    pub remedy: Option<Remedy>,
}

impl Warning {
    /// What happened, in a column where so many values changed.
    pub(crate) fn message(&self, changed_values: usize) -> String {
        let Self { surprise, value, result, remedy } = self;
        let cause = match surprise {
            WarningKind::ChangedValue if changed_values > 1 => {
                return format!(
                    "{changed_values} values change; the first, {value:?}, becomes {result:?}"
                );
            }
            WarningKind::ChangedValue => "one value changes, as",
            WarningKind::TwoDigitYear if matches!(remedy, Some(Remedy::Epoch(_))) => {
                "a short number starts with a year of two digits, so"
            }
            WarningKind::TwoDigitYear => "a year has two digits, so",
            WarningKind::FieldOrder => "struct fields are matched by position, so",
            WarningKind::Escape => "a backslash in nested text is only dropped, so",
            WarningKind::DroppedZone => "values are moved to UTC and lose their zone, so",
            WarningKind::LeadingZeros => "leading zeros are dropped, so",
            WarningKind::DroppedSign => "the model's literal text is no sign, so",
            WarningKind::ChinaTime => "CST is China Standard Time, so",
            WarningKind::LiteralZone => "the format takes the name of UTC for literal text, so",
            WarningKind::ShortField => "a field has too few digits, so",
            WarningKind::ClockDigits => "digits are read as HHMMSS from the right, so",
            WarningKind::Meridiem => "AM or PM overrules an hour of the 24-hour clock, so",
            WarningKind::JoinedElements => "only a comma outside quotes ends an element, so",
            WarningKind::NullWord => "only null is NULL in nested text, so",
            WarningKind::UnescapedQuote => {
                return format!(
                    "a quote in an element is not escaped, so {value:?} may not read back"
                );
            }
            WarningKind::ExtensionType => "the stored number of its extension type is cast, so",
        };
        format!("{cause} {value:?} becomes {result:?}")
    }
}

/// A rule of Doris that gives an answer where a user may expect another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A value was rounded or cut, as 5.8 is to 5.
    ChangedValue,
    /// A year had two digits, so that `28/02/23` lies in 2028.
    TwoDigitYear,
    /// Struct fields were matched by position, although their names stand in another order.
    FieldOrder,
    /// A backslash in nested text was dropped, where JSON would read an escape such as `\n`.
    Escape,
    /// A zone other than UTC was dropped, and no session time zone was set.
    DroppedZone,
    /// A text such as `02134`, which is likely a code, became a number.
    LeadingZeros,
    /// A number format matched parentheses, a minus or `CR` as literal text, and gave a positive number.
    DroppedSign,
    /// `CST` was read as the zone of Shanghai.
    ChinaTime,
    /// A date format matched `Z` or `UTC` as literal text, and the session time zone is another.
    LiteralZone,
    /// Under a date format, a year or a run of packed fields had too few digits.
    ShortField,
    /// Digits such as `1230` were read as minutes and seconds, or a count as a clock.
    ClockDigits,
    /// `16:20 AM` was read as 04:20.
    Meridiem,
    /// In nested text, quotes joined what looks like several elements into one.
    JoinedElements,
    /// In nested text, `None` or `NULL` without quotes stayed a word.
    NullWord,
    /// A text with a quote in it was printed inside a nested value.
    UnescapedQuote,
    /// A number was cast without the meaning that its extension type gives it, such as a pandas Period.
    ExtensionType,
}
