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
    /// What does what was probably meant.
    pub remedy: Remedy,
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
            WarningKind::TwoDigitYear if matches!(remedy, Remedy::Epoch(_)) => {
                "a short number starts with a year of two digits, so"
            }
            WarningKind::TwoDigitYear => "a year has two digits, so",
            WarningKind::FieldOrder => "struct fields are matched by position, so",
            WarningKind::Escape => "a backslash in nested text is only dropped, so",
            WarningKind::DroppedZone => "values are moved to UTC and lose their zone, so",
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
}
