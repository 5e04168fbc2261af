//! The edges of the numeric rules.

use castiron_tests::check_table;

#[test]
fn to_boolean() {
    check_table(
        |options| options,
        "
        STRING | ` Yes\t` | BOOLEAN | 1
        STRING | OFF | BOOLEAN | 0
        STRING | y | BOOLEAN | !format
        STRING | 01 | BOOLEAN | !format
        DOUBLE | NaN | BOOLEAN | 1
        FLOAT | -0 | BOOLEAN | 0
        INT | 256 | BOOLEAN | 1
        DECIMAL(50,40) | 1e-40 | BOOLEAN | 1
        DATE | 2020-01-01 | BOOLEAN | refused",
    );
}

#[test]
fn to_integers() {
    check_table(|options| options, "
        STRING | -128 | TINYINT | -128
        STRING | 128 | TINYINT | !overflow
        STRING | +0000000000000000000000000000000000000000000000000042 | INT | 42
        STRING | -9223372036854775808 | BIGINT | -9223372036854775808
        STRING | 18446744073709551617 | BIGINT | !overflow
        STRING | -170141183460469231731687303715884105728 | LARGEINT | -170141183460469231731687303715884105728
        STRING | 170141183460469231731687303715884105728 | LARGEINT | !overflow
        STRING | 127.99 | TINYINT | !format | 127
        STRING | -.5 | INT | !format | 0
        STRING | 7. | INT | !format | 7
        STRING | . | INT | !format
        STRING | 2e1 | INT | !format
        STRING | --2 | INT | !format
        STRING | 1 2 | INT | !format
        STRING | `` | INT | !format
        DOUBLE | -128.9 | TINYINT | -128
        DOUBLE | 9223372036854775808 | BIGINT | !overflow
        DOUBLE | -9223372036854775808 | BIGINT | -9223372036854775808
        FLOAT | NaN | LARGEINT | !overflow
        DECIMAL(8,4) | -32768.9999e-1 | SMALLINT | -3276
        DECIMAL(40,1) | 2147483648.0 | INT | !overflow
        DECIMAL(39,0) | 2e38 | LARGEINT | !overflow
        SMALLINT | -129 | TINYINT | !overflow");
}

#[test]
fn to_floats() {
    check_table(
        |options| options,
        "
        STRING | -iNfInItY | DOUBLE | -Infinity
        STRING | -nan | FLOAT | NaN
        STRING | nan(1) | DOUBLE | !format
        STRING | infinit | DOUBLE | !format
        STRING | 1f | FLOAT | !format
        STRING | 1e | DOUBLE | !format
        STRING | 1e39 | FLOAT | Infinity
        STRING | -1e-999 | DOUBLE | -0
        STRING | 4.9e-324 | DOUBLE | 5e-324
        STRING | 9007199254740993 | DOUBLE | 9007199254740992
        STRING | 1.0000000596046447753906250001 | FLOAT | 1
        BIGINT | 9007199791611905 | FLOAT | 9007200000000000
        DECIMAL(38,1) | 9e36 | DOUBLE | 8.999999999999999e+36
        DECIMAL(76,70) | 1.5 | FLOAT | 1.5
        DECIMAL(76,75) | -1e-75 | FLOAT | -0",
    );
}

#[test]
fn to_decimals() {
    check_table(
        |options| options,
        "
        STRING | -1.235 | DECIMAL(3,2) | -1.24
        STRING | 9.95 | DECIMAL(2,1) | !overflow
        STRING | -0.004 | DECIMAL(3,2) | 0.00
        STRING | 5e-4 | DECIMAL(3,3) | 0.001
        STRING | 0e99999999999999999999999 | DECIMAL(3,1) | 0.0
        STRING | 1e-99999999999999999999999 | DECIMAL(3,1) | 0.0
        STRING | 1e99999999999999999999999 | DECIMAL(76,0) | !overflow
        STRING | .e1 | DECIMAL | !format
        STRING | 1e1.1 | DECIMAL | !format
        STRING | 1.2.3 | DECIMAL | !format
        STRING | inf | DECIMAL | !format
        BOOLEAN | true | DECIMAL(2,2) | !overflow
        INT | -99 | DECIMAL(40,38) | -99.00000000000000000000000000000000000000
        DECIMAL(5,3) | 99.995 | DECIMAL(4,2) | !overflow
        DOUBLE | 1.1 | DECIMAL(38,18) | 1.100000000000000128
        DOUBLE | 1.1 | DECIMAL(39,18) | 1.100000000000000089
        DOUBLE | 10 | DECIMAL(38,37) | !overflow
        DOUBLE | 0.49999999999999994 | DECIMAL(1,0) | 0
        DOUBLE | -2.5 | DECIMAL(1,0) | -3
        DOUBLE | 9.5 | DECIMAL(1,0) | !overflow
        DOUBLE | 4503599627370497 | DECIMAL(18,0) | 4503599627370497
        FLOAT | 0.9 | DECIMAL(9,8) | 0.89999998",
    );
}

#[test]
fn to_text() {
    check_table(
        |options| options,
        "
        BOOLEAN | true | STRING | 1
        DECIMAL(4,3) | -0.05 | STRING | -0.050
        DOUBLE | 81.57 | STRING | 81.56999999999999
        DOUBLE | 1e15 | STRING | 1000000000000000
        DOUBLE | 1e16 | STRING | 1e+16
        DOUBLE | 0.0001 | STRING | 0.0001
        DOUBLE | 0.00001 | STRING | 1e-05
        DOUBLE | -1.5e-200 | STRING | -1.5e-200
        FLOAT | 16777216 | STRING | 1.677722e+07
        FLOAT | 1234566.5 | STRING | 1234566
        FLOAT | 1234567.5 | STRING | 1234568
        INT | -12345 | CHAR(3) | -12
        STRING | añ日本 | VARCHAR(3) | añ日
        STRING | `a ` | CHAR(5) | `a `",
    );
}

#[test]
fn exact_floats_trade_the_quirks_for_correct_rounding() {
    check_table(
        |options| options.with_exact_floats(true),
        "
        DOUBLE | 1.1 | DECIMAL(38,18) | 1.100000000000000089
        DOUBLE | 1.005 | DECIMAL(3,2) | 1.00
        DOUBLE | 0.125 | DECIMAL(3,2) | 0.13
        DECIMAL(38,1) | 9e36 | DOUBLE | 9e+36
        STRING | 1.0000000596046447753906250001 | FLOAT | 1.0000001
        DOUBLE | 81.57 | STRING | 81.57
        FLOAT | 0.1 | STRING | 0.1",
    );
}
