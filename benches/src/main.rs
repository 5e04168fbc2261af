//! Times castiron on this machine, and prints tables.

use std::error::Error;
use std::process::ExitCode;

use castiron_benches::chart::{Bar, draw};
use castiron_benches::measure::{beside_peer_and_memcpy, print_means};
use castiron_benches::workloads::{BATCH, ROWS, Workload, workloads};
use castiron_benches::{
    cliffs, drop_in, everyday, instructions, levels, own_data, scaling, structured,
};

const USAGE: &str = "usage: cargo run --release -p castiron-benches -- [COMMAND]

  table [FILTER]    castiron, arrow-cast and memcpy on each workload (the default)
  chart FILE        the same, and draw it as SVG
  file PARQUET SPEC the casts of a spec on the first million rows of your own file
  everyday [FILTER] the forms that tables really hold, and every pair of flat types
  cliffs [FILTER]   the lead with NULLs, bad values, padding, exponents, other layouts and small batches
  drop-in           castiron-arrow beside arrow-cast
  scaling           from a thousand to ten million rows, on one thread and on all
  structured        IP addresses, nested values, JSON, VARIANT and format models
  levels [everyday] [FILTER]
                    each CPU level beside the scalar rules
  instructions [everyday] [FILTER]
                    instructions a row beside arrow-cast's, counted by qemu

FILTER is a family, or a part of a workload's name.";

fn matching(mut chosen: Vec<Workload>, filter: &[&str]) -> Vec<Workload> {
    chosen.retain(|workload| {
        filter.iter().all(|part| workload.family == *part || workload.name.contains(part))
    });
    chosen
}

fn print_table(workloads: &[Workload]) -> Vec<Bar> {
    println!(
        "ns a row, one thread, batches of {BATCH} rows, CPU level {}\n",
        castiron::internal::chosen_level()
    );
    println!("| family  | workload          | castiron | arrow-cast | memcpy |   lead |");
    println!("| ------- | ----------------- | -------: | ---------: | -----: | -----: |");
    let measure = |workload @ &Workload { family, name, .. }: &Workload| {
        let [ours, peer, memcpy] = beside_peer_and_memcpy(workload, BATCH);
        println!(
            "| {family:7} | {name:17} | {ours:8.2} | {peer:10.2} | {memcpy:6.2} | {:5.1}x |",
            peer / ours
        );
        Bar { family, name, lead: peer / ours }
    };
    let bars: Vec<_> = workloads.iter().map(measure).collect();
    print_means(&bars.iter().map(|bar| (bar.family, bar.lead)).collect::<Vec<_>>());
    bars
}

/// The table that the arguments ask for, and the rest of them.
fn table_of<'a>(arguments: &'a [&'a str]) -> (&'static str, &'a [&'a str]) {
    match arguments {
        ["everyday", filter @ ..] => ("everyday", filter),
        filter => ("table", filter),
    }
}

fn workloads_of(table: &str, rows: usize) -> Vec<Workload> {
    if table == "everyday" { everyday::workloads(rows) } else { workloads(rows) }
}

fn draw_chart(path: &str) -> Result<(), Box<dyn Error>> {
    let subtitle = format!(
        "One thread, batches of {BATCH} rows, default release build, CPU level {}",
        castiron::internal::chosen_level()
    );
    let chart = draw(&print_table(&workloads(ROWS)), &subtitle);
    Ok(std::fs::write(path, chart).map_err(|error| format!("cannot write {path}: {error}"))?)
}

fn run(arguments: &[&str]) -> Result<ExitCode, Box<dyn Error>> {
    match arguments {
        [] => drop(print_table(&workloads(ROWS))),
        ["table", filter @ ..] => drop(print_table(&matching(workloads(ROWS), filter))),
        ["chart", path] => draw_chart(path)?,
        ["cliffs", filter @ ..] => cliffs::print_table(&matching(workloads(ROWS), filter)),
        ["everyday", filter @ ..] => {
            everyday::print_table(&matching(everyday::workloads(everyday::ROWS), filter))
        }
        ["file", data, spec] => own_data::print_table(data, spec)?,
        ["drop-in"] => drop_in::print_table(),
        ["scaling"] => scaling::print_table(),
        ["structured"] => structured::print_table(),
        ["levels", rest @ ..] => {
            let (table, filter) = table_of(rest);
            levels::print_table(&matching(workloads_of(table, everyday::ROWS), filter))
        }
        ["instructions", rest @ ..] => {
            let (table, filter) = table_of(rest);
            instructions::print_table(
                matching(workloads_of(table, instructions::ROWS), filter),
                table,
            )?
        }
        // The columns come on standard input, so these need only be long enough to be made.
        [instructions::TRACED, table] => instructions::run_traced(&workloads_of(table, 1))?,
        ["help" | "--help"] => println!("{USAGE}"),
        _ => {
            eprintln!("{USAGE}");
            return Ok(ExitCode::from(2));
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).unwrap_or_else(|error| {
        eprintln!("{error}");
        ExitCode::FAILURE
    })
}
