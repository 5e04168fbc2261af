//! What a cast did by its rules, although the user may not expect it.

/// The first value of an array that shows a [`Surprise`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What happened.
    pub surprise: Surprise,
    /// The value as text, cut to 64 characters. In a nested column, it is the part in question.
    pub value: String,
    /// What it became, in the same form.
    pub result: String,
}

/// A rule of Doris that gives an answer where a user may expect another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Surprise {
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
