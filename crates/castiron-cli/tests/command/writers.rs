//! Another writer comes between. It does so in the callback for progress, so no test waits on chance.

use std::fs::{self, File};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::thread;

use castiron::{Mode, Options, SqlType};
use castiron_parquet::{Error, Settings, convert};

use crate::{Sandbox, batch, numbers, shown, small_groups, texts};

/// Settings that cast `n`, and call `meddle` once when some of the input has been read.
fn meddling(mode: Mode, meddle: impl FnOnce() + Send + 'static) -> Settings {
    let meddle = Mutex::new(Some(meddle));
    let settings = Settings::new().with_cast("n", SqlType::Int, Options::new(mode));
    settings.with_overwrite(true).with_progress(move |progress| {
        if progress.done > 0
            && let Some(meddle) = meddle.lock().unwrap().take()
        {
            meddle();
        }
        ControlFlow::Continue(())
    })
}

#[track_caller]
fn assert_changed<T>(result: Result<T, Error>) {
    let message = result.err().expect("the run succeeded").to_string();
    assert!(message.contains("another writer changed it"), "{message}");
}

#[test]
fn a_file_that_is_replaced_meanwhile_stays() {
    for output in ["in.parquet", "out.parquet"] {
        let sandbox = Sandbox::with_numbers(1000, &[]);
        sandbox.put("theirs", "theirs");
        let (theirs, target) = (sandbox.path("theirs"), sandbox.path(output));
        let settings = meddling(Mode::Strict, move || fs::rename(theirs, target).unwrap());
        assert_changed(convert(sandbox.path("in.parquet"), sandbox.path(output), &settings));
        assert_eq!(sandbox.bytes(output), b"theirs");
    }
}

#[test]
fn an_input_that_is_written_over_gives_no_output_though_its_size_and_time_stay() {
    let sandbox = Sandbox::with_numbers(1000, &[]);
    let input = sandbox.path("in.parquet");
    let settings = meddling(Mode::Strict, move || {
        let time = fs::metadata(&input).unwrap().modified().unwrap();
        // Longer than a tick of the clock that stamps inodes.
        thread::sleep(std::time::Duration::from_millis(20));
        fs::write(&input, fs::read(&input).unwrap()).unwrap();
        File::open(&input).unwrap().set_modified(time).unwrap();
    });
    assert_changed(convert(sandbox.path("in.parquet"), sandbox.path("out.parquet"), &settings));
    assert_eq!(sandbox.names(), ["in.parquet"]);
}

#[test]
fn runs_that_share_their_rejects_take_turns() {
    let sandbox = Sandbox::with_numbers(1000, &[5]);
    sandbox.write("other.parquet", &numbers(10, &[7]), small_groups());
    let mut command = sandbox.command(
        "convert other.parquet other.parquet --overwrite --cast n=INT --mode non-strict --rejects bad.parquet",
    );
    let second = Arc::new(Mutex::new(None));
    let started = Arc::clone(&second);
    let settings = meddling(Mode::NonStrict, move || {
        *started.lock().unwrap() = Some(thread::spawn(move || command.output().unwrap()));
        // Time enough for it to finish, were it not held up.
        thread::sleep(std::time::Duration::from_millis(500));
    });
    let input = sandbox.path("in.parquet");
    convert(&input, &input, &settings.with_rejects(sandbox.path("bad.parquet"))).unwrap();
    assert!(second.lock().unwrap().take().unwrap().join().unwrap().status.success());
    assert_eq!(shown(&sandbox.read("bad.parquet"), "value"), ["bad5", "bad7"]);
    assert_eq!(sandbox.names(), ["bad.parquet", "in.parquet", "other.parquet"]);
}

#[test]
fn a_new_file_of_the_same_size_and_time_voids_no_earlier_reject() {
    let sandbox = Sandbox::new();
    for value in ["p", "q"] {
        sandbox.write("d/a.parquet", &batch([("n", texts(&[value]))]), small_groups());
        File::open(sandbox.path("d/a.parquet"))
            .unwrap()
            .set_modified(std::time::UNIX_EPOCH)
            .unwrap();
        sandbox
            .run("convert d d --overwrite --cast n=INT --mode non-strict --rejects bad.parquet")
            .succeeds();
        fs::rename(sandbox.path("d/a.parquet"), sandbox.path(value)).unwrap();
    }
    assert_eq!(shown(&sandbox.read("bad.parquet"), "value"), ["p", "q"]);
}

#[test]
fn a_failed_run_warns_of_the_files_that_it_wrote() {
    let sandbox = Sandbox::new();
    for (name, value) in [("d/a.parquet", "2.25"), ("d/b.parquet", "none")] {
        sandbox.write(name, &batch([("n", texts(&[value]))]), small_groups());
    }
    let run = sandbox.run("convert d d --overwrite --cast n=DECIMAL(3,1)");
    run.fails(1, &["warning:", r#""2.25" becomes "2.3""#, r#"cannot cast "none""#]);
}

#[test]
fn a_run_that_waited_for_the_same_job_keeps_its_rejects() {
    let sandbox = Sandbox::with_numbers(1000, &[5]);
    let mut command = sandbox.command(
        "convert in.parquet out.parquet --resume --cast n=INT --mode non-strict --rejects bad.parquet",
    );
    let second = Arc::new(Mutex::new(None));
    let started = Arc::clone(&second);
    let settings = meddling(Mode::NonStrict, move || {
        *started.lock().unwrap() = Some(thread::spawn(move || command.output().unwrap()));
        // Time enough for it to plan, were it not held up.
        thread::sleep(std::time::Duration::from_millis(500));
    });
    let settings = settings.with_rejects(sandbox.path("bad.parquet"));
    convert(sandbox.path("in.parquet"), sandbox.path("out.parquet"), &settings).unwrap();
    assert!(second.lock().unwrap().take().unwrap().join().unwrap().status.success());
    assert_eq!(shown(&sandbox.read("bad.parquet"), "value"), ["bad5"]);
}
