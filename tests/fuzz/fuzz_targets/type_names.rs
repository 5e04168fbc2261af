//! Type names.
#![no_main]

use castiron::SqlType;

libfuzzer_sys::fuzz_target!(|name: &str| {
    match name.parse::<SqlType>() {
        Ok(sql) => {
            assert_eq!(sql.to_string().parse::<SqlType>().unwrap(), sql);
            SqlType::from_field(&sql.to_field("")).unwrap();
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
